package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.ConnectionString;
import com.mongodb.MongoClientSettings;
import com.mongodb.ServerApi;
import com.mongodb.ServerApiVersion;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.Filters;
import dev.mongogate.core.model.Release;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.bson.Document;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What differs from one version of MongoDB to the next. */
@OnEachVersion
class VersionIT {
    private static final String API = "apiVersion: '1'";

    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void loginsAndAccountCommandsAnswerAsThisVersionDoes() {
        Beside beside = Beside.standalone(scene);
        beside.alike(side -> {
            side.user("bob", "");
            Wire ann = side.user("ann", "'read'");
            return List.of(
                    ann.login("ann", "shop", "pw"),
                    ann.login("boss", "admin", "pw"),
                    ann.login("bob", "shop", "pw"),
                    Set.copyOf(ann.must("admin", "{connectionStatus: 1}")
                            .getDocument("authInfo")
                            .getArray("authenticatedUsers")));
        });
        beside.alike(side -> {
            side.boss().must("shop", "{createRole: 'clerk', privileges: [], roles: []}");
            side.boss().must("admin", "{createRole: 'heir', privileges: [], roles: [{role: 'read', db: 'shop'}]}");
            BsonValue dropped =
                    side.boss().must("shop", "{dropAllRolesFromDatabase: 1}").get("n");
            return List.of(
                    dropped, side.boss().must("admin", "{rolesInfo: 'heir'}").get("roles"));
        });
        for (String command : List.of(
                "{createUser: 'x', pwd: 'pw'}",
                "{createUser: 'x', pwd: '', roles: []}",
                "{createUser: 'x', pwd: 'pw', roles: [], stray: 1}",
                "{createUser: 'x', pwd: 'pw', roles: [], mechanisms: []}",
                "{createRole: 'x', roles: []}",
                "{noSuchCommand: 1}",
                "{geoNear: 'a'}",
                "{configureFailPoint: 'a'}")) {
            beside.alike(side -> side.boss().code("shop", command));
        }
        for (String name : List.of("buildInfo", "whatsmyuri", "getnonce", "getLastError", "noSuchCommand")) {
            beside.alike(side -> side.connect().code("admin", "{" + name + ": 1}"));
        }
    }

    @Test
    void theGatesOwnAnswersObeyTransactionsAndTheStableApi() throws IOException {
        Beside beside = Beside.replicaSets(scene);
        List<String> options = new ArrayList<>(List.of(
                "txnNumber: NumberLong(1), autocommit: false, startTransaction: true",
                "txnNumber: NumberLong(1)",
                "autocommit: false",
                "startTransaction: true"));
        if (beside.release.isFrom(Release.V5_0)) {
            options.addAll(List.of(
                    API + ", apiStrict: true",
                    API + ", apiStrict: 1",
                    "apiVersion: '2'",
                    "apiStrict: false",
                    API + ", apiDeprecationErrors: true"));
        }
        int session = 0;
        for (String command : List.of(
                "createUser: 'u', pwd: 'pw', roles: []",
                "usersInfo: 1",
                "hello: 1",
                "isMaster: 1",
                "connectionStatus: 1",
                "startSession: 1",
                "currentOp: 1",
                "serverStatus: 1",
                "getLog: 'startupWarnings'",
                "killCursors: 'a', cursors: [NumberLong(5)]")) {
            for (String option : options) {
                String whole = "{" + command + ", " + option + ", " + Wire.session(++session) + "}";
                beside.alike(side -> List.of(
                        whole, side.boss().code("admin", whole), side.boss().code("admin", "{dropUser: 'u'}")));
            }
        }
    }

    @Test
    void checksThatMongodMakesWhileACommandRunsAreMade() throws IOException {
        Beside beside = Beside.replicaSets(scene);
        boolean modern = beside.release.isFrom(Release.V6_0);
        beside.alike(side -> {
            side.boss().must("shop", "{insert: 'a', documents: [{}]}");
            side.boss().must("hr", "{insert: 'pay', documents: [{}]}");
            Wire owner = side.user("owner", "'dbOwner', {role: 'clusterMonitor', db: 'admin'}");
            String uuid = Wire.batch(owner.must("shop", "{listCollections: 1}"))
                    .get(0)
                    .getDocument("info")
                    .getBinary("uuid")
                    .asUuid()
                    .toString();
            return owner.code("admin", "{applyOps: [{op: 'i', ns: 'shop.a', ui: UUID('" + uuid + "'), o: {_id: 1}}]}");
        });
        Wire owner = beside.gate.connect().loggedIn("owner", "shop");
        BsonDocument entry = BsonDocument.parse("{op: 'c', ns: 'hr.$cmd', o: {dropDatabase: 1}}")
                .append(
                        "ui",
                        Wire.batch(owner.must("shop", "{listCollections: 1}"))
                                .get(0)
                                .getDocument("info")
                                .get("uuid"));
        assertThat(owner.run("admin", new BsonDocument("applyOps", new BsonArray(List.of(entry))))
                        .toJson())
                .contains("dropDatabase on hr");
        if (modern) {
            assertThat(beside.<List<Integer>>alike(VersionIT::lateChecks))
                    .doesNotContain(13)
                    .endsWith(0);
        }
    }

