// An OIDC provider on loopback for the tests: any person may log in, and a workload's tokens last five seconds.
import { generateKeyPairSync } from "node:crypto";
import { pathToFileURL } from "node:url";

const [library, port] = process.argv.slice(2);
const { default: Provider } = await import(pathToFileURL(`${library}/lib/index.js`));
const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" });

new Provider(`http://127.0.0.1:${port}`, {
  jwks: { keys: [key] },
  clients: [
    { client_id: "billing", client_secret: "secret", grant_types: ["client_credentials"], response_types: [] },
    {
      client_id: "mongosh",
      application_type: "native",
      token_endpoint_auth_method: "none",
      grant_types: ["authorization_code", "refresh_token"],
      redirect_uris: ["http://localhost:27097/redirect"],
    },
  ],
  features: {
    clientCredentials: { enabled: true },
    resourceIndicators: {
      defaultResource: () => "urn:mongodb",
      useGrantedResource: () => true,
      getResourceServerInfo: () => ({ audience: "mongodb", scope: "", accessTokenFormat: "jwt" }),
    },
  },
  extraTokenClaims: (context, token) => ({ groups: [token.accountId ? "analysts" : "clerks"] }),
  ttl: { ClientCredentials: 5 },
}).listen(port, "127.0.0.1");
