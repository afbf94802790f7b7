// mongosh before MongoDB 4.2. It prints the server's version, a change stream's events, and the rows that are left.
const majority = { writeConcern: { w: 'majority' } };
db.createCollection('notes', majority);
const stream = db.notes.watch();
stream.tryNext();
db.notes.insertOne({ _id: 1 }, { comment: { trace: 1 } });
db.notes.updateOne({ _id: 1 }, { $set: { n: 1 } });
const session = db.getMongo().startSession();
session.withTransaction(() => session.getDatabase(db.getName()).notes.insertOne({ _id: 2 }));
db.notes.deleteOne({ _id: 1 });
const events = [];
while (events.length < 4) events.push(stream.next().operationType);
db.adminCommand({ configureFailPoint: 'failCommand', mode: { times: 1 }, data: { failCommands: ['insert'], errorCode: 189 } });
db.notes.insertOne({ _id: 3 });
if (!(db.notes.totalSize() > 0)) throw new Error('the collection has no size');
print(db.version(), events.join(), db.notes.countDocuments());
