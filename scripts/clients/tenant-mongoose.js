// An ordinary mongoose application, run as a tenant who has two orders and may not see their cards.
// Usage: node tenant-mongoose.js MONGOOSE_FOLDER URI
const assert = require("assert");
const mongoose = require(process.argv[2]);

const Item = mongoose.model("Item", new mongoose.Schema({_id: String}));
const schema = new mongoose.Schema(
  {_id: Number, tenant: String, sku: {type: String, ref: "Item"}, card: String, qty: {type: Number, index: true}, tags: [String]},
  {timestamps: true},
);
schema.index({tenant: 1, sku: 1}, {unique: true});
const Order = mongoose.model("Order", schema);

async function main() {
  await mongoose.connect(process.argv[3]);
  await Order.init();

  const first = await Order.findById(1).populate("sku");
  assert.deepStrictEqual([first.sku._id, first.card], ["pen", undefined]);
  first.qty = 2;
  first.tags.push("gift");
  await first.save();
  assert.strictEqual(await Order.findById(3), null);

  const made = await Order.create({_id: 5, tenant: "acme", sku: "nib", qty: 1});
  await assert.rejects(Order.create({_id: 6, tenant: "acme", sku: "nib"}), {code: 11000});
  await assert.rejects(Order.create({_id: 6, tenant: "other"}), {code: 13});
  const upserted = await Order.findOneAndUpdate({_id: 7, tenant: "acme"}, {sku: "cap"}, {upsert: true, returnDocument: "after"});
  assert.strictEqual(upserted.sku, "cap");
  await mongoose.connection.transaction((session) => Order.updateMany({qty: {$gt: 0}}, {$inc: {qty: 1}}, {session}));
  await Order.bulkWrite([{updateOne: {filter: {_id: 2}, update: {qty: 4}}}, {deleteOne: {filter: {_id: 7}}}]);

  assert.deepStrictEqual(await Order.aggregate().group({_id: "$tenant", qty: {$sum: "$qty"}}), [{_id: "acme", qty: 9}]);
  assert.deepStrictEqual((await Order.find().sort("-qty").select("sku card").lean()).map(Object.values), [[2, "ink"], [1, "pen"], [5, "nib"]]);
  await made.deleteOne();
  assert.strictEqual(await Order.countDocuments(), 2);
  console.log("passed");
}

main().finally(() => mongoose.disconnect());
