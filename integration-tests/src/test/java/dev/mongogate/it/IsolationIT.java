package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import dev.mongogate.core.model.Release;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonTimestamp;
import org.bson.BsonValue;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What a real backend without authentication would let one user do to another. */
@OnEachVersion
class IsolationIT {
    @RegisterExtension
    final Scene scene = new Scene();

    private Mongod mongod;
    private Proxy proxy;
    private Wire boss;
    private Wire ann;
    private Wire bob;

    @BeforeEach
    void startWithTwoUsers() {
        mongod = scene.keep(new ReplicaSet(scene.folder, "rs", 1)).primary();
        proxy = scene.proxy(mongod.uri(), "--max-cursors", 3);
        boss = scene.keep(proxy.firstAdmin());
        boss.must("shop", "{insert: 'orders', documents: [{_id: 0}, {_id: 1}, {_id: 2}, {_id: 3}, {_id: 4}]}");
        ann = scene.keep(proxy.user(boss, "ann", "'readWrite'"));
        bob = scene.keep(proxy.user(boss, "bob", "'read'"));
    }

    @Test
    void operationsWithoutASessionAreSeenAndKilledByTheirOwnerAlone() {
        ann.must("shop", "{create: 'queue', capped: true, size: 4096}");
        ann.must("shop", "{insert: 'queue', documents: [{}]}");
        long cursor = Wire.cursorId(ann.must("shop", "{find: 'queue', tailable: true, awaitData: true}"));
        ann.send("shop", "{getMore: NumberLong('" + cursor + "'), collection: 'queue', maxTimeMS: 80000}");
        Wire annAgain = scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop");
        String own = "{currentOp: 1, $ownOps: true, op: 'getmore', ns: 'shop.queue'}";
        Eventually.holds(
                "the owner sees it",
                () -> annAgain.must("admin", own).getArray("inprog").size() == 1);
        assertThat(bob.must("admin", own).getArray("inprog")).isEmpty();
        String nested =
                "{aggregate: 1, cursor: {}, pipeline: [{$currentOp: {}}, {$unionWith: {coll: '$cmd.aggregate', pipeline: [{$currentOp: {}}]}}]}";
        assertThat(bob.run("admin", nested).toJson()).doesNotContain("shop.queue");
        String prying =
                "{aggregate: 1, cursor: {}, pipeline: [{$currentOp: {}}, {$match: {$expr: {$toInt: '$command.collection'}}}]}";
        assertThat(bob.run("admin", prying).toJson()).doesNotContain("queue");

        int id = annAgain.must("admin", own)
                .getArray("inprog")
                .get(0)
                .asDocument()
                .getNumber("opid")
                .intValue();
        assertThat(bob.code("admin", "{killOp: 1, op: " + id + "}")).isEqualTo(13);
        annAgain.must("admin", "{killOp: 1, op: " + id + "}");
        // 4.2 notices the kill only when the wait ends.
        annAgain.must("shop", "{insert: 'queue', documents: [{}]}");
        assertThat(Wire.code(ann.read())).isEqualTo(11601);
    }

    @Test
    void sessionsAreListedAndKilledByOwner() {
        BsonValue started =
                ann.must("admin", "{startSession: 1}").getDocument("id").get("id");
        String list = "{aggregate: 1, cursor: {}, pipeline: [{$listLocalSessions: {}}]}";
        assertThat(Wire.batch(ann.must("admin", list)))
                .map(each -> each.getDocument("_id").get("id"))
                .containsExactly(started);
        assertThat(Wire.batch(bob.must("admin", list))).isEmpty();

        String transaction = Wire.session(1) + ", txnNumber: NumberLong(1), autocommit: false";
        ann.must("shop", "{insert: 'orders', documents: [{_id: 9}], startTransaction: true, " + transaction + "}");
        bob.must("admin", "{killSessions: []}");
        assertThat(bob.code("admin", "{commitTransaction: 1, " + transaction + "}"))
                .isEqualTo(251);
        ann.must("shop", "{find: 'orders', " + transaction + "}");
        ann.must("admin", "{killSessions: []}");
        assertThat(ann.code("admin", "{commitTransaction: 1, " + transaction + "}"))
                .isEqualTo(251);
        assertThat(boss.code("admin", "{killAllSessions: [{user: 'nobody', db: 'shop'}]}"))
                .isEqualTo(11);
    }

