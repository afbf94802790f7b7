const [driver, uri] = process.argv.slice(2);
const { version } = require(`${driver}/package.json`);

(async () => {
  // Driver 2.2 returns a database and later ones a client. Both have db().
  const client = await require(driver).MongoClient.connect(uri);
  const items = client.db("shop").collection(`node${version}`);
  await items.insertMany([{}, {}, {}, {}, {}]);
  const read = await items.find().batchSize(2).toArray();
  const code = await client.db("hr").collection("staff").findOne({}).then(() => 0, (error) => error.code);
  console.log(`${version} ${read.length} ${code}`);
  await client.close();
})();
