package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Today's drivers before MongoDB 4.2. There is no 4.4 to compare with, so 5.0 is the referee. */
class PresentedVersionIT {
    private static final String[] FAIL_POINTS = {"--setParameter", "enableTestCommands=1"};
    private static final Path OLD = Installed.mongodOf("4.2");
    private static final Path NEWER = Installed.mongodOf("5.0");
    private static final String POLICY = """
        roles:
          - role: tenant
            db: shop
            privileges:
              - {resource: {db: shop, collection: a}, actions: [find, insert, update, remove], rows: {t: 1}, hide: [secret]}
        users:
          - {user: boss, db: admin, password: pw, roles: [root]}
          - {user: tenant, db: shop, password: pw, roles: [tenant]}
        """;

    @RegisterExtension
    final Scene scene = new Scene();

    @RegisterExtension
    final Manual manual = new Manual(scene);

    @Test
    void theNewestNodeDriverMongooseAndMongoshWorkAcrossAStepDown() throws Exception {
        ReplicaSet set = scene.keep(new ReplicaSet(scene.folder, OLD, "rs", 3, FAIL_POINTS));
        assertThat(node("refused", set.uri())).contains("maximum wire version 8");
        Proxy router = presenting(set.uri(), "--backend-pool=4");
        Proxy members = presenting(set.uri(), "--topology=members");
        for (String uri : List.of(router.address() + "/one?", members.address() + "/two?replicaSet=rs&")) {
            String whole = "mongodb://boss:pw@" + uri + "authSource=admin";
            assertThat(node("work", whole)).contains("passed");
            assertThat(Mongosh.run(
                            scene.folder,
                            whole,
                            Installed.CLIENT_SCRIPTS
                                    .resolve("old-server-mongosh.js")
                                    .toString()))
                    .containsPattern("4\\.2\\.\\d+ insert,update,insert,delete 2");
        }
    }

    @Test
    void theyWorkBeforeAnOldMongosToo() throws Exception {
        Proxy gate = presenting(
                scene.keep(new ShardedCluster(scene.folder, OLD, FAIL_POINTS)).uri());
        assertThat(node("work-sharded", "mongodb://boss:pw@" + gate.address() + "/one?authSource=admin"))
                .contains("passed");
    }

    @Test
    void errorsHaveTheLabelsOfANewerServer() throws IOException {
        ReplicaSet old = scene.keep(new ReplicaSet(scene.folder, OLD, "rs", 1, FAIL_POINTS));
        ReplicaSet newer = scene.keep(new ReplicaSet(scene.folder, NEWER, "rs", 1, FAIL_POINTS));
        Proxy gate = presenting(old.uri());
        Wire boss = scene.keep(new Wire(gate.port)).loggedIn("boss", "admin");
        Wire tenant = scene.keep(new Wire(gate.port)).loggedIn("tenant", "shop");
        Wire reference = scene.keep(new Wire(newer.primary().port));
        Wire backend = scene.keep(new Wire(old.primary().port));
        List.of(boss, reference).forEach(wire -> wire.must("shop", "{create: 'a'}"));
        Set<String> seen = new TreeSet<>();
        int number = 0;
        for (int code :
                List.of(2, 6, 7, 50, 64, 89, 91, 112, 189, 262, 9001, 10107, 11600, 11601, 11602, 13435, 13436)) {
            for (String failure :
                    List.of("errorCode: " + code, "writeConcernError: {code: " + code + ", errmsg: 'x'}")) {
                for (String command : List.of(
                        "{insert: 'a', documents: [{t: 1}], SESSION}",
                        "{insert: 'a', documents: [{t: 1}], NUMBER}",
                        "{findAndModify: 'a', update: {$inc: {n: 1}}, NUMBER}",
                        "{insert: 'a', documents: [{t: 1}], NUMBER, autocommit: false, startTransaction: true}")) {
                    String sent = command.replace("NUMBER", "SESSION, txnNumber: NumberLong(" + ++number + ")")
                            .replace("SESSION", Wire.session(1));
                    BsonValue expected = labels(reference, reference, failure, "shop", sent);
                    if (sent.contains("autocommit")) {
                        // Drivers have always taken a transaction's label from the server, so it stays 4.2's.
                        assertThat(expected.toString()).doesNotContain("RetryableWriteError");
                        expected = labels(backend, backend, failure, "shop", sent);
                    }
                    seen.add(expected.toString());
                    assertThat(labels(backend, boss, failure, "shop", sent))
                            .as("%s %s", failure, sent)
                            .isEqualTo(expected);
                    assertThat(labels(backend, tenant, failure, "shop", sent))
                            .as("restricted: %s %s", failure, sent)
                            .isEqualTo(expected);
                }
                String commit = "{commitTransaction: 1, autocommit: false, " + Wire.session(1)
                        + ", txnNumber: NumberLong(" + number + ")}";
                if (failure.startsWith("errorCode")) {
                    assertThat(labels(backend, boss, failure, "admin", commit))
                            .as("commit: %s", failure)
                            .isEqualTo(labels(reference, reference, failure, "admin", commit));
                }
            }
        }
        assertThat(seen).hasSize(3);
    }

