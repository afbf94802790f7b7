db.mongosh.insertMany([{}, {}, {}, {}, {}]);
let code = 0;
try {
  db.getSiblingDB("hr").staff.findOne();
} catch (error) {
  code = error.code;
}
print(`${version()} ${db.mongosh.find().batchSize(2).toArray().length} ${code}`);
