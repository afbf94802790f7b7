package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.mongodb.client.ClientSession;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.gridfs.GridFSBucket;
import com.mongodb.client.gridfs.GridFSBuckets;
import com.mongodb.client.model.InsertOneOptions;
import com.mongodb.client.model.UpdateOptions;
import dev.mongogate.core.model.Release;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.UUID;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.bson.BsonObjectId;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.bson.UuidRepresentation;
import org.bson.types.ObjectId;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The tenant of a request, stamps, and what applications do at start and on save. The generators try the rest. */
@OnEachVersion
class TenantsIT {
    private static final Path EXAMPLE = Path.of("../examples/tenants").toAbsolutePath();
    private static final String POLICY = """
            roles:
              - role: app
                db: shop
                privileges:
                  - resource: {db: shop, collection: orders}
                    actions: [find, insert, update, remove, changeStream, createCollection, createIndex, collStats]
                    rows: {tenant: {$context: tenant}, deleted: {$ne: true}}
                    stamp: true
                    hide: [margin, ship.street]
                    mask: {card: last4, email: hash}
                  - resource: {db: shop, collection: people}
                    actions: [find, changeStream]
                    show: [homes.phone]
                    mask: {homes.phone: redact}
              - role: files
                db: shop
                privileges:
                  - resource: {db: shop, collectionPattern: "fs.*"}
                    actions: [find, insert, update, remove, listIndexes, createIndex]
                    rows: {metadata.owner: {$user: user}}
                    stamp: true
            users:
              - {user: app, db: shop, password: pw, roles: [app]}
              - {user: ann, db: shop, password: pw, roles: [files]}
              - {user: bob, db: shop, password: pw, roles: [files]}
            """;

    @RegisterExtension
    final Scene scene = new Scene();

    private Mongod server;
    private Wire backend;
    private Proxy gate;
    private Wire app;

    @BeforeEach
    void start() {
        server = scene.keep(new ReplicaSet(scene.folder, "rs", 1)).primary();
        backend = scene.keep(new Wire(server.port));
    }

    /** One test, since a replica set takes longer to start than all of this to run. */
    @Test
    void eachCommandIsHeldToTheTenantThatItNames() throws Exception {
        gate = scene.proxy(server.uri(), "--policy", scene.file("p.yaml", POLICY));
        app = scene.keep(new Wire(gate.port)).loggedIn("app", "shop");
        must(
                "acme",
                "insert: 'orders', documents: [{_id: 1, name: 'red pen', card: '4111111111111234', email: 'a@acme'}, {_id: 2, name: 'pen'}, {_id: 3}]");
        must("globex", "insert: 'orders', documents: [{_id: 4, name: 'pen', email: 'a@acme'}]");
        backend.must(
                "shop",
                "{update: 'orders', updates: [{q: {_id: 1}, u: {$set: {margin: 3, ship: {city: 'Oslo', street: 'Main'}}}}]}");

        cursorsAndTransactionsKeepTheirContext();
        savingBackKeepsWhatIsHidden();
        aReplacementUpsertTakesNothingFromItsFilter();
        anUpsertMayListItsTenant();
        aCollectionWithOptionsIsSaidToExist();
        indexesAndSearch();
        changeStreamsNeedImages();
        aFullBatchIsStamped();
        gridFsKeepsEachLoginsFiles();
        assertThat(gate.records())
                .filteredOn(record -> record.containsKey("context"))
                .extracting(record ->
                        record.getDocument("context").getString("tenant").getValue())
                .contains("acme", "globex");
    }