    @Test
    void aUuidIsJudgedByItsPresentName() {
        boss.must("admin", """
                {createRole: 'byUuid', roles: [], privileges: [{resource: {cluster: true}, actions: ['useUUID']},
                  {resource: {db: 'shop', collection: 'orders'}, actions: ['find', 'insert']}]}""");
        Wire cy = scene.keep(proxy.user(boss, "cy", "{role: 'byUuid', db: 'admin'}"));
        String uuid = "UUID('"
                + Wire.batch(boss.must("shop", "{listCollections: 1}"))
                        .get(0)
                        .getDocument("info")
                        .getBinary("uuid")
                        .asUuid()
                + "')";
        assertThat(Wire.batch(cy.must("shop", "{find: " + uuid + "}"))).hasSize(5);
        boss.must("admin", "{renameCollection: 'shop.orders', to: 'shop.secret'}");
        assertThat(cy.code("shop", "{find: " + uuid + "}")).isEqualTo(13);
        assertThat(cy.code("shop", "{explain: {count: " + uuid + "}}")).isEqualTo(13);
        assertThat(cy.code("admin", "{applyOps: [{op: 'i', ns: 'shop.orders', ui: " + uuid + ", o: {_id: 7}}]}"))
                .isEqualTo(13);
    }

    @Test
    void aClientCannotPushTheClusterClock() {
        long future = Instant.now().plus(Duration.ofDays(100)).getEpochSecond();
        BsonDocument command = BsonDocument.parse("{find: 'orders'}");
        command.put(
                "$clusterTime",
                bob.run("shop", command)
                        .getDocument("$clusterTime")
                        .append("clusterTime", new BsonTimestamp((int) future, 1)));
        assertThat((long) bob.run("shop", command)
                        .getDocument("$clusterTime")
                        .getTimestamp("clusterTime")
                        .getTime())
                .isLessThan(future);
    }

    @Test
    void listingsAreFilteredAcrossBatchesAndTheAccessControlWarningIsGone() {
        List.of("a", "b", "c").forEach(name -> boss.must("shop", "{create: '" + name + "'}"));
        boss.must(
                "shop",
                "{createRole: 'two', roles: [], privileges: [{resource: {db: 'shop', collection: 'a'}, actions: ['find']},"
                        + " {resource: {db: 'shop', collection: 'c'}, actions: ['insert']}]}");
        Wire cy = scene.keep(proxy.user(boss, "cy", "'two'"));
        BsonDocument first = cy.must(
                "shop", "{listCollections: 1, nameOnly: true, authorizedCollections: true, cursor: {batchSize: 1}}");
        BsonDocument rest = cy.must(
                "shop", "{getMore: NumberLong('" + Wire.cursorId(first) + "'), collection: '$cmd.listCollections'}");
        assertThat(Stream.of(first, rest)
                        .flatMap(reply -> Wire.batch(reply).stream())
                        .map(each -> each.getString("name").getValue()))
                .containsExactlyInAnyOrder("a", "c");
        assertThat(cy.run("admin", "{listDatabases: 1, filter: {$expr: {$toInt: '$name'}}}")
                        .toJson())
                .contains("shop")
                .doesNotContain("admin'");

        String log = "{getLog: 'startupWarnings'}";
        assertThat(scene.keep(new Wire(mongod.port)).must("admin", log).toJson())
                .contains("Access control is not enabled");
        assertThat(boss.must("admin", log).toJson()).doesNotContain("Access control is not enabled");
    }

    @Test
    void eachBatchOfAnExhaustCursorIsJudged() throws IOException {
        ann.must("shop", "{create: 'queue', capped: true, size: 4096}");
        ann.must("shop", "{insert: 'queue', documents: [{}]}");
        for (String change : List.of("{revokeRolesFromUser: '%s', roles: ['read']}", "{dropUser: '%s'}")) {
            String name = "u" + change.length();
            Wire reader = scene.keep(proxy.user(boss, name, "'read'"));
            long cursor = Wire.cursorId(reader.must("shop", "{find: 'queue', tailable: true, awaitData: true}"));
            reader.send(Wire.message(
                    1 << 16,
                    "shop",
                    BsonDocument.parse(
                            "{getMore: NumberLong('" + cursor + "'), collection: 'queue', maxTimeMS: 100}")));
            reader.readFrame();
            boss.must("shop", "{createUser: 'unrelated" + name + "', pwd: 'pw', roles: []}");
            ann.must("shop", "{insert: 'queue', documents: [{v: 'before" + name + "'}]}");
            ByteBuffer last;
            do {
                last = reader.readFrame();
            } while (!Wire.document(last).toJson().contains("before" + name));
            boss.must("shop", change.formatted(name));
            ann.must("shop", "{insert: 'queue', documents: [{v: 'after" + name + "'}]}");
            while (Wire.code(Wire.document(last)) != 13) {
                ByteBuffer next = reader.readFrame();
                assertThat(Wire.document(next).toJson()).doesNotContain("after" + name);
                assertThat(next.getInt(8)).as("it answers the reply before it").isEqualTo(last.getInt(4));
                last = next;
            }
            reader.must("admin", "{ping: 1}");
        }
        assertThat(proxy.get("/metrics")).contains("mongogate_cursors 0.0");
        proxy.stop();
        assertThat(proxy.records().toString()).contains("to execute command getMore: missing find on shop.queue");
    }

