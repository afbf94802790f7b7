package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.mongodb.client.MongoCollection;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.Updates;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.model.Release;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.bson.Document;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** MongoDB's own tools, and drivers at their limits. */
@OnEachVersion
class ToolsIT {
    private static final String CLERK =
            "{createRole: 'clerk', roles: [], privileges: [{resource: {db: 'shop', collection: 'orders'}, actions: ['find']}]}";

    @RegisterExtension
    final Scene scene = new Scene();

    private Mongod mongod;
    private Proxy proxy;
    private Wire boss;

    @ParameterizedTest
    @ValueSource(strings = {"local", "backend"})
    void dataUsersAndRolesSurviveADumpAndARestore(String store) throws Exception {
        start(store);
        tool("mongodump", "dumper", "--oplog", "--out", "whole");
        tool("mongodump", "dumper", "--db", "shop", "--dumpDbUsersAndRoles", "--out", "one");
        List<BsonValue> before = state();
        for (List<String> restore : List.of(
                List.of("--drop", "--oplogReplay", "whole"),
                List.of("--drop", "--db", "shop", "--restoreDbUsersAndRoles", "one/shop"))) {
            boss.must("shop", "{delete: 'orders', deletes: [{q: {}, limit: 1}]}");
            boss.must("shop", "{dropUser: 'ann'}");
            boss.must("shop", "{dropRole: 'clerk'}");
            boss.must("shop", "{createUser: 'later', pwd: 'pw', roles: []}");
            tool("mongorestore", "restorer", restore.toArray(String[]::new));
            assertThat(state()).isEqualTo(before);
            Wire ann = scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop");
            assertThat(List.of(ann.code("shop", "{find: 'orders'}"), ann.code("shop", "{find: 'other'}")))
                    .containsExactly(0, 13);
            assertThat(scene.keep(new Wire(proxy.port)).login("old", "admin", "pw"))
                    .isEqualTo(18);
        }
    }

    /** The entries are those that this version of mongod writes for the account commands. */
    @ParameterizedTest
    @ValueSource(strings = {"local", "backend"})
    void aReplayedOplogChangesTheAccounts(String store) throws Exception {
        start(store);
        Wire source = scene.keep(
                new Wire(scene.keep(new ReplicaSet(scene.folder, "rs", 1)).primary().port));
        for (String command : List.of(
                "{createRole: 'r', roles: ['read'], privileges: []}",
                "{createRole: 'gone', roles: [], privileges: []}",
                "{createUser: 'cy', pwd: 'first', roles: ['gone', 'dbAdmin'], customData: {a: 1, b: [1, 2]}}",
                "{createUser: 'di', pwd: 'pw', roles: []}",
                "{updateUser: 'cy', pwd: 'pw', customData: {b: [1]}}",
                "{grantRolesToUser: 'cy', roles: ['r']}",
                "{revokeRolesFromUser: 'cy', roles: ['dbAdmin']}",
                "{dropRole: 'gone'}",
                "{dropUser: 'di'}")) {
            source.must("hr", command);
        }
        ByteArrayOutputStream oplog = new ByteArrayOutputStream();
        Wire.batch(
                        source.must(
                                "local",
                                "{find: 'oplog.rs', filter: {$or: [{ns: /^admin.system.(users|roles)/}, {'o.applyOps': {$exists: true}}]}}"))
                .forEach(entry -> oplog.writeBytes(BsonView.encode(entry)));
        Files.write(Files.createDirectory(scene.folder.resolve("replay")).resolve("oplog.bson"), oplog.toByteArray());
        boss.must("admin", "{createUser: 'replayer', pwd: 'pw', roles: ['__system']}");
        tool("mongorestore", "replayer", "--oplogReplay", "replay");
        for (String collection : List.of("system.users", "system.roles")) {
            String find = "{find: '" + collection + "', filter: {db: 'hr'}}";
            assertThat(Wire.batch(boss.must("admin", find)))
                    .hasSize(1)
                    .isEqualTo(Wire.batch(source.must("admin", find)));
        }
        scene.keep(new Wire(proxy.port)).loggedIn("cy", "hr").must("hr", "{find: 'a'}");
    }