    @Test
    void aCommandGivesWhatANewerServerGivesOrElseAnError() throws IOException {
        Proxy gate = presenting(scene.keep(new Mongod(scene.folder, OLD)).uri());
        Wire boss = scene.keep(new Wire(gate.port)).loggedIn("boss", "admin");
        Wire reference = scene.keep(new Wire(scene.keep(new Mongod(scene.folder, NEWER)).port));
        for (Wire wire : List.of(boss, reference)) {
            wire.must("shop", "{insert: 'a', documents: [{_id: 1, t: 1, a: 'x', b: {c: 1, d: 2}, l: [1, 2, 3]}]}");
            wire.must(
                    "shop",
                    "{createIndexes: 'a', indexes: [{key: {a: 1}, name: 'a'}, {key: {a: 'text'}, name: 'text'}]}");
        }
        List<String> old = List.of(
                "1",
                "0",
                "true",
                "2.5",
                "NumberDecimal('1')",
                "{$slice: 1}",
                "{$slice: [1, 1]}",
                "{$elemMatch: {$gt: 1}}");
        List<String> newer = List.of(
                "'$a'",
                "'text'",
                "null",
                "['$a']",
                "{c: 1}",
                "{$slice: ['$l', 1]}",
                "{$literal: 1}",
                "{$size: '$l'}",
                "{$meta: 'indexKey'}",
                "ISODate('2020-01-01T00:00:00Z')");
        for (String value : Stream.concat(old.stream(), newer.stream()).toList()) {
            for (String command : List.of(
                    "{find: 'a', projection: {l: %s}}",
                    "{findAndModify: 'a', update: {$set: {t: 1}}, fields: {l: %s}}")) {
                BsonDocument ours = boss.run("shop", command.formatted(value));
                if (old.contains(value)) {
                    assertThat(result(ours))
                            .as(value)
                            .isEqualTo(result(reference.must("shop", command.formatted(value))));
                } else {
                    assertThat(ours.toJson()).as(value).contains("'l'", "needs MongoDB 4.4");
                }
            }
        }
        for (String command : List.of(
                "{delete: 'a', deletes: [{q: {t: 2}, limit: 0, hint: 'a'}]}",
                "{findAndModify: 'a', query: {t: 2}, remove: true, hint: 'a'}",
                "{explain: {find: 'a', projection: {l: '$a'}}}",
                "{collMod: 'a', index: {name: 'a', hidden: true}}",
                "{createIndexes: 'a', indexes: [{key: {b: 1}, name: 'b', hidden: true}]}",
                "{createIndexes: 'a', indexes: [{key: {c: 1, d: 'hashed'}, name: 'c'}]}",
                "{find: 'a', allowDiskUse: true}",
                "{createIndexes: 'a', ignoreUnknownIndexOptions: true, indexes: [{key: {e: 1}, name: 'e', hidden: true}]}",
                "{validate: 'a', background: true}",
                "{profile: 0, filter: {op: 'query'}}",
                "{findAndModify: 'a', query: {$text: {$search: 'x'}}, update: {$set: {t: 1}}, fields: {s: {$meta: 'textScore'}}}",
                "{aggregate: 'a', pipeline: [{$unionWith: 'b'}], cursor: {}}",
                "{aggregate: 'a', pipeline: [{$project: {f: {$first: '$l'}}}], cursor: {}}")) {
            reference.must("shop", command);
            assertThat(Wire.firstError(boss.run("shop", command))).as(command).isNotZero();
        }
        String sizes =
                "{aggregate: 'a', cursor: {}, pipeline: [{$collStats: {storageStats: {}}}, {$project: {rest: {$subtract:"
                        + " ['$storageStats.totalSize', {$add: ['$storageStats.storageSize', '$storageStats.totalIndexSize']}]}}},"
                        + " {$match: {rest: 0}}]}";
        for (Wire wire : List.of(reference, boss)) {
            assertThat(Wire.batch(wire.must("shop", sizes))).hasSize(1);
            assertThat(result(wire.must("shop", "{aggregate: 'a', cursor: {}, pipeline: [{$collStats: {count: {}}}]}"))
                            .asDocument())
                    .doesNotContainKey("storageStats");
        }
    }