    private void cursorsAndTransactionsKeepTheirContext() {
        String more = "getMore: NumberLong('" + Wire.cursorId(must("acme", "find: 'orders', batchSize: 0"))
                + "'), collection: 'orders', batchSize: 1";
        assertThat(refusal("globex", more)).contains("its cursor began with");
        assertThat(Wire.batch(app.must("shop", "{" + more + "}"))).hasSize(1);
        assertThat(Wire.batch(must("acme", more))).hasSize(1);

        String transaction = Wire.session(1) + ", txnNumber: NumberLong(1), autocommit: false";
        must("acme", "insert: 'orders', documents: [{_id: 5}], startTransaction: true, " + transaction);
        assertThat(refusal("globex", "find: 'orders', " + transaction)).contains("its transaction began with");
        assertThat(app.code("shop", "{find: 'orders', " + transaction + "}")).isEqualTo(13);
        app.must("admin", "{commitTransaction: 1, " + transaction + "}");
        assertThat(stored(5)).isEqualTo(BsonDocument.parse("{_id: 5, tenant: 'acme'}"));
        must(
                "globex",
                "delete: 'orders', deletes: [{q: {_id: 5}, limit: 1}], txnNumber: NumberLong(2), " + Wire.session(1));
        assertThat(stored(5)).isNotNull();
        assertThat(app.code("admin", "{aggregate: 1, cursor: {}, pipeline: [{$currentOp: {idleCursors: true}}]}"))
                .isEqualTo(13);
    }

    private void savingBackKeepsWhatIsHidden() {
        BsonDocument before = stored(1);
        BsonDocument seen = Wire.batch(must("acme", "find: 'orders', filter: {card: '****1234'}"))
                .get(0);
        assertThat(must("acme", "findAndModify: 'orders', query: {_id: 1}, update: " + seen.toJson())
                        .get("value"))
                .isEqualTo(seen);
        seen.keySet().removeAll(List.of("ship", "_id"));
        assertThat(must("acme", "update: 'orders', updates: [{q: {_id: 1}, u: {$set: " + seen.toJson() + "}}]")
                        .getInt32("nModified")
                        .getValue())
                .isZero();
        assertThat(stored(1).toJson()).isEqualTo(before.toJson());

        assertThat(refusal("acme", "update: 'orders', updates: [{q: {_id: 1}, u: {card: '5555'}}]"))
                .contains("masked field \"card\"");
        String unpipelined = "getMore: NumberLong('"
                + Wire.cursorId(must("acme", "find: 'orders', filter: {_id: 1}, batchSize: 0, noCursorTimeout: true"))
                + "'), collection: 'orders'";
        assertThat(Wire.batch(must("acme", unpipelined)))
                .isEqualTo(Wire.batch(must("acme", "find: 'orders', filter: {_id: 1}")));
        must("acme", "update: 'orders', updates: [{q: {_id: 7}, u: {$setOnInsert: {ship: {}}}, upsert: true}]");
        assertThat(must("acme", "count: 'orders', query: {card: /^4111/}")
                        .getInt32("n")
                        .getValue())
                .isZero();
        must(
                "acme",
                "update: 'orders', updates: [{q: {_id: 1}, u: {name: 'blue pen'}}, {q: {_id: 6}, u: {name: 'ink'}, upsert: true}]");
        before.getDocument("ship").remove("city");
        assertThat(stored(1)).isEqualTo(before.append("name", new BsonString("blue pen")));
        assertThat(stored(6)).isEqualTo(BsonDocument.parse("{_id: 6, name: 'ink', tenant: 'acme'}"));
    }

    private void aReplacementUpsertTakesNothingFromItsFilter() {
        String upsert = "update: 'orders', updates: [{q: {_id: 8, %s}, u: {%s}, upsert: true}]";
        for (String filter : List.of(
                "tags: {$all: ['a', 'b']}",
                "$and: [{tags: 'a'}, {$or: [{tags: 'b'}]}]",
                "tenant: {$in: ['acme']}",
                "'ship.city': 'Oslo'")) {
            for (String fields : List.of("name: 'ink'", "ship: [{city: 'Oslo'}], tags: ['a', 'b']")) {
                must("acme", upsert.formatted(filter, fields));
                assertThat(stored(8))
                        .as(filter)
                        .isEqualTo(BsonDocument.parse("{_id: 8, tenant: 'acme', " + fields + "}"));
                if (fields.startsWith("ship")) {
                    assertThat(must("acme", upsert.formatted(filter, fields)))
                            .containsEntry("n", new BsonInt32(1))
                            .doesNotContainKey("upserted");
                }
                must("acme", "delete: 'orders', deletes: [{q: {_id: 8}, limit: 1}]");
            }
        }
    }