    /** The first batch is too large for the buffers on the way, so the second waits until the client reads. */
    @Test
    void eachBatchOfALegacyExhaustCursorIsJudged() {
        assumeFalse(mongod.release().isFrom(Release.V6_0), "the server has no legacy opcodes");
        BsonDocument large = BsonDocument.parse("{insert: 'large'}")
                .append(
                        "documents",
                        new BsonArray(List.of(new BsonDocument("pad", new BsonBinary(new byte[16_000_000])))));
        ann.run("shop", large);
        ann.run("shop", large);
        bob.send(Wire.frame(2004, 64, "shop.large", 0, 0, new BsonDocument()));
        Eventually.holds("the first batch is on its way", bob::hasInput);
        boss.must("shop", "{dropUser: 'bob'}");
        assertThat(bob.read()).containsKey("pad");
        assertThat(Wire.code(bob.read())).isEqualTo(13);
        bob.must("admin", "{ping: 1}");
    }

    @Test
    void anExhaustCursorStreamsToItsEnd() {
        long cursor = Wire.cursorId(ann.must("shop", "{find: 'orders', batchSize: 0}"));
        ann.send(Wire.message(
                1 << 16,
                "shop",
                BsonDocument.parse("{getMore: NumberLong('" + cursor + "'), collection: 'orders', batchSize: 2}")));
        assertThat(Stream.generate(ann::read)
                        .limit(3)
                        .map(reply -> Wire.batch(reply).size()))
                .containsExactly(2, 2, 1);
        ann.must("admin", "{ping: 1}");
        assertThat(proxy.get("/metrics")).contains("mongogate_cursors 0.0");
    }

    @Test
    void legacyOpcodesAreJudgedLikeCommands() {
        assumeFalse(mongod.release().isFrom(Release.V6_0), "the server has no legacy opcodes");
        bob.send(Wire.frame(2002, 0, "shop.orders", BsonDocument.parse("{_id: 7}")));
        assertThat(bob.must("shop", "{getLastError: 1}").getString("err").getValue())
                .contains("missing insert on shop.orders");
        ann.send(Wire.frame(2001, 0, "shop.orders", 0, BsonDocument.parse("{_id: 0}"), BsonDocument.parse("{a: 1}")));
        assertThat(ann.must("shop", "{getLastError: 1}").getNumber("n").intValue())
                .isEqualTo(1);

        ann.send(Wire.frame(2004, 0, "shop.orders", 0, 2, new BsonDocument()));
        long cursor = ann.readFrame().getLong(20);
        bob.send(Wire.frame(2005, 0, "shop.orders", 2, cursor));
        assertThat(Wire.code(bob.read())).isEqualTo(13);
        bob.send(Wire.frame(2007, 0, 1, cursor));
        bob.must("admin", "{ping: 1}");
        ann.send(Wire.frame(2005, 0, "shop.orders", 2, cursor));
        assertThat(ann.read()).isEqualTo(BsonDocument.parse("{_id: 2}"));
        ann.send(Wire.frame(2007, 0, 1, cursor));
        ann.send(Wire.frame(2005, 0, "shop.orders", 2, cursor));
        assertThat(ann.readFrame().getInt(16) & 1).as("cursor not found").isEqualTo(1);

        ann.send(Wire.frame(2004, 64, "shop.orders", 0, 2, new BsonDocument()));
        assertThat(Stream.generate(ann::readFrame).limit(2).map(reply -> reply.getInt(32)))
                .containsExactly(2, 3);
        ann.must("admin", "{ping: 1}");
        assertThat(proxy.get("/metrics")).contains("mongogate_cursors 0.0");
    }

    @Test
    void aCursorOutlivesItsProxyAndStaysItsOwners() {
        String more = "{getMore: NumberLong('"
                + Wire.cursorId(ann.must("shop", "{find: 'orders', batchSize: 1, " + Wire.session(1) + "}"))
                + "'), collection: 'orders', batchSize: 1, " + Wire.session(1) + "}";
        assertThat(bob.run("shop", more).toJson()).contains("was not created by the authenticated user");
        proxy.kill();
        proxy.restart();
        assertThat(scene.keep(new Wire(proxy.port)).loggedIn("bob", "shop").code("shop", more))
                .isEqualTo(43);
        assertThat(Wire.batch(
                        scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop").must("shop", more)))
                .containsExactly(BsonDocument.parse("{_id: 1}"));
    }

    @Test
    void aCursorThatIsPushedOutIsKilledOnTheBackend() {
        long bobs = Wire.cursorId(bob.must("shop", "{find: 'orders', batchSize: 1}"));
        IntStream.range(0, 6).forEach(i -> ann.must("shop", "{find: 'orders', batchSize: 1, noCursorTimeout: true}"));
        Eventually.holds(
                "the backend holds only what the gate knows",
                () -> boss.must("admin", "{serverStatus: 1}")
                                .getDocument("metrics")
                                .getDocument("cursor")
                                .getDocument("open")
                                .getNumber("total")
                                .intValue()
                        == 3);
        bob.must("shop", "{getMore: NumberLong('" + bobs + "'), collection: 'orders'}");
    }
}
