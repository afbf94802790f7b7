package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.mongodb.client.ClientSession;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.model.Aggregates;
import com.mongodb.client.model.DeleteOneModel;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.Indexes;
import com.mongodb.client.model.UpdateManyModel;
import com.mongodb.client.model.UpdateOneModel;
import com.mongodb.client.model.UpdateOptions;
import com.mongodb.client.model.Updates;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.bson.Document;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The keys that MongoDB does not have, where they depend on a connection, on time or on a real server. */
@OnEachVersion
class ExtendedRolesIT {
    private static final String POLICY = """
            roles:
              - role: tenant
                db: shop
                privileges:
                  - resource: {db: shop, collection: orders}
                    actions: [find, insert, update, remove, createIndex, listIndexes]
                    rows: {tenant: {$user: customData.tenant}}
                    hide: [card, ship.street]
                  - {resource: {db: shop, collection: items}, actions: [find, insert, update]}
              - role: daily
                db: admin
                privileges: [{resource: {dbPattern: "t_*", collectionPattern: "daily_*"}, actions: [find]}]
                deny:
                  - {resource: {db: t_secret, collection: ""}, actions: [anyAction]}
                  - {resource: {db: t_a, collection: daily_pay}, actions: [anyAction]}
              - {role: few, db: shop, roles: [readWrite], limits: {connections: 2, maxTimeMS: 200}}
              - {role: slow, db: shop, roles: [readWrite], limits: {commandsPerSecond: 1}}
            users:
              - {user: ann, db: shop, password: pw, roles: [tenant], customData: {tenant: acme}}
              - {user: job, db: admin, password: pw, roles: [daily]}
              - {user: all, db: admin, password: pw, roles: [daily, readAnyDatabase]}
              - {user: few, db: shop, password: pw, roles: [few]}
              - {user: slow, db: shop, password: pw, roles: [slow]}
            """;

    @RegisterExtension
    final Scene scene = new Scene();

    private Mongod mongod;
    private Wire backend;
    private Path policy;

    @BeforeEach
    void start() throws IOException {
        mongod = scene.keep(new ReplicaSet(scene.folder, "rs", 1)).primary();
        backend = scene.keep(new Wire(mongod.port));
        policy = scene.file("p.yaml", POLICY);
        backend.must("shop", "{insert: 'items', documents: [{_id: 'pen'}]}");
        backend.must("shop", """
                {insert: 'orders', documents: [{_id: 1, tenant: 'acme', sku: 'pen', card: 'SECRET', ship: [{street: 'SECRET'}]},
                  {_id: 2, tenant: 'acme', sku: 'ink', card: 'SECRET'}, {_id: 3, tenant: 'ACME', sku: 'SECRET'}]}""");
    }

    @Test
    void noExpressionChangesWhichRowsAPathThroughArraysCovers() throws Exception {
        List<String> rules = List.of("{a.b: x}", "{a.b: null}", "{a.b.c: x}", "{a.b: {$gt: 1}}");
        List<String> values = new ArrayList<>(List.of("'x'", "2", "null", "{}", "[]", "{$symbol: 'x'}"));
        for (String field : List.of("c", "b")) {
            List.copyOf(values)
                    .forEach(inner -> Stream.of("{F: V}", "{F: [V]}", "[{F: V}, 1]", "[[{F: V}]]", "[{F: [V]}, {}]")
                            .forEach(form -> values.add(form.replace("F", field).replace("V", inner))));
        }
        values.forEach(value -> backend.must("shop", "{insert: 'paths', documents: [{n: 1, a: " + value + "}]}"));
        StringBuilder text = new StringBuilder();
        for (int i = 0; i < rules.size(); i++) {
            text.append("""
                    ---
                    roles: [{role: r%1$d, db: shop, privileges: [{resource: {db: shop, collection: paths}, actions: [find, remove], rows: %2$s}]}]
                    users: [{user: u%1$d, db: shop, password: pw, roles: [r%1$d]}]
                    """.formatted(i, rules.get(i)));
        }
        Proxy gate = scene.proxy(mongod.uri(), "--policy", scene.file("paths.yaml", text.toString()));

        for (int i = 0; i < rules.size(); i++) {
            Wire user = as("u" + i, gate);
            String alwaysTrue = "{$expr: {$toInt: '$n'}}";
            String find = "{find: 'paths', batchSize: 1000, filter: %s}";
            List<BsonDocument> covered = Wire.batch(user.must("shop", find.formatted("{}")));
            List<BsonDocument> found = Wire.batch(user.must("shop", find.formatted(alwaysTrue)));

            assertThat(found).as(rules.get(i)).isNotEmpty().isSubsetOf(covered);
            // From 8.3 a null also matches where an array on the way has no document.
            assertThat(covered)
                    .as(rules.get(i))
                    .filteredOn(row -> !found.contains(row) && !row.toJson().contains("$symbol"))
                    .matches(missed -> missed.isEmpty() || mongod.release().isFrom(Release.V8_3));
            assertThat(user.must("shop", "{delete: 'paths', deletes: [{q: {$nor: [" + alwaysTrue + "]}, limit: 0}]}")
                            .getNumber("n")
                            .intValue())
                    .isZero();
        }
    }

