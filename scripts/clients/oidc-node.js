// Keeps a cursor and two transactions going with the Node driver while its tokens run out.
const assert = require("node:assert");
const { setTimeout: sleep } = require("node:timers/promises");
const [driver, address, issuer] = process.argv.slice(2);

let tokens = 0;
let expiry = 0;
async function newToken() {
  const response = await fetch(`${issuer}/token`, {
    method: "POST",
    headers: { authorization: `Basic ${btoa("billing:secret")}` },
    body: new URLSearchParams({ grant_type: "client_credentials" }),
  });
  const { access_token: accessToken, expires_in: seconds } = await response.json();
  tokens++;
  expiry = Date.now() + seconds * 1000;
  return { accessToken };
}
const outlastToken = () => sleep(expiry - Date.now() + 100);

(async () => {
  const client = await require(driver).MongoClient.connect(`mongodb://${address}/?authMechanism=MONGODB-OIDC`, {
    authMechanismProperties: { OIDC_CALLBACK: newToken },
  });
  const items = client.db("shop").collection("node");
  await items.insertMany([{ _id: 1 }, { _id: 2 }, { _id: 3 }]);
  const cursor = items.find().batchSize(1);
  await cursor.next();
  const session = client.startSession();
  session.startTransaction();
  await items.insertOne({ _id: 4 }, { session });
  await outlastToken();
  await items.insertOne({ _id: 5 }, { session });
  assert.deepEqual(await cursor.next(), { _id: 2 });
  await session.commitTransaction();

  await outlastToken();
  session.startTransaction();
  await items.insertOne({ _id: 6 }, { session });
  await session.commitTransaction();
  assert.equal(await items.countDocuments(), 6);
  assert.ok(tokens >= 3);
  console.log("passed");
  await client.close();
})();