    private void anUpsertMayListItsTenant() {
        for (String change : List.of("{$set: {name: 'ink'}}", "[{$set: {name: 'ink'}}]")) {
            String upsert = "update: 'orders', updates: [{q: {_id: 8, tenant: {$in: ['acme']}}, u: " + change
                    + ", upsert: true}]";
            assertThat(refusal("globex", upsert)).contains("contradicts the row filter");
            assertThat(must("acme", upsert)).containsKey("upserted");
            assertThat(must("acme", upsert))
                    .containsEntry("n", new BsonInt32(1))
                    .doesNotContainKey("upserted");
            assertThat(stored(8)).isEqualTo(BsonDocument.parse("{_id: 8, tenant: 'acme', name: 'ink'}"));
            must("acme", "delete: 'orders', deletes: [{q: {_id: 8}, limit: 1}]");
        }
    }

    private void aCollectionWithOptionsIsSaidToExist() {
        String options = ": 'orders', validator: {never: {$exists: false}}}";
        assertThat(app.code("shop", "{create" + options)).isEqualTo(13);
        backend.must("shop", "{collMod" + options);
        assertThat(app.code("shop", "{create" + options)).isEqualTo(48);
    }

    private void indexesAndSearch() {
        String unique = "{createIndexes: 'orders', indexes: [{key: {%s_id: 1, name: 1}, name: 'u', unique: true}]}";
        assertThat(app.code("shop", unique.formatted(""))).isEqualTo(13);
        app.must("shop", unique.formatted("tenant: 1, "));
        String text = "{createIndexes: 'orders', indexes: [{key: {%s: 'text'}, name: 'words'}]}";
        backend.must("shop", text.formatted("name"));
        app.must("shop", text.formatted("name"));
        String search =
                "find: 'orders', filter: {$text: {$search: 'pen'}}, projection: {s: {$meta: 'textScore'}}, sort: {s: {$meta: 'textScore'}}";
        assertThat(Wire.batch(must("acme", search)))
                .extracting(row -> row.getInt32("_id").getValue() + " " + row.isDouble("s") + " " + row.get("margin"))
                .containsExactly("2 true null", "1 true null");
        backend.must("shop", "{dropIndexes: 'orders', index: 'words'}");
        backend.must("shop", text.formatted("tenant: 1, name"));
        must("acme", "update: 'orders', updates: [{q: {_id: 2}, u: {$set: {sizes: [1, 2]}}}]");
        String bySize = "{$text: {$search: 'pen'}, sizes: {$gt: 1}}";
        must("acme", "update: 'orders', updates: [{q: " + bySize + ", u: {$inc: {'sizes.$': 1}}}]");
        assertThat(stored(2).get("sizes")).isEqualTo(BsonArray.parse("[1, 3]"));
        // Later servers take no positional projection beside a search.
        if (!server.release().isFrom(Release.V4_4)) {
            assertThat(Wire.batch(must("acme", "find: 'orders', projection: {'sizes.$': 1}, filter: " + bySize)))
                    .containsExactly(BsonDocument.parse("{_id: 2, sizes: [3]}"));
        }
        backend.must("shop", "{dropIndexes: 'orders', index: 'words'}");
        backend.must("shop", text.formatted("email"));
        assertThat(refusal("acme", search)).contains("$text searches an index of \"email\"");
        backend.must("shop", "{dropIndexes: 'orders', index: 'words'}");
        assertThat(refusal("acme", "explain: {find: 'orders'}")).contains("depend on other rows");
        assertThat(refusal("acme", "collStats: 'orders'")).contains("countDocuments");

        backend.must("shop", "{createIndexes: 'orders', indexes: [{key: {tenant: 1, qty: 1}, name: 'q'}]}");
        for (String command : List.of(
                "find: 'orders', filter: {F}",
                "count: 'orders', query: {F}",
                "aggregate: 'orders', cursor: {}, pipeline: [{$match: {F}}]",
                "update: 'orders', updates: [{q: {F}, u: {$set: {a: 1}}, multi: true}]",
                "delete: 'orders', deletes: [{q: {F}, limit: 0}]")) {
            assertThat(plan(() -> must("acme", command.replace("F", "qty: 7"))))
                    .as(command)
                    .contains("IXSCAN")
                    .isEqualTo(plan(() -> backend.must(
                            "shop", "{" + command.replace("F", "tenant: 'acme', deleted: {$ne: true}, qty: 7") + "}")));
        }
    }