    @Test
    void noErrorAndNoRetryShowsAHiddenValue() throws Exception {
        backend.must(
                "shop", "{createIndexes: 'orders', indexes: [{key: {sku: 1, card: 1}, name: 'both', unique: true}]}");
        backend.must("shop", "{collMod: 'orders', validator: {$or: [{card: 'x'}, {bad: null}]}}");
        Proxy gate = scene.proxy(mongod.uri(), "--policy", policy);
        Wire ann = as("ann", gate);
        List<String> replies = new ArrayList<>();
        Map<String, Integer> changes = Map.of("{sku: 'ink'}", 11000, "{'ship.city': 1}", 28, "{bad: 1}", 121);
        changes.forEach((set, code) -> {
            for (String command : List.of(
                    "{update: 'orders', updates: [{q: {_id: 1}, u: {$set: %s}}]}",
                    "{findAndModify: 'orders', query: {_id: 1}, update: {$set: %s}}")) {
                BsonDocument reply = ann.run("shop", command.formatted(set));
                assertThat(Wire.firstError(reply)).isEqualTo(code);
                replies.add(reply.toJson());
            }
        });
        ann.send(
                Wire.message(
                        2,
                        "shop",
                        BsonDocument.parse(
                                "{update: 'orders', updates: [{q: {_id: 1}, u: {$set: {sku: 'ink'}}}], writeConcern: {w: 0}}")));
        replies.add(ann.run("shop", "{getLastError: 1}").toJson());
        for (String collection : List.of("orders", "orders", "items")) {
            replies.add(ann.must(
                            "shop",
                            "{findAndModify: '%s', query: {}, sort: {_id: 1}, update: {$inc: {n: 1}}, txnNumber: NumberLong(1), %s}"
                                    .formatted(collection, Wire.session(1)))
                    .toJson());
        }

        assertThat(replies)
                .noneMatch(reply -> reply.contains("SECRET"))
                .anyMatch(reply -> reply.contains("E11000 duplicate key error"));
        assertThat(Wire.batch(backend.must("shop", "{find: 'orders', filter: {n: 1}}")))
                .as("the retry was no second write")
                .hasSize(1);
    }

    @Test
    void noFilterIsMovedAheadOfWhatHidesEvenFromOutsideAJoin() {
        Wire ann = as("ann", scene.proxy(mongod.uri(), "--policy", policy));
        String guess = "{$match: {$expr: {$in: [{k: 'card', v: 'SECRET'}, {$objectToArray: %s}]}}}";
        String failing = "{$match: {$expr: {$convert: {input: {$cond: [{$eq: ['$_id', 3]}, '$sku', 0]}, to: 'int'}}}}";
        String graph =
                "{$graphLookup: {from: 'orders', startWith: '$_id', connectFromField: 'sku', connectToField: 'sku', as: 'j'}}";
        String join = "{$lookup: {from: 'orders', as: 'j', pipeline: []}}, {$unwind: '$j'}";
        List<String> commands = new ArrayList<>(List.of(
                "'orders', pipeline: [" + guess.formatted("'$$ROOT'"),
                "'orders', pipeline: [" + failing,
                "'items', pipeline: [" + join + ", " + guess.formatted("'$j'"),
                "'items', pipeline: [" + join + ", " + failing.replaceAll("'\\$", "'\\$j."),
                "'items', pipeline: [" + graph + ", "
                        + guess.formatted("{$let: {vars: {all: '$$ROOT'}, in: {$arrayElemAt: ['$$all.j', 0]}}}")));
        if (mongod.release().isFrom(Release.V4_4)) {
            for (String filter : List.of(guess.formatted("'$$ROOT'"), failing)) {
                commands.add("'items', pipeline: [{$unionWith: 'orders'}, " + filter);
            }
        }

        assertThat(commands)
                .allSatisfy(
                        command -> assertThat(Wire.batch(ann.must("shop", "{aggregate: " + command + "], cursor: {}}")))
                                .isEmpty());
    }