    private static List<Integer> lateChecks(Beside.Side side) {
        side.boss().must("shop", "{create: 'ts', timeseries: {timeField: 't'}}");
        side.boss()
                .must(
                        "shop",
                        "{create: 'enc', encryptedFields: {fields: [{path: 'a', bsonType: 'string', keyId: UUID('00000000-0000-4000-8000-000000000001')}]}}");
        Wire writer = side.user("writer", "{role: 'readWriteAnyDatabase', db: 'admin'}");
        Wire restorer = side.user("restorer", "{role: 'restore', db: 'admin'}");
        List<Integer> codes = new ArrayList<>();
        codes.add(writer.code(
                "shop",
                "{insert: 'a', documents: [{}], encryptionInformation: {type: 1, schema: {}, crudProcessed: true}}"));
        for (String rename : List.of(
                "'shop.enc', to: 'shop.e2'",
                "'shop.a', to: 'shop.enc', dropTarget: true",
                "'shop.system.buckets.ts', to: 'shop.system.buckets.t2'",
                "'shop.a', to: 'shop.b'")) {
            codes.add(writer.code("admin", "{renameCollection: " + rename + "}"));
        }
        codes.add(side.boss().code("admin", "{renameCollection: 'shop.enc', to: 'shop.e2'}"));
        side.boss().must("admin", "{setUserWriteBlockMode: 1, global: true}");
        for (Wire user : List.of(writer, restorer)) {
            Stream.of(
                            "{insert: 'b', documents: [{}]}",
                            "{createIndexes: 'b', indexes: [{key: {k: 1}, name: 'k'}]}",
                            "{create: 'c'}",
                            "{drop: 'b'}")
                    .forEach(write -> codes.add(Wire.firstError(user.run("shop", write))));
        }
        return codes;
    }

    @Test
    void anExporterGetsMongodsVerdictsOnEveryInternalCollection() throws IOException {
        Beside beside = Beside.replicaSets(scene);
        List<Wire> exporters = beside.sides().stream()
                .map(side ->
                        side.user("exporter", "{role: 'clusterMonitor', db: 'admin'}, {role: 'read', db: 'local'}"))
                .toList();
        Set<Boolean> verdicts = new HashSet<>();
        for (String db : List.of("config", "local")) {
            for (BsonDocument listed :
                    Wire.batch(scene.keep(new Wire(beside.backend.port)).must(db, "{listCollections: 1}"))) {
                for (String command : List.of(
                        "{collStats: '%s'}",
                        "{aggregate: '%s', cursor: {}, pipeline: [{$collStats: {}}]}",
                        "{aggregate: '%s', cursor: {}, pipeline: [{$indexStats: {}}]}")) {
                    String whole = command.formatted(listed.getString("name").getValue());
                    boolean denied = exporters.get(0).code(db, whole) == 13;
                    assertThat(exporters.get(1).code(db, whole) == 13)
                            .as("%s on %s", whole, db)
                            .isEqualTo(denied);
                    verdicts.add(denied);
                }
            }
        }
        assertThat(verdicts).hasSize(2);
    }

    @Test
    void operationsNameTheirUsersAndCanBeFilteredByThem() {
        Beside beside = Beside.standalone(scene);
        String anns = "'effectiveUsers.user': 'ann', ns: 'shop.queue'";
        assertThat(beside.<List<BsonValue>>alike(side -> {
                    Wire ann = side.user("ann", "'readWrite'");
                    ann.must("shop", "{create: 'queue', capped: true, size: 4096}");
                    ann.must("shop", "{insert: 'queue', documents: [{}]}");
                    ann.send(
                            "shop",
                            "{getMore: NumberLong('"
                                    + Wire.cursorId(
                                            ann.must("shop", "{find: 'queue', tailable: true, awaitData: true}"))
                                    + "'), collection: 'queue', maxTimeMS: 80000}");
                    Eventually.holds(
                            "it is found",
                            () -> side.boss()
                                            .must("admin", "{currentOp: 1, " + anns + "}")
                                            .getArray("inprog")
                                            .size()
                                    == 1);
                    assertThat(side.boss()
                                    .must("admin", "{currentOp: 1, $ownOps: true, " + anns + "}")
                                    .getArray("inprog"))
                            .isEmpty();
                    return Wire.batch(side.boss()
                                    .must(
                                            "admin",
                                            "{aggregate: 1, cursor: {}, pipeline: [{$currentOp: {allUsers: true}}, {$match: {"
                                                    + anns + "}}]}"))
                            .stream()
                            .map(operation -> operation.get("effectiveUsers"))
                            .toList();
                }))
                .containsExactly(BsonArray.parse("[{user: 'ann', db: 'shop'}]"));
    }

