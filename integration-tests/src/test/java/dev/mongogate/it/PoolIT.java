package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.mongogate.core.model.Release;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Clients that share the backend's connections, on a real server. */
@OnEachVersion
class PoolIT {
    private static final String SLEEP = "{find: 'slow', filter: {$where: 'sleep(50) && false'}, comment: 'nap'}";

    @RegisterExtension
    final Scene scene = new Scene();

    private Mongod mongod;
    private Wire backend;
    private Proxy proxy;

    @BeforeEach
    void start() {
        mongod = scene.keep(new ReplicaSet(scene.folder, "rs", 1)).primary();
        backend = scene.keep(new Wire(mongod.port));
        backend.must("shop", "{insert: 'a', documents: [{_id: 1}]}");
    }

    @Test
    void manyUsersOnFewConnectionsGetTheirOwnAnswersInTheirOwnOrder() throws Exception {
        serve(3, "--threads", 4);
        List<CompletableFuture<Void>> clients = IntStream.range(0, 12)
                .mapToObj(client -> CompletableFuture.runAsync(
                        () -> writeBlindAndReadBack(client), work -> new Thread(work).start()))
                .toList();
        while (!clients.stream().allMatch(CompletableFuture::isDone)) {
            assertThat(metric("connections")).isLessThanOrEqualTo(3);
        }
        clients.forEach(CompletableFuture::join);
        // The server lists a closed connection until that connection's thread has run.
        Eventually.holds("the server has no more than the pool", () -> {
            int open = operations("{'clientMetadata.mongogate.client': 'pool'}").size();
            return open >= 1 && open <= 3;
        });
        assertThat(List.of(metric("waits_total") > 0, metric("waiting"), metric("timeouts_total")))
                .containsExactly(true, 0.0, 0.0);
    }

    @Test
    void aFullPoolRefusesInTimeAndFreesTheConnectionOfAClientThatLeaves() throws Exception {
        serve(4, "--backend-pool-wait", "500ms");
        backend.must("shop", "{insert: 'slow', documents: [" + "{},".repeat(4000) + "{}]}");
        List<Wire> sleepers = List.of(as("ann"), as("ann"), as("bob"));
        sleepers.forEach(wire -> wire.send("shop", SLEEP));
        Eventually.holds(
                "all three run", () -> operations("{'command.comment': 'nap'}").size() == 3);
        Wire bob = as("bob");
        assertThat(bob.run("shop", "{find: 'a'}").toJson())
                .contains("\"code\": 462", "--backend-pool", "RetryableError");
        assertThat(metric("timeouts_total")).isOne();

        assertThat(bob.must("admin", "{currentOp: 1, $ownOps: true, 'command.comment': 'nap'}")
                        .getArray("inprog"))
                .as("the connection that is kept for such commands")
                .singleElement()
                .satisfies(own -> assertThat(
                                own.asDocument().getArray("effectiveUsers").toString())
                        .contains("bob"));
        sleepers.get(0).close();
        Eventually.holds(
                "its operation ends",
                () -> operations("{'command.comment': 'nap'}").size() == 2);
        bob.must("shop", "{find: 'a'}");
    }

    @Test
    void aCommitGetsPastTheWritesThatWaitForIt() throws Exception {
        serve(4);
        Wire ann = as("ann");
        String transaction = Wire.session(1) + ", txnNumber: NumberLong(1), autocommit: false";
        String update = "{update: 'a', updates: [{q: {_id: 1}, u: {$inc: {n: 1}}}]%s}";
        ann.must("shop", update.formatted(", startTransaction: true, " + transaction));
        List<Wire> blocked = Stream.generate(() -> as("bob")).limit(6).toList();
        blocked.forEach(wire -> wire.send("shop", update.formatted("")));
        Eventually.holds("the pool is full", () -> metric("waiting") == 3);
        ann.must("admin", "{commitTransaction: 1, " + transaction + "}");
        blocked.forEach(wire -> assertThat(Wire.code(wire.read())).isZero());
        assertThat(Wire.batch(ann.must("shop", "{find: 'a'}"))).containsExactly(BsonDocument.parse("{_id: 1, n: 7}"));
    }

    @Test
    void streamsThatWaitForDataLeaveRoomForOthersAndForEachOther() throws Exception {
        serve(2);
        backend.must("shop", "{create: 'feed', capped: true, size: 4096}");
        backend.must("shop", "{insert: 'feed', documents: [{}]}");
        List<Wire> watchers = new ArrayList<>();
        for (int i = 0; i < 8; i++) {
            Wire wire = as("ann");
            boolean tails = i % 2 == 0;
            long cursor = Wire.cursorId(wire.must(
                    "shop",
                    tails
                            ? "{find: 'feed', tailable: true, awaitData: true}"
                            : "{aggregate: 'a', pipeline: [{$changeStream: {}}], cursor: {}}"));
            wire.send(Wire.message(
                    1 << 16,
                    "shop",
                    BsonDocument.parse("{getMore: NumberLong('%d'), collection: '%s', maxTimeMS: 600000}"
                            .formatted(cursor, tails ? "feed" : "a"))));
            watchers.add(wire);
        }
        as("bob").must("shop", "{find: 'a'}");
        watchers.forEach(wire -> assertThat(Wire.cursorId(wire.read())).isNotZero());
    }

    @Test
    void aClientThatStopsReadingLosesTheConnectionThatOthersNeed() throws Exception {
        serve(1, "--backend-pool-wait", "60s");
        IntStream.range(2, 17)
                .forEach(id -> backend.must(
                        "shop",
                        "{insert: 'a', documents: [{_id: " + id + ", text: '" + "x".repeat(1_000_000) + "'}]}"));
        Wire stalled = as("ann");
        stalled.send("shop", "{find: 'a'}");
        Eventually.holds("its reply begins", stalled::hasInput);
        as("bob").must("shop", "{count: 'a'}");
        assertThat(proxy.get("/metrics")).contains("mongogate_connections_dropped_total{reason=\"pool\"} 1.0");
    }