    @Test
    void aDriverWorksInTransactionsAndBatchesAndItsFiltersUseIndexes() throws Exception {
        Proxy gate = scene.proxy(mongod.uri(), "--policy", policy);
        MongoClient client = scene.keep(gate.client("ann:pw", "shop"));
        MongoCollection<Document> orders = client.getDatabase("shop").getCollection("orders");
        orders.createIndex(Indexes.ascending("tenant", "n"));
        orders.insertMany(IntStream.range(0, 2000)
                .mapToObj(n -> new Document("tenant", "acme").append("n", n).append("tags", List.of(1, 2)))
                .toList());
        try (ClientSession session = client.startSession()) {
            session.withTransaction(() -> orders.bulkWrite(
                    session,
                    List.of(
                            new UpdateOneModel<>(
                                    Filters.eq("n", 5000), Updates.set("sku", "new"), new UpdateOptions().upsert(true)),
                            new UpdateManyModel<>(Filters.exists("n", false), Updates.set("old", true)),
                            new DeleteOneModel<>(Filters.eq("_id", 3)))));
        }
        assertThat(Wire.batch(backend.must(
                        "shop", "{find: 'orders', filter: {$or: [{old: true}, {n: 5000}, {_id: 3}]}, sort: {_id: 1}}")))
                .map(row -> row.getString("tenant").getValue() + row.containsKey("old"))
                .containsExactly("acmetrue", "acmetrue", "ACMEfalse", "acmefalse");

        backend.must("shop", "{profile: 2}");
        orders.find(Filters.eq("n", 7)).first();
        orders.find()
                .sort(new Document("n", -1))
                .projection(new Document("ship", 1))
                .first();
        orders.countDocuments(Filters.lt("n", 3));
        orders.aggregate(List.of(Aggregates.match(Filters.eq("n", 7)), Aggregates.unwind("$tags")))
                .first();
        orders.updateOne(Filters.and(Filters.eq("n", 7), Filters.eq("tags", 2)), Updates.set("tags.$", 3));
        assertThat(Wire.batch(backend.must("shop", "{find: 'system.profile', filter: {ns: 'shop.orders'}}")))
                .hasSize(5)
                .allSatisfy(operation -> assertThat(
                                operation.getNumber("docsExamined").intValue())
                        .as("%s", operation)
                        .isLessThan(20));
        gate.stop();
        assertThat(gate.records().toString()).contains("\"rewritten\": true");
    }

    @Test
    void aCollectionsOwnCollationDoesNotWidenTheRows() {
        backend.must("shop", "{drop: 'orders'}");
        backend.must("shop", "{create: 'orders', collation: {locale: 'en', strength: 2}}");
        backend.must(
                "shop",
                "{insert: 'orders', documents: [{_id: 1, tenant: 'acme', sku: 'PEN'}, {_id: 2, tenant: 'ACME', sku: 'pen'}]}");

        assertThat(Wire.batch(as("ann", scene.proxy(mongod.uri(), "--policy", policy))
                        .must("shop", "{find: 'orders', filter: {sku: 'pen'}}")))
                .map(row -> row.getInt32("_id").getValue())
                .containsExactly(1);
    }