    @Test
    void failPointsWorkAndKillCursorsPassesTheirErrorsOn() {
        Proxy proxy = scene.proxy(
                scene.mongod("--setParameter", "enableTestCommands=1").uri());
        Wire boss = scene.keep(proxy.firstAdmin());
        boss.must("shop", "{insert: 'a', documents: [{}, {}]}");
        long cursor = Wire.cursorId(boss.must("shop", "{find: 'a', batchSize: 1}"));
        String kill = "{killCursors: 'a', cursors: [NumberLong('" + cursor + "'), NumberLong(5)]}";
        boss.must(
                "admin",
                "{configureFailPoint: 'failCommand', mode: {times: 1}, data: {failCommands: ['killCursors'], errorCode: 50}}");
        assertThat(boss.code("shop", kill)).isEqualTo(50);
        assertThat(boss.must("shop", kill))
                .containsAllEntriesOf(BsonDocument.parse(
                        "{cursorsKilled: [NumberLong('" + cursor + "')], cursorsNotFound: [NumberLong(5)]}"));
        assertThat(proxy.get("/metrics")).contains("mongogate_cursors 0.0");
    }

    @Test
    void anUpgradeOfTheBackendIsFollowedWithoutARestart() {
        Mongod mongod = scene.keep(new Mongod(scene.folder, Installed.mongodOf("5.0")));
        Proxy proxy = scene.proxy(mongod.uri());
        Wire boss = scene.keep(proxy.firstAdmin());
        Wire monitor = scene.keep(proxy.user(boss, "monitor", "{role: 'clusterMonitor', db: 'admin'}"));
        String statistics = "{collStats: 'system.sessions'}";
        assertThat(List.of(monitor.code("config", statistics), monitor.code("admin", "{getClusterParameter: '*'}")))
                .containsExactly(13, 59);
        mongod.replaceWith(Installed.mongodOf("6.0"));
        Eventually.holds("6.0's roles are in force", () -> monitor.code("config", statistics) == 0);
        assertThat(monitor.code("admin", "{getClusterParameter: '*'}")).isEqualTo(13);
    }

    @Test
    void aBackendThatRequiresAnApiVersionWorksFromTheStartAndWhenSwitchedLater() {
        Mongod mongod = scene.keep(
                new Mongod(scene.folder, Installed.mongodOf("8.0"), "--setParameter", "enableTestCommands=1"));
        Proxy early = scene.proxy(mongod.uri(), "--accounts", "backend");
        Wire boss = scene.keep(early.firstAdmin());
        Wire direct = scene.keep(new Wire(mongod.port));
        direct.must("admin", "{setParameter: 1, requireApiVersion: true}");
        Eventually.holds("the gate's own answers require it", () -> boss.code("admin", "{usersInfo: 1}") == 498870);
        for (Proxy proxy : List.of(early, scene.proxy(mongod.uri(), "--accounts", "backend"))) {
            MongoDatabase shop = scene.keep(MongoClients.create(MongoClientSettings.builder()
                            .applyConnectionString(new ConnectionString("mongodb://boss:pw@" + proxy.address()))
                            .serverApi(ServerApi.builder()
                                    .version(ServerApiVersion.V1)
                                    .build())
                            .build()))
                    .getDatabase("shop");
            shop.runCommand(BsonDocument.parse("{createUser: 'u" + proxy.port + "', pwd: 'pw', roles: []}"));
            MongoCollection<Document> items = shop.getCollection("c" + proxy.port);
            items.insertMany(Stream.generate(Document::new).limit(5).toList());
            assertThat(items.find(Filters.where("true")).batchSize(2)).hasSize(5);
            assertThat(proxy.get("/readyz")).isEqualTo("200 ready\n");
        }
        direct.must("admin", "{setParameter: 1, requireApiVersion: false, " + API + "}");
        Eventually.holds("they no longer do", () -> boss.code("admin", "{usersInfo: 1}") == 0);
    }
}
