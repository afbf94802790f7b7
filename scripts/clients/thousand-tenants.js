// Runs examples/tenants as many tenants at once, on one pool. Usage: node thousand-tenants.js URI TENANTS
const assert = require("node:assert");
const {once} = require("node:events");
const mongoose = require("mongoose");
const {connect, placeOrder, Order, Product} = require("../../examples/tenants/shop");
const {asTenant} = require("../../examples/tenants/tenant-plugin");

const tenants = Array.from({length: Number(process.argv[3])}, (unused, number) => `t${number}`);
const cardOf = (tenant) => "411111111111" + tenant.slice(1).padStart(4, "0");
const eachTenant = (some, work) => Promise.all(some.map((tenant, number) => asTenant(tenant, () => work(tenant, number))));

async function main() {
  // One request opens the connection, as in a serverless application, while another's cursors wait for it.
  const early = [() => Product.find().cursor(), () => Product.aggregate([{$match: {}}]).cursor()];
  const waiting = await asTenant("early", () => early.map((open) => open()));
  await asTenant("opener", async () => {
    await connect(process.argv[2]);
    await Product.create({sku: "pen"});
  });
  for (const cursor of waiting) assert.strictEqual(await cursor.next(), null);
  const find = Product.collection.find;
  await Product.init();
  assert.strictEqual(Product.collection.find, find);
  await assert.rejects(Order.find(), {code: 13});

  const watchers = tenants.slice(0, 3);
  const streams = await eachTenant(watchers, async () => {
    const stream = Order.watch([], {fullDocument: "updateLookup", maxAwaitTimeMS: 200});
    const events = [];
    const ended = new Promise((resolve, reject) => stream.on("error", reject).on("change", (event) => {
      events.push(event);
      if (event.operationType === "delete") resolve(events);
    }));
    await once(stream, "resumeTokenChanged");
    return {stream, ended};
  });

  const orders = await eachTenant(tenants, async (tenant) => {
    await Product.create({sku: "pen", stock: 2});
    return placeOrder("pen", cardOf(tenant));
  });
  await eachTenant(tenants, async (tenant, number) => {
    const [own, ...others] = await Order.find().populate("product");
    assert.deepStrictEqual([others, own.tenant, own.product.tenant, own.product.stock], [[], tenant, tenant, 1]);
    assert.strictEqual(own.card, "****" + cardOf(tenant).slice(-4));
    const neighbours = orders[(number + 1) % tenants.length];
    assert.strictEqual(await Order.findByIdAndDelete(neighbours), null);
    assert.strictEqual((await Product.updateMany({}, {$inc: {stock: 10}})).modifiedCount, 1);
  });
  await eachTenant(watchers, async (tenant) => {
    await assert.rejects(Product.create({sku: "pen"}), {code: 11000});
    await assert.rejects(Product.create({sku: "ink", tenant: "other"}), {code: 13});
    await (await Product.findOne()).overwrite({sku: "quill", stock: 11}).save();
    const own = await Order.findOne().lean();
    await Order.replaceOne({_id: own._id}, {...own, product: null});
    assert.strictEqual(await Order.estimatedDocumentCount(), 1);
    await Order.deleteMany({});
  });

  for (const [number, {stream, ended}] of streams.entries()) {
    const events = await ended;
    assert.deepStrictEqual(events.map((event) => event.documentKey._id), Array(3).fill(orders[number]));
    assert.deepStrictEqual(events.map((event) => event.fullDocument?.card), ["****000" + number, "****000" + number, undefined]);
    await stream.close();
  }
  console.log("passed");
}

main().finally(() => mongoose.disconnect());