    @Test
    void getLastErrorIsAboutItsOwnClientsWrite() throws Exception {
        assumeTrue(!mongod.release().isFrom(Release.V6_0), "it has no getLastError");
        serve(1);
        Wire first = as("ann");
        Wire second = as("ann");
        first.send(Wire.frame(2002, 0, "shop.a", BsonDocument.parse("{_id: 1}")));
        Eventually.holds(
                "the write has the connection",
                () -> !operations("{'clientMetadata.mongogate.client': 'pool'}").isEmpty());
        assertThat(second.must("shop", "{getLastError: 1}").isNull("err")).isTrue();
        second.must("shop", "{update: 'a', updates: [{q: {}, u: {$set: {x: 1}}}]}");
        assertThat(Wire.code(first.run("shop", "{getLastError: 1}"))).isEqualTo(11000);
        first.must("shop", "{find: 'a'}");
        assertThat(second.must("shop", "{getLastError: 1, w: 'majority'}").toJson())
                .contains("\"n\": 1", "\"updatedExisting\": true", "\"err\": null", "writtenTo");
        assertThat(Wire.code(second.run("shop", "{getLastError: 1, w: 2, wtimeout: 1}")))
                .as("one member cannot be two")
                .isNotZero();

        Wire modern = as("ann");
        modern.must("shop", "{insert: 'a', documents: [{}], " + Wire.session(1) + "}");
        first.must("shop", "{find: 'a'}");
        assertThat(modern.code("shop", "{getLastError: 1}"))
                .as("no result is better than another's")
                .isEqualTo(96);
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1})
    void writesThatNeedNoAnswerOutliveTheirClient(int size) throws Exception {
        serve(size);
        for (int client = 0; client < 10; client++) {
            Wire wire = as("ann");
            ByteArrayOutputStream writes = new ByteArrayOutputStream();
            IntStream.range(0, 5)
                    .forEach(i -> writes.writeBytes(Wire.message(
                            2, "shop", BsonDocument.parse("{insert: 'b', documents: [{}], writeConcern: {w: 0}}"))));
            wire.send(writes.toByteArray());
            wire.close();
        }
        Eventually.holds(
                "all have run",
                () -> backend.must("shop", "{count: 'b'}").getNumber("n").intValue() == 50);
    }

    @Test
    void withoutAPoolClientsThatComeAndGoPassOnOnlyTheirOwnUsersConnections() throws Exception {
        serve(0, "--threads", 1);
        Map<BsonValue, Set<String>> usersByConnection = new HashMap<>();
        int visits = 60;
        for (int i = 0; i < visits; i++) {
            String user = i % 2 == 0 ? "ann" : "bob";
            try (Wire wire = as(user)) {
                BsonDocument own = Wire.batch(
                                wire.must("admin", "{aggregate: 1, pipeline: [{$currentOp: {}}], cursor: {}}"))
                        .get(0);
                usersByConnection
                        .computeIfAbsent(own.get("connectionId"), id -> new HashSet<>())
                        .add(user);
            }
        }
        assertThat(usersByConnection.values())
                .allSatisfy(users -> assertThat(users).hasSize(1));
        assertThat(usersByConnection.size() < visits)
                .as("passed on, where there is no getLastError")
                .isEqualTo(mongod.release().isFrom(Release.V6_0));
        Eventually.holds(
                "the spare ones are closed",
                () -> operations("{'clientMetadata.mongogate': {$exists: true}}")
                        .isEmpty());
    }

    private void writeBlindAndReadBack(int client) {
        String user = client % 3 == 0 ? "bob" : "ann";
        Wire wire = as(user);
        for (int step = 1; step <= 40; step++) {
            wire.send(Wire.message(
                    2,
                    "shop",
                    BsonDocument.parse("{insert: 'b', documents: [{client: " + client + "}], writeConcern: {w: 0}}")));
            assertThat(wire.must("shop", "{count: 'b', query: {client: " + client + "}}")
                            .getNumber("n")
                            .intValue())
                    .isEqualTo(step);
            List<BsonDocument> own =
                    Wire.batch(wire.must("admin", "{aggregate: 1, pipeline: [{$currentOp: {}}], cursor: {}}"));
            assertThat(own)
                    .isNotEmpty()
                    .allSatisfy(operation -> assertThat(
                                    operation.getArray("effectiveUsers").toString())
                            .contains(user));
        }
    }

    private List<BsonDocument> operations(String filter) {
        return Wire.batch(backend.must(
                "admin",
                "{aggregate: 1, pipeline: [{$currentOp: {idleConnections: true}}, {$match: " + filter
                        + "}], cursor: {}}"));
    }

    private double metric(String name) {
        return proxy.get("/metrics")
                .lines()
                .filter(line -> line.startsWith("mongogate_backend_pool_" + name + " "))
                .mapToDouble(line -> Double.parseDouble(line.split(" ")[1]))
                .findFirst()
                .orElseThrow();
    }

    private void serve(int size, Object... flags) throws IOException {
        Path policy = scene.file(
                "policy.yaml",
                "users: [{user: ann, db: shop, password: pw, roles: [readWrite]}, {user: bob, db: shop, password: pw, roles: [readWrite]}]");
        proxy = scene.proxy(
                mongod.uri(),
                Stream.concat(Stream.of("--policy", policy, "--backend-pool", size), Stream.of(flags))
                        .toArray());
    }

    private Wire as(String user) {
        return scene.keep(new Wire(proxy.port)).loggedIn(user, "shop");
    }
}
