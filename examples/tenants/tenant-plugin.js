// A Mongoose plugin that names the current request's tenant in each command's comment.
const {AsyncLocalStorage} = require("node:async_hooks");

const current = new AsyncLocalStorage();
const done = new WeakSet();

// The driver's methods, by the place of their options. Mongoose's own hooks miss some, such as save() and watch().
const METHODS = [
  ["estimatedDocumentCount"],
  ["find", "findOne", "countDocuments", "aggregate", "watch", "insertOne", "insertMany", "deleteOne", "deleteMany", "findOneAndDelete", "bulkWrite"],
  ["distinct", "updateOne", "updateMany", "replaceOne", "findOneAndUpdate", "findOneAndReplace"],
];

function nameTheTenant({collection}) {
  // Each call of Model.init() comes here.
  if (done.has(collection)) return;
  done.add(collection);
  METHODS.forEach((names, place) => names.forEach((name) => {
    const send = collection[name];
    collection[name] = (...args) => {
      const tenant = current.getStore();
      if (tenant !== undefined) args[place] = {...args[place], comment: {mongogate: {tenant}}};
      return send.apply(collection, args);
    };
  }));
  // Until the connection opens, a cursor waits in this queue as [start]. It must not start as the tenant that opened it.
  collection.queue.push = function (entry) {
    return Array.prototype.push.call(this, entry.length === 1 ? [AsyncLocalStorage.bind(entry[0])] : entry);
  };
}

const tenantPlugin = (schema) => schema.on("init", nameTheTenant);

// A query runs when it is awaited, so that must happen in here.
const asTenant = (tenant, work) => current.run(tenant, async () => await work());

module.exports = {tenantPlugin, asTenant};