    private String plan(Runnable command) {
        backend.must("shop", "{profile: 2}");
        command.run();
        backend.must("shop", "{profile: 0}");
        BsonDocument entry = Wire.batch(
                        backend.must(
                                "shop",
                                "{find: 'system.profile', filter: {ns: 'shop.orders', planSummary: {$exists: true}}, sort: {$natural: -1}, limit: 1}"))
                .get(0);
        return entry.getString("planSummary").getValue() + ", " + entry.get("keysExamined") + ", "
                + entry.get("docsExamined");
    }

    private void changeStreamsNeedImages() {
        String watch = "aggregate: 'orders', cursor: {}, pipeline: [{$changeStream: {}}]";
        boolean hasImages = server.release().isFrom(Release.V6_0);
        assertThat(refusal("acme", watch))
                .contains(
                        hasImages
                                ? "{collMod: \"orders\", changeStreamPreAndPostImages: {enabled: true}}"
                                : "only from MongoDB 6.0");
        assertThat(refusal("acme", watch.replace("'orders'", "1"))).contains("one collection at a time");
        if (hasImages) {
            anEventHasNoTraceOfAHiddenElement(watch.replace("orders", "people"));
        }
    }

    private void anEventHasNoTraceOfAHiddenElement(String watch) {
        backend.must("shop", "{create: 'people', changeStreamPreAndPostImages: {enabled: true}}");
        String more = "getMore: NumberLong('" + Wire.cursorId(must("acme", watch)) + "'), collection: 'people'";
        backend.must("shop", "{insert: 'people', documents: [{_id: 1, homes: ['none', {phone: '555'}]}]}");
        List<BsonDocument> events = List.of();
        for (int tries = 0; events.isEmpty() && tries < 60; tries++) {
            events = Wire.batch(must("acme", more));
        }
        assertThat(events)
                .extracting(event -> event.get("fullDocument"))
                .containsExactly(BsonDocument.parse("{_id: 1, homes: [{phone: '****'}]}"));
    }

    /** The documents fill the command's body, as the Node driver sends them, and have no room there for their stamps. */
    private void aFullBatchIsStamped() {
        BsonDocument row = new BsonDocument("pad", new BsonBinary(new byte[(16 << 20) / 2000 - 25]));
        String tenant = "x".repeat(200);
        BsonDocument insert =
                BsonDocument.parse("{insert: 'orders', comment: {mongogate: {tenant: '" + tenant + "'}}}");
        assertThat(app.run("shop", insert.append("documents", new BsonArray(Collections.nCopies(2000, row))))
                        .get("n"))
                .isEqualTo(new BsonInt32(2000));
        assertThat(must(tenant, "count: 'orders'").getInt32("n").getValue()).isEqualTo(2000);
    }

    private void gridFsKeepsEachLoginsFiles() {
        GridFSBucket ann = GridFSBuckets.create(
                        scene.keep(gate.client("ann:pw", "shop")).getDatabase("shop"))
                .withChunkSizeBytes(4);
        GridFSBucket bob =
                GridFSBuckets.create(scene.keep(gate.client("bob:pw", "shop")).getDatabase("shop"));
        ObjectId id = ann.uploadFromStream("plan", new ByteArrayInputStream("ann's plan".getBytes(UTF_8)));
        bob.uploadFromStream("plan", new ByteArrayInputStream("bob's plan".getBytes(UTF_8)));
        assertThatThrownBy(() -> bob.delete(id)).hasMessageContaining("No file found");
        ByteArrayOutputStream read = new ByteArrayOutputStream();
        ann.downloadToStream("plan", read);
        bob.downloadToStream("plan", read);
        assertThat(read.toString(UTF_8)).isEqualTo("ann's planbob's plan");
    }