    @Test
    void everyCommandTakesAnyComment() throws IOException {
        Mongod mongod = scene.keep(new Mongod(scene.folder, OLD));
        Proxy gate = presenting(mongod.uri());
        Wire boss = scene.keep(new Wire(gate.port)).loggedIn("boss", "admin");
        for (String comment : List.of("'text'", "{trace: 7}", "5", "[1]", "null")) {
            String tail = ", comment: " + comment + "}";
            for (String command : List.of(
                    "{create: 'a'",
                    "{insert: 'a', documents: [{}, {}, {}]",
                    "{update: 'a', updates: [{q: {}, u: {$set: {n: 1}}}]",
                    "{findAndModify: 'a', update: {$set: {n: 2}}",
                    "{count: 'a'",
                    "{distinct: 'a', key: 'n'",
                    "{aggregate: 'a', pipeline: [], cursor: {}",
                    "{explain: {find: 'a'" + tail,
                    "{explain: {delete: 'a', deletes: [{q: {}, limit: 1}]" + tail,
                    "{createIndexes: 'a', indexes: [{key: {n: 1}, name: 'n'}]",
                    "{listIndexes: 'a'",
                    "{dropIndexes: 'a', index: 'n'",
                    "{collMod: 'a'",
                    "{listCollections: 1",
                    "{dbStats: 1",
                    "{serverStatus: 1",
                    "{createUser: 'u', pwd: 'pw', roles: []",
                    "{usersInfo: 1",
                    "{dropUser: 'u'",
                    "{ping: 1",
                    "{hello: 1")) {
                boss.must("shop", command + tail);
            }
            for (String command : List.of(
                    "{listDatabases: 1",
                    "{listCollections: 1",
                    "{currentOp: 1",
                    "{getLog: 'startupWarnings'",
                    "{endSessions: []",
                    "{find: 'system.users'")) {
                boss.must("admin", command + tail);
            }
            long cursor = Wire.cursorId(boss.must("shop", "{find: 'a', batchSize: 1" + tail));
            boss.must("shop", "{getMore: NumberLong('" + cursor + "'), collection: 'a', batchSize: 1" + tail);
            boss.must("shop", "{killCursors: 'a', cursors: [NumberLong('" + cursor + "')]" + tail);
            Wire tenant = scene.keep(new Wire(gate.port)).loggedIn("tenant", "shop");
            for (String command : List.of(
                    "{insert: 'a', documents: [{t: 1}]",
                    "{find: 'a'",
                    "{count: 'a'",
                    "{distinct: 'a', key: 't'",
                    "{delete: 'a', deletes: [{q: {}, limit: 0}]")) {
                tenant.must("shop", command + tail);
            }
            boss.must("shop", "{drop: 'a'" + tail);
        }
    }

    @Test
    void onlyHelloChangesAndOnlyBeforeAServerThatCanBeBridged() throws Exception {
        Mongod mongod = scene.keep(new Mongod(scene.folder, OLD));
        Proxy gate = presenting(mongod.uri());
        Wire boss = scene.keep(new Wire(gate.port)).loggedIn("boss", "admin");
        assertThat(wireVersion(gate)).isEqualTo(9);
        assertThat(boss.must("admin", "{buildInfo: 1}").getString("version").getValue())
                .startsWith("4.2.");
        assertThat(boss.must("admin", "{rolesInfo: 'root', showPrivileges: true}"))
                .isEqualTo(scene.keep(
                                new Wire(scene.proxy(mongod.uri(), "--policy", scene.file("p.yaml", POLICY)).port))
                        .loggedIn("boss", "admin")
                        .must("admin", "{rolesInfo: 'root', showPrivileges: true}"));
        assertThat(refusal(mongod.uri(), "5.0")).contains("--present-version 5.0: the backend is MongoDB 4.2");
        assertThat(refusal(mongod.uri(), "four")).contains("\"four\" is not a version");

        FakeBackend backend = scene.keep(new FakeBackend().up());
        backend.wireVersion = 7;
        assertThat(refusal(backend.uri(), "4.4")).contains("the backend is MongoDB 4.0");
        backend.wireVersion = 17;
        Proxy idle = presenting(backend.uri());
        assertThat(wireVersion(idle)).isEqualTo(17);
        backend.wireVersion = 7;
        Eventually.holds("the operator is told", () -> idle.output().contains("Clients are refused"));
        assertThat(scene.keep(new Wire(idle.port)).run("admin", "{hello: 1}").toJson())
                .contains("can only present 4.2 as 4.4");
    }

