// Two tenants of examples/tenants in one mongosh.
const as = (tenant) => ({comment: {mongogate: {tenant}}});
const notes = (tenant) => db.notes.find().comment(as(tenant).comment).sort({n: 1}).batchSize(1).toArray().map((note) => `${note.tenant} ${note.n}`);

["sh-a", "sh-b"].forEach((tenant) => db.notes.insertMany([{n: 1}, {n: 2}, {n: 3}], as(tenant)));
db.notes.updateMany({}, {$inc: {n: 10}}, as("sh-a"));
db.notes.deleteMany({n: {$gt: 2}}, as("sh-b"));
let code = 0;
try {
  db.notes.findOne();
} catch (error) {
  code = error.code;
}
print([...notes("sh-a"), ...notes("sh-b"), code].join(", "));