    @Test
    void theExampleAndOtherClientsKeepTenantsApartWithThePoolOnAndOff() throws Exception {
        assumeTrue(server.release().isFrom(Release.V6_0), "the example has a change stream");
        Path policy = scene.file(
                "p.yaml",
                Files.readString(EXAMPLE.resolve("policy.yaml")).replace("passwordEnv: APP_PASSWORD", "password: pw"));
        for (int pool : List.of(0, 16)) {
            int tenants = pool == 0 ? 1000 : Integer.getInteger("pooled.tenants", 100);
            backend.must("shop", "{dropDatabase: 1}");
            gate = scene.proxy(server.uri(), "--policy", policy, "--backend-pool", pool);
            String uri = "mongodb://app:pw@" + gate.address() + "/shop";
            assertThat(Child.run(
                            scene.folder,
                            "env",
                            "NODE_PATH="
                                    + Installed.nodePackage("mongosh", "mongoose")
                                            .getParent(),
                            "node",
                            Installed.CLIENT_SCRIPTS
                                    .resolve("thousand-tenants.js")
                                    .toString(),
                            uri,
                            String.valueOf(tenants)))
                    .contains("passed");
            assertThat(backend.must("shop", "{count: 'products', query: {stock: 11}}")
                            .getInt32("n")
                            .getValue())
                    .isEqualTo(tenants);
            assertThat(backend.must("shop", "{count: 'orders', query: {card: /^4111/}}")
                            .getInt32("n")
                            .getValue())
                    .isEqualTo(tenants - 3);

            javaDriver(scene.keep(gate.client("app:pw", "shop")));
            assertThat(Mongosh.run(
                            scene.folder,
                            uri,
                            Installed.CLIENT_SCRIPTS
                                    .resolve("tenants-mongosh.js")
                                    .toString()))
                    .contains("sh-a 11, sh-a 12, sh-a 13, sh-b 1, sh-b 2, 13");
            assertThat(Child.run(
                            scene.folder,
                            Installed.pythonWith("pymongo"),
                            Installed.CLIENT_SCRIPTS.resolve("tenants.py").toString(),
                            uri))
                    .contains("passed");
        }
    }

    private static void javaDriver(MongoClient client) {
        MongoCollection<BsonDocument> notes = client.getDatabase("shop").getCollection("notes", BsonDocument.class);
        List<BsonValue> tenants = List.of(
                new BsonObjectId(),
                new BsonBinary(UUID.randomUUID()),
                new BsonBinary(UUID.randomUUID(), UuidRepresentation.JAVA_LEGACY),
                new BsonInt64(7));
        Function<BsonValue, BsonDocument> as =
                tenant -> new BsonDocument("mongogate", new BsonDocument("tenant", tenant));
        for (BsonValue tenant : tenants) {
            try (ClientSession session = client.startSession()) {
                session.withTransaction(() -> {
                    IntStream.range(0, 3)
                            .forEach(n -> notes.insertOne(
                                    session, new BsonDocument(), new InsertOneOptions().comment(as.apply(tenant))));
                    return notes.updateMany(
                            session,
                            new BsonDocument(),
                            BsonDocument.parse("{$inc: {n: 1}}"),
                            new UpdateOptions().comment(as.apply(tenant)));
                });
            }
        }
        for (BsonValue tenant : tenants) {
            assertThat(notes.find().comment(as.apply(tenant)).batchSize(1).into(new ArrayList<>()))
                    .hasSize(3)
                    .allMatch(note -> note.get("tenant").equals(tenant)
                            && note.getInt32("n").getValue() == 1);
        }
        assertThatThrownBy(notes::countDocuments).hasMessageContaining("the context");
    }

    private BsonDocument stored(int id) {
        return Wire.batch(backend.must("shop", "{find: 'orders', filter: {_id: " + id + "}}")).stream()
                .findAny()
                .orElse(null);
    }

    private BsonDocument must(String tenant, String command) {
        return app.must("shop", as(tenant, command));
    }

    private String refusal(String tenant, String command) {
        BsonDocument reply = app.run("shop", as(tenant, command));
        assertThat(Wire.code(reply)).as("%s", reply).isEqualTo(13);
        return reply.getString("errmsg").getValue();
    }

    private static String as(String tenant, String command) {
        return "{" + command + ", comment: {mongogate: {tenant: '" + tenant + "'}}}";
    }
}