    @Test
    void aCursorMovesToAnotherGateButDoesNotOutliveItsRules() throws Exception {
        Proxy gate = scene.proxy(mongod.uri(), "--policy", policy);
        Wire ann = as("ann", gate);
        Supplier<String> open = () -> "{getMore: NumberLong('%d'), collection: 'orders', %s}"
                .formatted(
                        Wire.cursorId(ann.must("shop", "{find: 'orders', batchSize: 1, " + Wire.session(1) + "}")),
                        Wire.session(1));
        Proxy other = scene.proxy(mongod.uri(), "--policy", policy);
        assertThat(Wire.batch(as("ann", other).must("shop", open.get()))).hasSize(1);
        String before = open.get();

        scene.file("p.yaml", POLICY.replace("tenant: acme", "tenant: ACME"));
        Eventually.holds(
                "both have reloaded",
                () -> Stream.of(gate, other).allMatch(each -> each.output().contains("Reloaded")));
        assertThat(ann.run("shop", before).toJson()).contains("opened under other rows");
        assertThat(as("ann", other).code("shop", before)).isEqualTo(43);
    }

    @Test
    void observeModeChangesNothingAndLogsWhatItWould() throws Exception {
        Proxy gate = scene.proxy(mongod.uri(), "--policy", policy, "--mode", "observe", "--audit", "denied");
        Wire ann = as("ann", gate);

        long cursor = Wire.cursorId(ann.must("shop", "{find: 'orders', batchSize: 0}"));
        assertThat(Wire.batch(ann.must("shop", "{getMore: NumberLong('" + cursor + "'), collection: 'orders'}")))
                .isEqualTo(Wire.batch(backend.must("shop", "{find: 'orders'}")));
        ann.must("shop", "{insert: 'orders', documents: [{tenant: 'other'}]}");
        gate.stop();
        assertThat(gate.records())
                .filteredOn(record -> record.containsKey("verdict"))
                .map(record -> record.getString("verdict").getValue() + " " + record.containsKey("wouldBeRestricted"))
                .containsExactly("allowed true", "allowed true", "would be denied false");
    }

    @Test
    void listingsAndRolesInfoKnowPatternsAndDenials() {
        Stream.of("t_a.daily_1", "t_a.daily_pay", "t_a.other", "t_secret.daily_1")
                .map(Resource::parse)
                .forEach(each -> backend.must(each.db(), "{create: '" + each.collection() + "'}"));
        Proxy gate = scene.proxy(mongod.uri(), "--policy", policy);
        Wire job = scene.keep(new Wire(gate.port)).loggedIn("job", "admin");
        Wire all = scene.keep(new Wire(gate.port)).loggedIn("all", "admin");

        assertThat(names(job.must("admin", "{listDatabases: 1}").getArray("databases")))
                .containsExactly("t_a");
        assertThat(names(all.must("admin", "{listDatabases: 1}").getArray("databases")))
                .contains("t_a", "shop")
                .doesNotContain("t_secret");
        assertThat(names(Wire.batch(
                        job.must("t_a", "{listCollections: 1, nameOnly: true, authorizedCollections: true}"))))
                .containsExactly("daily_1");
        assertThat(names(Wire.batch(all.must("t_a", "{listCollections: 1}"))))
                .containsExactlyInAnyOrder("daily_1", "other");
        assertThat(job.must("admin", "{rolesInfo: 'daily', showPrivileges: true}")
                        .toJson())
                .contains("\"dbPattern\": \"t_*\"", "\"deny\": [");
    }

    @Test
    void aUserOrARoleEndsOnOpenConnectionsAndCursors() throws Exception {
        Proxy gate = scene.proxy(mongod.uri(), "--policy", policy);
        String users =
                "  - {user: temp, db: shop, password: pw, roles: [read], until: %1$s}\n  - {user: lent, db: shop, password: pw, roles: [{role: read, db: shop, until: %1$s}]}\n";
        scene.file("p.yaml", POLICY + users.formatted("2999-01-01T00:00Z"));
        Eventually.holds("the users exist", () -> gate.output().contains("Reloaded"));
        Wire temp = as("temp", gate);
        Wire lent = as("lent", gate);
        long cursor = Wire.cursorId(lent.must("shop", "{find: 'orders', batchSize: 1}"));

        Instant end = Instant.now().plusSeconds(3);
        scene.file("p.yaml", POLICY + users.formatted(end));
        Eventually.holds("the user ends", () -> temp.code("shop", "{find: 'items'}") == 13);
        assertThat(Instant.now()).isAfterOrEqualTo(end.truncatedTo(ChronoUnit.MILLIS));
        assertThat(temp.run("shop", "{find: 'items'}").toJson()).contains("the user temp@shop ended at");
        assertThat(lent.run("shop", "{getMore: NumberLong('" + cursor + "'), collection: 'orders'}")
                        .toJson())
                .contains("the role read@shop ended at");
        assertThat(scene.keep(new Wire(gate.port)).login("temp", "shop", "pw")).isEqualTo(18);
    }