    @ParameterizedTest
    @ValueSource(strings = {"local", "backend"})
    void theAccountCollectionsAreTheStore(String store) {
        start(store);
        MongoCollection<BsonDocument> users = scene.keep(proxy.client("boss:pw", ""))
                .getDatabase("admin")
                .getCollection("system.users", BsonDocument.class);
        assertThat(users.find()
                        .sort(BsonDocument.parse("{user: 1}"))
                        .batchSize(2)
                        .map(user -> user.getString("user").getValue()))
                .containsExactly("ann", "boss", "dumper", "restorer");
        assertThat(users.countDocuments(Filters.eq("roles.role", "clerk"))).isOne();
        assertThat(users.distinct("db", String.class)).containsExactlyInAnyOrder("admin", "shop");
        long cursor = Wire.cursorId(boss.must("admin", "{find: 'system.users', batchSize: 1}"));
        Wire ann = scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop");
        assertThat(ann.code("admin", "{getMore: NumberLong('" + cursor + "'), collection: 'system.users'}"))
                .isEqualTo(13);
        assertThat(boss.must("admin", "{killCursors: 'system.users', cursors: [NumberLong('" + cursor + "')]}")
                        .getArray("cursorsKilled"))
                .hasSize(1);

        users.updateOne(
                Filters.eq("user", "ann"), Updates.push("roles", BsonDocument.parse("{role: 'read', db: 'hr'}")));
        ann.must("hr", "{find: 'a'}");
        BsonDocument removed = users.findOneAndDelete(Filters.eq("_id", "shop.ann"));
        assertThat(ann.code("shop", "{find: 'orders'}")).isEqualTo(13);
        users.insertOne(removed);
        assertThatThrownBy(() -> users.insertOne(removed)).hasMessageContaining("E11000");
        assertThat(users.find(Filters.eq("user", "ann"))).containsExactly(removed);
        scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop").must("shop", "{find: 'orders'}");
        assertThat(users.deleteMany(Filters.eq("db", "shop")).getDeletedCount()).isOne();
        assertThat(scene.keep(new Wire(proxy.port)).login("ann", "shop", "pw")).isEqualTo(18);
    }

    @Test
    void whatTheLocalStoreCannotServeIsRefusedAndTheBackendsAccountsAreLeftAlone() {
        start("local");
        for (String command : List.of(
                "{aggregate: 'a', cursor: {}, pipeline: [{$lookup: {from: 'system.users', as: 'u', pipeline: []}}]}",
                "{aggregate: 'system.users', cursor: {}, pipeline: [{$out: 'copy'}]}",
                "{create: 'v', viewOn: 'system.roles'}",
                "{explain: {find: 'system.users'}}")) {
            assertThat(boss.code("admin", command)).as(command).isEqualTo(115);
        }
        assertThat(boss.run("admin", "{update: 'system.users', updates: [{q: {user: 'ann'}, u: {$set: {note: 1}}}]}")
                        .toJson())
                .contains("no place for the field");
        Wire system = scene.keep(proxy.user(boss, "system", "{role: '__system', db: 'admin'}"));
        system.must("admin", "{insert: 'system.version', documents: [{_id: 'mine'}]}");
        boolean hasSchema = !mongod.release().isFrom(Release.V8_1);
        assertThat(system.code("admin", "{delete: 'system.version', deletes: [{q: {_id: 'authSchema'}, limit: 1}]}"))
                .isEqualTo(hasSchema ? 20 : 0);
        assertThat(Wire.batch(boss.must("admin", "{find: 'system.version'}")))
                .map(each -> each.getString("_id").getValue())
                .contains("featureCompatibilityVersion", "mine")
                .hasSize(hasSchema ? 3 : 2);
        assertThat(boss.must("admin", "{delete: 'system.users', deletes: [{q: {user: 'old'}, limit: 0}]}")
                        .getNumber("n")
                        .intValue())
                .isZero();
        assertThat(Wire.batch(scene.keep(new Wire(mongod.port)).must("admin", "{find: 'system.users'}")))
                .map(each -> each.getString("user").getValue())
                .containsExactly("old");
    }

