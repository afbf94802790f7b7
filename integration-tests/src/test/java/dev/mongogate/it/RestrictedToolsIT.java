package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** MongoDB's tools send options that no driver does, and a restricted user is refused each that the gate does not know. */
@OnEachVersion
class RestrictedToolsIT {
    private static final String POLICY = """
            roles:
              - role: tenant
                db: shop
                privileges:
                  - {resource: {db: shop, collection: ""}, actions: [listCollections]}
                  - resource: {db: shop, collection: orders}
                    actions: [find, insert, update, remove, listIndexes, createCollection, createIndex]
                    rows: {tenant: acme}
                    hide: [card]
            users: [{user: ann, db: shop, password: pw, roles: [tenant]}]
            """;
    private static final String FOREIGN = "{_id: 2, tenant: 'zeta', n: 2}";
    private static final String OWN = "{_id: 1, tenant: 'acme', n: 1}";

    @RegisterExtension
    final Scene scene = new Scene();

    private Proxy gate;
    private Wire backend;

    @Test
    void aTenantSavesItsRowsAndPutsThemBack() throws Exception {
        Mongod server = scene.mongod();
        backend = scene.keep(new Wire(server.port));
        gate = scene.proxy(server.uri(), "--policy", scene.file("p.yaml", POLICY));
        backend.must(
                "shop",
                "{insert: 'orders', documents: [{_id: 1, tenant: 'acme', n: 1, card: '4111'}, " + FOREIGN + "]}");
        backend.must("shop", "{createIndexes: 'orders', indexes: [{key: {n: 1}, name: 'n'}]}");
        tool("mongodump", "--out", "dump");
        tool("mongoexport", "--out", "orders.json");

        for (List<String> load : List.of(
                List.of("mongorestore", "dump/shop/orders.bson"),
                List.of("mongoimport", "orders.json"),
                List.of("mongoimport", "--mode", "upsert", "orders.json"),
                List.of("mongoimport", "--mode", "merge", "orders.json"))) {
            backend.must("shop", "{delete: 'orders', deletes: [{q: {_id: 1}, limit: 1}]}");
            tool(load.toArray(String[]::new));
            assertStored(load, OWN + ", " + FOREIGN);
        }
        tool("mongoimport", "--mode", "delete", "orders.json");
        assertStored(List.of("delete"), FOREIGN);

        backend.must("shop", "{drop: 'orders'}");
        tool("mongorestore", "dump/shop/orders.bson");
        assertStored(List.of("a drop"), OWN);
        assertThat(Wire.batch(backend.must("shop", "{listIndexes: 'orders'}"))).hasSize(2);
    }

    private void assertStored(List<String> after, String rows) {
        assertThat(Wire.batch(backend.must("shop", "{find: 'orders', sort: {_id: 1}}")))
                .as("after %s", after)
                .isEqualTo(BsonArray.parse("[" + rows + "]").getValues());
    }

    private void tool(String... command) throws Exception {
        Stream<String> common = Stream.of(
                Installed.tool(command[0]),
                "--uri",
                "mongodb://ann:pw@" + gate.address() + "/shop",
                "--collection",
                "orders");
        Child.run(
                scene.folder, Stream.concat(common, Stream.of(command).skip(1)).toArray(String[]::new));
    }
}