    @Test
    void limitsHoldForEachUserAcrossItsConnections() {
        Proxy gate = scene.proxy(mongod.uri(), "--policy", policy);
        Wire first = as("few", gate);
        Wire second = as("few", gate);
        assertThat(scene.keep(new Wire(gate.port)).login("few", "shop", "pw")).isEqualTo(18);
        second.close();
        Eventually.holds(
                "there is room for another",
                () -> scene.keep(new Wire(gate.port)).login("few", "shop", "pw") == 0);

        String fanOut = "{$project: {n: {$range: [0, 5000]}}}, {$unwind: '$n'}, ";
        assertThat(first.code(
                        "shop", "{aggregate: 'orders', cursor: {}, pipeline: [" + fanOut.repeat(3) + "{$count: 'n'}]}"))
                .isEqualTo(50);
        long stream =
                Wire.cursorId(first.must("shop", "{aggregate: 'orders', pipeline: [{$changeStream: {}}], cursor: {}}"));
        IntStream.range(0, 2)
                .forEach(i -> first.must(
                        "shop", "{getMore: NumberLong('" + stream + "'), collection: 'orders', maxTimeMS: 400}"));

        List<Wire> crowd = Stream.generate(() -> as("slow", gate)).limit(12).toList();
        crowd.forEach(wire -> wire.send(
                "shop",
                "{insert: 'items', documents: [{}], txnNumber: NumberLong(1), " + Wire.session(crowd.indexOf(wire))
                        + "}"));
        List<BsonDocument> replies = crowd.stream().map(Wire::read).toList();
        List<BsonDocument> turnedAway =
                replies.stream().filter(reply -> Wire.code(reply) == 462).toList();
        assertThat(turnedAway)
                .isNotEmpty()
                .allSatisfy(reply -> assertThat(reply.toJson())
                        .contains("SystemOverloadedError", "RetryableError", "RetryableWriteError"));
        assertThat(backend.must("shop", "{count: 'items'}").getNumber("n").intValue())
                .isEqualTo(1 + replies.size() - turnedAway.size())
                .isGreaterThan(2);
    }

    @Test
    void handoverNamesEachKeyThatItCannotCarryOver() throws Exception {
        assertThat(Cli.run(scene.folder, "handover", "--policy", policy, "--backend", mongod.uri())
                        .expecting(1))
                .contains(
                        "rows and hide on shop.orders",
                        "dbPattern",
                        "deny of",
                        "limits: connections",
                        "nothing was written");
    }

    @Test
    void mongooseAndMongoshWorkUnchanged() throws Exception {
        assumeTrue(mongod.release().isFrom(Release.V4_4), "mongosh needs 4.4");
        String mongoose = Installed.nodePackage("mongosh", "mongoose").toString();
        backend.must(
                "shop",
                "{createIndexes: 'orders', indexes: [{key: {tenant: 1, sku: 1}, name: 'tenant_1_sku_1', unique: true, background: true}]}");
        String uri = "mongodb://ann:pw@"
                + scene.proxy(mongod.uri(), "--policy", policy).address() + "/shop";

        assertThat(Mongosh.run(
                        scene.folder,
                        uri,
                        Installed.CLIENT_SCRIPTS.resolve("tenant-mongosh.js").toString()))
                .isEqualTo("passed\n");
        assertThat(Child.run(
                        scene.folder,
                        "node",
                        Installed.CLIENT_SCRIPTS.resolve("tenant-mongoose.js").toString(),
                        mongoose,
                        uri))
                .isEqualTo("passed\n");
        assertThat(Wire.batch(
                        backend.must("shop", "{find: 'orders', filter: {$or: [{card: 'SECRET'}, {sku: 'SECRET'}]}}")))
                .hasSize(3);
    }

    private Wire as(String user, Proxy gate) {
        return scene.keep(new Wire(gate.port)).loggedIn(user, "shop");
    }

    private static Stream<String> names(List<? extends BsonValue> listed) {
        return listed.stream().map(each -> each.asDocument().getString("name").getValue());
    }
}
