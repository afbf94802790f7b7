// The shop's models and its one transaction. No query here mentions a tenant.
const mongoose = require("mongoose");
const {tenantPlugin} = require("./tenant-plugin");

mongoose.plugin(tenantPlugin);

// Immutable, so that overwrite() does not try to remove it.
const tenant = {type: String, immutable: true};

const product = new mongoose.Schema({tenant, sku: String, stock: Number});
product.index({tenant: 1, sku: 1}, {unique: true});
const Product = mongoose.model("Product", product);

const order = new mongoose.Schema(
  {tenant: {...tenant, index: true}, product: {type: mongoose.ObjectId, ref: "Product"}, card: String},
  // A tenant's change stream needs these images.
  {timestamps: true, collectionOptions: {changeStreamPreAndPostImages: {enabled: true}}},
);
const Order = mongoose.model("Order", order);

async function connect(uri) {
  await mongoose.connect(uri, {maxPoolSize: 20});
  await Promise.all([Product.init(), Order.init()]);
}

function placeOrder(sku, card) {
  return mongoose.connection.transaction(async (session) => {
    const taken = await Product.findOneAndUpdate({sku, stock: {$gt: 0}}, {$inc: {stock: -1}}, {session}).orFail();
    return (await new Order({product: taken, card}).save({session}))._id;
  });
}

module.exports = {connect, placeOrder, Order, Product};