    /** No 9.0 server was at hand: the backend is a stand-in that says that it is one. */
    @Test
    void aNewerBackendIsPromisedNoMoreThanIsUnderstood() throws IOException {
        FakeBackend backend = scene.keep(new FakeBackend().up());
        backend.wireVersion = 29;
        Proxy gate = scene.proxy(backend.uri(), "--policy", scene.file("p.yaml", """
        roles:
          - {role: tuner, db: admin, privileges: [{resource: {cluster: true}, actions: [querySettings]}]}
          - {role: hurried, db: admin, limits: {maxTimeMS: 100}}
        users:
          - {user: reader, db: admin, password: pw, roles: [readAnyDatabase]}
          - {user: tuner, db: admin, password: pw, roles: [readAnyDatabase, tuner]}
          - {user: hurried, db: admin, password: pw, roles: [readAnyDatabase, tuner, hurried]}
        """));
        assertThat(wireVersion(gate)).isEqualTo(28);
        Eventually.holds("it warns", () -> gate.output().contains("The backend has wire version 29"));
        Wire reader = scene.keep(new Wire(gate.port)).loggedIn("reader", "admin");
        String tuned = "{find: 'a', querySettings: {maxTimeMS: 0}}";
        for (String command : List.of(
                tuned,
                "{explain: " + tuned + "}",
                "{distinct: 'a', key: 'k', querySettings: {}}",
                "{aggregate: 'a', pipeline: [], cursor: {}, querySettings: {}}")) {
            assertThat(reader.run("shop", command).toJson()).contains("missing querySettings on cluster");
        }
        assertThat(scene.keep(new Wire(gate.port))
                        .loggedIn("hurried", "admin")
                        .run("shop", tuned)
                        .toJson())
                .contains("which querySettings can lift");
        reader.send(Wire.frame(
                Wire.OP_MSG,
                0,
                new byte[1],
                BsonDocument.parse("{find: 'a', $db: 'shop'}"),
                new byte[] {3},
                BsonDocument.parse("{otel: {traceparent: 'x'}}")));
        assertThat(reader.read().toJson()).contains("unknown or surplus section");
        assertThat(backend.received).isEmpty();
        scene.keep(new Wire(gate.port)).loggedIn("tuner", "admin").must("shop", tuned);
        assertThat(backend.received).hasSize(1);
    }

    @Test
    @Runs("docs/old-servers.md")
    void thePagesCommandsPrintWhatItShows() throws IOException {
        manual.open(scene.keep(new Mongod(scene.folder, OLD))).runAll();
    }

    private Proxy presenting(String backend, String... flags) throws IOException {
        return scene.proxy(
                backend,
                Stream.concat(
                                Stream.of("--present-version=4.4", "--policy=" + scene.file("p.yaml", POLICY)),
                                Stream.of(flags))
                        .toArray());
    }

    private String refusal(String backend, String version) throws IOException, InterruptedException {
        return Cli.run(
                        scene.folder,
                        "serve",
                        "--listen=127.0.0.1:" + Child.freePort(),
                        "--backend=" + backend,
                        "--present-version=" + version)
                .expecting(2);
    }

    private String node(String task, String uri) throws IOException, InterruptedException {
        return Child.run(
                scene.folder,
                "env",
                "NODE_PATH=" + Installed.nodePackage("mongosh", "mongodb").getParent(),
                "node",
                Installed.CLIENT_SCRIPTS.resolve("old-server.js").toString(),
                task,
                uri);
    }

    private int wireVersion(Proxy gate) {
        return scene.keep(new Wire(gate.port))
                .must("admin", "{hello: 1}")
                .getInt32("maxWireVersion")
                .getValue();
    }

    private static BsonValue labels(Wire server, Wire client, String failure, String db, String command) {
        server.must(
                "admin",
                "{configureFailPoint: 'failCommand', mode: 'alwaysOn', data: {failCommands: ['%s'], %s}}"
                        .formatted(BsonDocument.parse(command).getFirstKey(), failure));
        return client.run(db, command).get("errorLabels", new BsonArray());
    }

    private static BsonValue result(BsonDocument reply) {
        return reply.containsKey("value")
                ? reply.get("value")
                : Wire.batch(reply).get(0);
    }
}
