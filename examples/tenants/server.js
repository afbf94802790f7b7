// Usage: node server.js URI [PORT]
const http = require("node:http");
const {json} = require("node:stream/consumers");
const {connect, placeOrder, Order, Product} = require("./shop");
const {asTenant} = require("./tenant-plugin");

const ROUTES = {
  "POST /products": async (request) => Product.create(await json(request)),
  "POST /orders": async (request) => json(request).then(({sku, card}) => placeOrder(sku, card)),
  "GET /orders": () => Order.find().populate("product"),
};

async function serve(request, response) {
  const route = ROUTES[`${request.method} ${request.url}`];
  if (!route) return response.writeHead(404).end();
  response.setHeader("Content-Type", "application/json");
  try {
    // A real application takes the tenant from its user's session. Anyone can send a header.
    const result = await asTenant(request.headers["x-tenant"], () => route(request));
    response.end(JSON.stringify(result) + "\n");
  } catch (error) {
    response.writeHead(error.code === 13 ? 403 : 400).end(JSON.stringify({error: error.message}) + "\n");
  }
}

connect(process.argv[2]).then(() => http.createServer(serve).listen(process.argv[3] ?? 3000, "127.0.0.1"));