    @Test
    void monitoringToolsWorkAndLearnOnlyTheGatesAddresses() throws Exception {
        start("local");
        assertThat(tool("mongotop", "boss", "--rowcount", "1")).containsPattern("\\w+\\.\\w+ +\\d+ms");
        assertThat(tool("mongostat", "boss", "--discover", "--rowcount", "2"))
                .contains(proxy.address())
                .doesNotContain(":" + mongod.port);
        Proxy router = scene.proxy(mongod.uri());
        Eventually.holds(
                "the limits of the default are told", () -> router.output().contains("need --topology members"));
        for (Wire wire : List.of(boss, scene.keep(router.firstAdmin()))) {
            BsonDocument status = wire.must("admin", "{serverStatus: 1}");
            assertThat(status.toJson()).contains("\"setName\"").doesNotContain(":" + mongod.port);
        }
    }

    @Test
    void batchesThatFillTheAdvertisedSizeGoThrough() {
        start("local");
        MongoCollection<Document> items = scene.keep(proxy.client("boss:pw", "?retryWrites=true"))
                .getDatabase("shop")
                .getCollection("full");
        int limit = boss.must("admin", "{isMaster: 1}")
                .getNumber("maxMessageSizeBytes")
                .intValue();
        // With documents this small, a driver's first message comes within a few bytes of the limit.
        List<Document> documents = new ArrayList<>();
        IntStream.range(0, 4)
                .forEach(id -> documents.add(new Document("_id", id).append("s", "x".repeat(limit / 4 - 5000))));
        IntStream.range(4, 4000).forEach(id -> documents.add(new Document("_id", id)));
        assertThat(items.insertMany(documents).getInsertedIds()).hasSize(4000);
        assertThat(items.countDocuments()).isEqualTo(4000);
    }

    /** With the local store, the backend has a root user from an earlier life. */
    private void start(String store) {
        mongod = scene.keep(new ReplicaSet(scene.folder, "rs", 1)).primary();
        if (store.equals("local")) {
            scene.keep(new Wire(mongod.port)).must("admin", "{createUser: 'old', pwd: 'pw', roles: ['root']}");
        }
        proxy = scene.proxy(mongod.uri(), "--accounts", store, "--topology", "members");
        boss = scene.keep(proxy.firstAdmin());
        boss.must("admin", "{createUser: 'dumper', pwd: 'pw', roles: ['backup']}");
        boss.must("admin", "{createUser: 'restorer', pwd: 'pw', roles: ['restore']}");
        boss.must("shop", CLERK);
        boss.must(
                "shop",
                "{createUser: 'ann', pwd: 'pw', roles: ['clerk'], customData: {code: {$code: 'f'}, raw: BinData(5, 'AAAAAAAAAAAAAAAAAAAAAA=='), n: NumberLong(1)}}");
        boss.must("shop", "{create: 'view', viewOn: 'orders'}");
        boss.must("shop", "{insert: 'orders', documents: [{_id: 1}, {_id: 2}]}");
    }

    private List<BsonValue> state() {
        return List.of(
                new BsonArray(Wire.batch(boss.must("shop", "{find: 'view', sort: {_id: 1}}"))),
                boss.must("admin", "{usersInfo: {forAllDBs: true}, showCredentials: true}")
                        .get("users"),
                boss.must("shop", "{rolesInfo: 1, showPrivileges: true}").get("roles"));
    }

    private String tool(String name, String user, String... arguments) throws IOException, InterruptedException {
        return Child.run(
                scene.folder,
                Stream.concat(
                                Stream.of(
                                        Installed.tool(name),
                                        "--host",
                                        proxy.address(),
                                        "-u",
                                        user,
                                        "-p",
                                        "pw",
                                        "--authenticationDatabase",
                                        "admin"),
                                Stream.of(arguments))
                        .toArray(String[]::new));
    }
}
