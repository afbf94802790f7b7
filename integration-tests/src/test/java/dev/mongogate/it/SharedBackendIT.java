package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What one user's work, or the backend's own clean-up, must not leave in the way of others. */
@OnEachVersion
class SharedBackendIT {
    private static final String POLICY = """
            users:
              - {user: busy, db: shop, password: pw, roles: [read]}
              - {user: quiet, db: shop, password: pw, roles: [read]}
              - {user: boss, db: shop, password: pw, roles: [{role: root, db: admin}]}
            """;
    private static final String SLOW = "{find: 'a', filter: {$where: 'sleep(50) && false'}, comment: 'nap'%s}";

    @RegisterExtension
    final Scene scene = new Scene();

    private Proxy gate;

    @Test
    void oneUsersTransactionsLeaveRoomForAnotherAndAFullPoolForAnAdministrator() throws Exception {
        serve(
                scene.keep(new ReplicaSet(scene.folder, "rs", 1)).primary(),
                "--backend-pool",
                8,
                "--shared-javascript",
                "allow",
                "--backend-pool-wait",
                "60s");
        List<Wire> sleepers = Stream.generate(() -> as("busy")).limit(8).toList();
        IntFunction<String> transaction = i -> ", txnNumber: NumberLong(1), autocommit: false, " + Wire.session(i);
        IntStream.range(0, 8)
                .forEach(i -> sleepers.get(i)
                        .must("shop", "{find: 'a', limit: 1, startTransaction: true" + transaction.apply(i) + "}"));
        IntStream.range(0, 8).forEach(i -> sleepers.get(i).send("shop", SLOW.formatted(transaction.apply(i))));
        Eventually.holds("the last one waits", () -> has("backend_pool_waiting 1.0"));

        Wire quiet = as("quiet");
        quiet.must("shop", "{find: 'a', limit: 1}");
        quiet.send("shop", SLOW.formatted(""));
        Wire boss = as("boss");
        Supplier<List<BsonDocument>> running = () -> Wire.batch(
                boss.must(
                        "admin",
                        "{aggregate: 1, pipeline: [{$currentOp: {allUsers: true}}, {$match: {'command.comment': 'nap'}}], cursor: {}}"));
        Eventually.holds("all eight are in use", () -> running.get().size() == 8);
        running.get()
                .forEach(each ->
                        boss.run("admin", new BsonDocument("killOp", new BsonInt32(1)).append("op", each.get("opid"))));

        assertThat(Wire.code(quiet.read())).isEqualTo(11601);
    }

    @Test
    void clientsThatLeaveAWriteWaitingKeepTheirPlaces() throws Exception {
        Wire direct =
                serve(scene.mongod(), "--backend-pool", 1, "--max-connections", 4, "--shared-javascript", "allow");
        as("busy").send("shop", SLOW.formatted(""));
        String naps = "{aggregate: 1, pipeline: [{$currentOp: {}}, {$match: {'command.comment': 'nap'}}], cursor: {}}";
        Eventually.holds(
                "the pool is in use",
                () -> !Wire.batch(direct.must("admin", naps)).isEmpty());
        for (int waiting = 1; waiting <= 3; waiting++) {
            try (Wire leaver = as("boss")) {
                leaver.send(Wire.message(
                        2, "shop", BsonDocument.parse("{insert: 'b', documents: [{}], writeConcern: {w: 0}}")));
            }
            String metric = "backend_pool_waiting " + waiting + ".0";
            Eventually.holds("it has left, and its write waits", () -> has(metric) && has("connections 1.0"));
        }

        assertThat(scene.keep(new Wire(gate.port)).isHungUpOn()).isTrue();

        direct.run(
                "admin",
                new BsonDocument("killOp", new BsonInt32(1))
                        .append(
                                "op",
                                Wire.batch(direct.must("admin", naps)).get(0).get("opid")));
        Eventually.holds(
                "the writes are stored",
                () -> direct.must("shop", "{count: 'b'}").getNumber("n").intValue() == 3);
        as("quiet").must("shop", "{find: 'b'}");
    }

    @ParameterizedTest(name = "sharded: {0}")
    @ValueSource(booleans = {false, true})
    void cursorsThatTheServerHasDroppedLeaveTheTableAndOthersStay(boolean sharded) throws Exception {
        Child server = sharded ? scene.keep(new ShardedCluster(scene.folder)).router : scene.mongod();
        Wire direct = serve(server);
        Wire user = as("quiet");
        List<Long> cursors = Stream.generate(() -> Wire.cursorId(user.must("shop", "{find: 'a', batchSize: 1}")))
                .limit(3)
                .toList();
        assertThat(has("cursors 3.0")).isTrue();

        direct.must(
                "shop",
                "{killCursors: 'a', cursors: [NumberLong('%d'), NumberLong('%d')]}"
                        .formatted(cursors.get(0), cursors.get(1)));

        Eventually.holds("two have gone", () -> has("cursors 1.0"));
        user.must("shop", "{getMore: NumberLong('" + cursors.get(2) + "'), collection: 'a'}");
    }

    private Wire serve(Child server, Object... flags) throws IOException {
        Wire direct = scene.keep(new Wire(server.port));
        direct.must("shop", "{insert: 'a', documents: [" + "{},".repeat(4000) + "{}]}");
        gate = scene.proxy(
                "mongodb://" + server.address(),
                Stream.concat(Stream.of("--policy", scene.file("p.yaml", POLICY)), Stream.of(flags))
                        .toArray());
        return direct;
    }

    private boolean has(String metric) {
        return gate.get("/metrics").lines().anyMatch(("mongogate_" + metric)::equals);
    }

    private Wire as(String user) {
        return scene.keep(new Wire(gate.port)).loggedIn(user, "shop");
    }
}
