// What a person does in mongosh, as a tenant who has two orders and may not see their cards.
const same = (actual, expected) => require("assert").strictEqual(EJSON.stringify(actual), EJSON.stringify(expected));

same(db.getCollectionInfos({}, {nameOnly: true, authorizedCollections: true}).map((each) => each.name).sort(), ["items", "orders"]);
same(db.orders.findOne({_id: 2}), {_id: 2, tenant: "acme", sku: "ink"});
same(db.orders.find({}, {ship: 1}).sort({_id: 1}).limit(1).toArray(), [{_id: 1, ship: [{}]}]);
same([db.orders.countDocuments(), db.orders.estimatedDocumentCount()], [2, 2]);
same(db.orders.distinct("sku"), ["ink", "pen"]);
db.orders.insertOne({_id: 4, tenant: "acme", sku: "pad"});
same(db.orders.updateMany({}, {$set: {seen: true}}).modifiedCount, 3);
same(db.orders.findOneAndUpdate({_id: 2}, {$unset: {seen: 1}}, {returnDocument: "after"}), {_id: 2, tenant: "acme", sku: "ink"});
same(db.orders.deleteMany({_id: {$gt: 2}}).deletedCount, 1);
print("passed");
