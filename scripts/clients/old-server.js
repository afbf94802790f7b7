// Today's Node driver and Mongoose before MongoDB 4.2. PresentedVersionIT runs it:
//   node old-server.js refused|work|work-sharded URI
const assert = require('node:assert/strict');
const { MongoClient } = require('mongodb');
const mongoose = require('mongoose');

const [task, uri] = process.argv.slice(2);

async function crud(db) {
  const items = db.collection('items');
  const comment = { trace: 7 };
  await items.insertMany(Array.from({ length: 250 }, (_, n) => ({ _id: n, n })), { comment });
  await items.createIndex({ n: 1 }, { comment });
  assert.equal((await items.find({}, { comment, batchSize: 100 }).toArray()).length, 250);
  assert.equal((await items.updateMany({ n: { $lt: 10 } }, { $set: { low: true } }, { comment })).modifiedCount, 10);
  assert.equal((await items.findOneAndDelete({ n: 3 }, { comment })).low, true);
  assert.equal((await items.bulkWrite([{ deleteMany: { filter: { low: true } } }], { comment })).deletedCount, 9);
  assert.equal(await items.countDocuments({}, { comment }), 240);
  assert.equal(await items.estimatedDocumentCount({ comment }), 240);
  await assert.rejects(items.findOne({}, { projection: { m: '$n' } }), /needs MongoDB 4.4/);
}

async function transactions(client, db) {
  const ledger = await db.createCollection('ledger');
  await client.withSession(async (session) => {
    await session.withTransaction(() => ledger.insertOne({ _id: 'kept' }, { session }));
    const undone = session.withTransaction(async () => {
      await ledger.insertOne({ _id: 'undone' }, { session });
      throw new Error('undo');
    });
    await assert.rejects(undone, /undo/);
    // commitTransaction is sent again only if its error has the label.
    await failOnce(db, 'commitTransaction', 10107);
    session.startTransaction();
    await ledger.insertOne({ _id: 'retried' }, { session });
    await session.commitTransaction();
  });
  assert.deepEqual(await ledger.distinct('_id'), ['kept', 'retried']);
}

function failOnce(db, command, errorCode) {
  return db.admin().command({ configureFailPoint: 'failCommand', mode: { times: 1 }, data: { failCommands: [command], errorCode } });
}

// Each write counts itself, and the stream must bring each once.
async function failures(client, db) {
  const writes = await db.createCollection('writes', { writeConcern: { w: 'majority' } });
  const stream = writes.watch([], { comment: { trace: 8 }, maxAwaitTimeMS: 200 });
  await stream.tryNext();
  let sent = 0;
  const write = () => writes.updateOne({ _id: sent++ }, { $inc: { times: 1 } }, { upsert: true, writeConcern: { w: 'majority' } });
  const seen = [];
  const read = async () => seen.push((await stream.next()).documentKey._id);

  await failOnce(db, 'update', 189);
  await write();
  await failOnce(db, 'getMore', 189);
  await read();

  if (task === 'work') {
    const primary = async () => (await db.admin().command({ replSetGetStatus: 1 })).members.find((each) => each.self)._id;
    const before = await primary();
    let writing = true;
    const writers = Array.from({ length: 4 }, async () => {
      while (writing) await write();
    });
    while (seen.length < 20) await read();
    await db.admin().command({ replSetStepDown: 11 });
    for (const enough = sent + 20; seen.length < enough; ) await read();
    writing = false;
    await Promise.all(writers);
    assert.notEqual(await primary(), before);
  }
  while (seen.length < sent) await read();
  await stream.close();
  assert.equal(new Set(seen).size, sent);
  assert.equal(await writes.countDocuments({ times: 1 }), sent);
}

async function withMongoose() {
  await mongoose.connect(uri);
  const Cat = mongoose.model('Cat', new mongoose.Schema({ name: { type: String, unique: true }, lives: Number }));
  await Cat.init();
  const stream = Cat.watch([], { startAtOperationTime: (await Cat.db.db.command({ ping: 1 })).operationTime });
  const event = new Promise((resolve, reject) => stream.once('change', resolve).once('error', reject));
  const cat = await Cat.create({ name: 'one', lives: 9 });
  assert.equal((await event).fullDocument.name, 'one');
  await stream.close();
  await mongoose.connection.transaction(async (session) => {
    cat.lives = 8;
    await cat.save({ session });
  });
  await failOnce(Cat.db.db, 'findAndModify', 189);
  assert.equal((await Cat.findOneAndUpdate({ name: 'one' }, { $inc: { lives: -1 } }).select('lives')).lives, 8);
  await assert.rejects(Cat.create({ name: 'one' }), { code: 11000 });
  assert.equal((await Cat.deleteMany({ lives: 7 })).deletedCount, 1);
  await mongoose.disconnect();
}

async function main() {
  const client = new MongoClient(uri, { serverMonitoringMode: 'stream', heartbeatFrequencyMS: 500 });
  if (task === 'refused') {
    return client.connect().then(() => assert.fail('the driver took a bare 4.2'), (error) => console.log(error.message));
  }
  const streamed = new Promise((resolve) => client.on('serverHeartbeatSucceeded', (beat) => beat.awaited && resolve()));
  await client.connect();
  await streamed;
  await crud(client.db());
  await transactions(client, client.db());
  await withMongoose();
  await failures(client, client.db());
  await client.close();
  console.log('passed');
}

setTimeout(() => assert.fail('it did not end'), 180_000).unref();
main().then(() => process.exit(0));
