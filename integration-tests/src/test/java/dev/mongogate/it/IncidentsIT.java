package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Listing clients, throwing them off, and locking their users. */
@OnEachVersion
class IncidentsIT {
    private static final String POLICY = """
            - {user: boss, db: admin, password: pw, roles: [root]}
            - {user: ann, db: shop, password: pw, roles: [readWrite], locked: %s}
            - {user: bob, db: shop, password: pw, roles: [readWrite]}
            - {user: stored, db: shop, locked: %<s}
            """;
    private static final String SLOW_WRITE =
            "{update: 'orders', updates: [{q: {_id: 2, $where: 'sleep(600000) || true'}, u: {$set: {byAnn: 1}}}]}";
    private static final String WRITES = "op: 'update', ns: 'shop.orders', active: true";
    private static final int MORE_TO_COME = 2;
    private static final String FIND = "{find: 'orders'}";

    @RegisterExtension
    final Scene scene = new Scene();

    private Proxy gate;
    private Wire backend;
    private int sessions;

    @Test
    void onAReplicaSet() throws Exception {
        Mongod server = scene.keep(new ReplicaSet(scene.folder, "rs", 1)).primary();
        backend = scene.keep(new Wire(server.port));
        for (int pool : List.of(0, 16)) {
            tryAll(server.uri(), pool);
        }
    }

    @Test
    void onAMongos() throws Exception {
        assumeTrue(Boolean.getBoolean("incidents.sharded"), "a cluster is slow to start; see docs/testing.md");
        ShardedCluster cluster = scene.keep(new ShardedCluster(scene.folder));
        backend = scene.keep(new Wire(cluster.router.port));
        tryAll(cluster.uri(), 16);
    }

    private void tryAll(String uri, int pool) throws Exception {
        backend.must("shop", "{dropDatabase: 1}");
        backend.must("shop", "{insert: 'orders', documents: [{_id: 1}, {_id: 2}]}");
        gate = scene.proxy(
                uri,
                "--policy",
                scene.file("p.yaml", POLICY.formatted(false)),
                "--backend-pool",
                pool,
                "--login-backoff",
                "1ms");
        Wire boss = connect("127.0.0.1").loggedIn("boss", "admin");
        Wire bob = connect("127.0.0.1").loggedIn("bob", "shop");
        long bobs = Wire.cursorId(bob.must("shop", "{find: 'orders', batchSize: 1}"));
        assertThat(Stream.of("{mongogateClients: 1}", "{mongogateDisconnect: 1, user: 'boss', db: 'admin'}")
                        .flatMap(command ->
                                Stream.of(bob, connect("127.0.0.1")).map(wire -> wire.code("admin", command))))
                .containsOnly(13);

        for (String whom : List.of("user: 'ann', db: 'shop'", "address: '127.0.0.2'")) {
            List<Wire> busy = atWork("ann");
            assertThat(boss.must("admin", "{mongogateClients: 1}").getArray("clients"))
                    .filteredOn(client ->
                            new BsonString("ann").equals(client.asDocument().get("user")))
                    .hasSize(busy.size())
                    .allMatch(client ->
                            client.asDocument().getString("remote").getValue().startsWith("127.0.0.2:"));
            assertThat(boss.must("admin", "{mongogateDisconnect: 1, " + whom + "}")
                            .getInt32("n")
                            .getValue())
                    .isEqualTo(busy.size());
            assertEnded(busy);
        }

        for (boolean acknowledged : List.of(true, false)) {
            Wire gone = connect("127.0.0.2").loggedIn("ann", "shop");
            gone.send(Wire.message(acknowledged ? 0 : MORE_TO_COME, "shop", BsonDocument.parse(SLOW_WRITE)));
            Eventually.holds("the write runs", () -> !operations(WRITES).isEmpty());
            if (!acknowledged) {
                gone.must("admin", "{connectionStatus: 1}");
            }
            gone.close();
            Eventually.holds(
                    "it has left",
                    () -> !boss.must("admin", "{mongogateClients: 1}").toJson().contains("ann"));
            boss.must("admin", "{mongogateDisconnect: 1, user: 'ann', db: 'shop'}");
            assertEnded(List.of());
        }

        boss.must("shop", "{createUser: 'dropped', pwd: 'pw', roles: ['readWrite']}");
        List<Wire> dropped = atWork("dropped");
        boss.must("shop", "{dropUser: 'dropped'}");
        boss.must("admin", "{mongogateDisconnect: 1, user: 'dropped', db: 'shop'}");
        assertEnded(dropped.subList(2, 3));

        boss.must("shop", "{createUser: 'stored', pwd: 'pw', roles: ['read']}");
        List<Wire> locked = new ArrayList<>(atWork("ann"));
        locked.add(connect("127.0.0.1").loggedIn("stored", "shop"));
        scene.file("p.yaml", POLICY.formatted(true));
        assertEnded(locked);
        assertThat(Stream.of("ann", "stored").map(name -> connect("127.0.0.1").login(name, "shop", "pw")))
                .containsOnly(18);
        assertThat(Wire.batch(bob.must("shop", "{getMore: NumberLong('" + bobs + "'), collection: 'orders'}")))
                .hasSize(1);

        scene.file("p.yaml", POLICY.formatted(false));
        Eventually.holds("the lock is lifted", () -> connect("127.0.0.1").login("stored", "shop", "pw") == 0);
        connect("127.0.0.1").loggedIn("stored", "shop").must("shop", FIND);
        gate.stop();
        assertThat(gate.records().toString()).contains("listClients", "disconnectClients", "is locked");
    }

    /** Connections with a cursor, a transaction that holds a row, and an operation that would run for minutes. */
    private List<Wire> atWork(String user) {
        List<Wire> wires = Stream.generate(() -> connect("127.0.0.2").loggedIn(user, "shop"))
                .limit(3)
                .toList();
        wires.get(0).must("shop", "{find: 'orders', batchSize: 1, noCursorTimeout: true}");
        wires.get(1)
                .must(
                        "shop",
                        "{update: 'orders', updates: [{q: {_id: 1}, u: {$set: {byAnn: 1}}}], "
                                + Wire.session(++sessions)
                                + ", txnNumber: NumberLong(1), startTransaction: true, autocommit: false}");
        // A server goes on with a write when its client has left.
        wires.get(2).send("shop", SLOW_WRITE);
        Eventually.holds("the write runs", () -> !operations(WRITES).isEmpty());
        return wires;
    }

    private void assertEnded(List<Wire> wires) {
        assertThat(wires).allMatch(Wire::isHungUpOn);
        // Well before the minute after which the server would abort the transaction itself.
        Eventually.holds(
                "only the other user's cursor is left",
                Duration.ofSeconds(40),
                () -> operations(WRITES).isEmpty()
                        && operations(
                                        "'transaction.timeOpenMicros': {$exists: true}, 'transaction.parameters.autocommit': false")
                                .isEmpty()
                        && operations("type: 'idleCursor', ns: 'shop.orders'").size() == 1);
        assertThat(Wire.batch(backend.must("shop", "{find: 'orders', filter: {byAnn: 1}}")))
                .isEmpty();
    }

    private List<BsonDocument> operations(String filter) {
        return Wire.batch(backend.must(
                "admin",
                "{aggregate: 1, cursor: {}, pipeline: [{$currentOp: {allUsers: true, idleCursors: true}}, {$match: {"
                        + filter + "}}]}"));
    }

    private Wire connect(String from) {
        return scene.keep(new Wire(Wire.connect(gate.port, from)));
    }
}
