package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the log says of the gate itself, of views and of heartbeats. */
@OnEachVersion
class LogEventsIT {
    private static final String POLICY = """
            roles: [{role: viewer, db: hr, privileges: [{resource: {db: hr, collection: pay}, actions: [find]}]}]
            users:
              - {user: boss, db: admin, password: pw, roles: [root]}
              - {user: ann, db: hr, password: pw, roles: [viewer]}
            """;

    @RegisterExtension
    final Scene scene = new Scene();

    @ParameterizedTest(name = "sharded, with the pool: {0}")
    @ValueSource(booleans = {false, true})
    void aReadThroughViewsNamesTheirSourcesInEachBatch(boolean sharded) throws Exception {
        Child server = sharded ? scene.keep(new ShardedCluster(scene.folder)).router : scene.mongod();
        Wire direct = scene.keep(new Wire(server.port));
        direct.must("hr", "{insert: 'salaries', documents: [{}, {}, {}]}");
        direct.must("hr", "{create: 'inner', viewOn: 'salaries', pipeline: []}");
        direct.must(
                "hr",
                "{create: 'pay', viewOn: 'people', pipeline: [{$lookup: {from: 'inner', pipeline: [], as: 'all'}}]}");
        direct.must("hr", "{insert: 'people', documents: [{}, {}]}");
        Path policy = scene.file("p.yaml", POLICY);
        String uri = "mongodb://" + server.address();
        Proxy gate = scene.proxy(uri, "--policy", policy, "--backend-pool", sharded ? 2 : 0);
        Path state = gate.folder.resolve("state");
        Eventually.holds(
                "the views are recorded unread", () -> gate.records().toString().contains("\"view\": \"pay\""));
        Wire ann = scene.keep(new Wire(gate.port)).loggedIn("ann", "hr");
        String at = Instant.now().toString();

        long cursor = Wire.cursorId(ann.must("hr", "{find: 'pay', batchSize: 1}"));
        ann.must("hr", "{getMore: NumberLong('" + cursor + "'), collection: 'pay'}");
        ann.must("hr", "{count: 'pay'}");
        gate.stop();

        assertThat(ofType(gate, "authCheck"))
                .filteredOn(record -> !record.getArray("needed").isEmpty())
                .allSatisfy(record -> assertThat(record.getArray("namespaces"))
                        .containsExactlyInAnyOrderElementsOf(
                                BsonArray.parse("['hr.pay', 'hr.people', 'hr.inner', 'hr.salaries']")))
                .map(record -> String.valueOf(
                        record.containsKey("documents")
                                ? record.getNumber("documents").intValue()
                                : null))
                .containsExactly("1", "1", "null");
        for (List<Object> source : List.of(
                List.<Object>of("--log", state, "--at", at),
                List.<Object>of("--policy", policy, "--state-dir", state, "--backend", uri))) {
            assertThat(whoCan(source.toArray())).contains("ann@hr, through the view hr.pay: viewer@hr");
        }
    }

    @Test
    void aRefusedReadOfAViewIsInTheReportOfItsSource() throws Exception {
        Mongod server = scene.mongod();
        Wire direct = scene.keep(new Wire(server.port));
        direct.must("hr", "{create: 'bonuses', viewOn: 'salaries', pipeline: []}");
        Proxy gate = scene.proxy(server.uri(), "--policy", scene.file("p.yaml", POLICY));
        Eventually.holds(
                "the views are recorded unread", () -> gate.records().toString().contains("\"view\": \"bonuses\""));

        assertThat(scene.keep(new Wire(gate.port)).loggedIn("ann", "hr").code("hr", "{find: 'bonuses'}"))
                .isEqualTo(13);
        gate.stop();

        assertThat(report(gate, "hr.salaries")).contains("ann@hr", "collection: bonuses");
        assertThat(report(gate, "hr.people")).doesNotContain("collection: bonuses");
    }

    private String report(Proxy gate, String collection) throws Exception {
        Path page = scene.folder.resolve(collection + ".html");
        Cli.run(scene.folder, "report", "--collection", collection, "--out", page, gate.folder.resolve("state"))
                .expecting(0);
        return Files.readString(page);
    }

    @Test
    void noFilterRemovesTheGatesOwnEventsAndTheyAnswerForThePast() throws Exception {
        Path policy = scene.file("p.yaml", POLICY);
        Path settings = scene.file("gate.yaml", "mode: enforce");
        Mongod mongod = scene.mongod();
        Proxy gate = scene.proxy(
                mongod.uri(),
                Stream.of(
                                "--policy",
                                policy,
                                "--config",
                                settings,
                                "--accounts",
                                "backend",
                                "--audit-filter",
                                "{atype: 'dropIndex'}")
                        .toArray());
        Wire boss = scene.keep(new Wire(gate.port)).loggedIn("boss", "admin");
        Instant first = Instant.now();
        boss.must("hr", "{createUser: 'bo', pwd: 'secret', roles: ['read']}");
        Instant withBo = Instant.now();
        Files.writeString(policy, POLICY.replace("[viewer]", "[read]"));
        Eventually.holds(
                "the policy is reloaded", () -> !ofType(gate, "policyChange").isEmpty());
        scene.keep(new Wire(mongod.port)).must("hr", "{dropUser: 'bo'}");
        Eventually.holds(
                "a drop behind its back is seen",
                () -> gate.records().toString().contains("droppedUsers"));
        Instant withAnn = Instant.now();
        Files.writeString(settings, "mode: observe");
        Eventually.holds(
                "the mode has changed", () -> !ofType(gate, "modeChange").isEmpty());
        gate.stop();

        assertThat(gate.records().stream()
                        .map(record -> record.getString("atype").getValue()))
                .containsSubsequence("startup", "createUser", "policyChange", "modeChange", "shutdown");
        assertThat(ofType(gate, "startup").get(0).getDocument("param"))
                .containsKeys("version", "mode", "filter", "policyHash");
        assertThat(ofType(gate, "policyChange").get(0).toJson())
                .containsSubsequence("\"ann\"", "gainedRoles", "\"read\"", "lostRoles", "viewer", "\"gained\"");
        Path log = gate.folder.resolve("state");
        assertThat(whoCan("--log", log, "--at", first).lines()).containsExactly("boss@admin: root@admin");
        assertThat(whoCan("--log", log, "--at", withBo)).contains("bo@hr").doesNotContain("ann@");
        assertThat(whoCan("--log", log, "--at", withAnn)).contains("ann@hr").doesNotContain("bo@", "anyone");
        assertThat(whoCan("--log", log, "--at", "now")).contains("anyone who reached", "the gate had stopped");
    }

    @Test
    void aReportOnACollectionShowsEachWayThatItWasReached() throws Exception {
        Mongod mongod = scene.keep(new ReplicaSet(scene.folder, "rs", 1)).primary();
        Proxy gate = scene.proxy(mongod.uri(), "--policy", scene.file("p.yaml", POLICY));
        Wire boss = scene.keep(new Wire(gate.port)).loggedIn("boss", "admin");
        boss.must("hr", "{insert: 'salaries', documents: [{}]}");
        boss.must("hr", "{insert: 'lunches', documents: [{}]}");
        boss.must("local", "{find: 'oplog.rs', limit: 1}");
        boss.must("hr", "{aggregate: 1, pipeline: [{$changeStream: {}}], cursor: {}}");
        boss.must("shop", "{aggregate: 1, pipeline: [{$changeStream: {}}], cursor: {}}");
        boss.must("admin", "{renameCollection: 'hr.salaries', to: 'hr.tmp'}");
        gate.stop();

        Cli.run(scene.folder, "report", "--collection", "hr.salaries", "--out", "a.html", gate.folder.resolve("state"))
                .expecting(0);

        assertThat(scene.folder.resolve("a.html"))
                .content()
                .contains(
                        "possibly, through local.oplog.rs",
                        "possibly, through a change stream on hr.*",
                        "from hr.salaries to hr.tmp")
                .doesNotContain("lunches", "shop");
        assertThat(ofType(gate, "authCheck"))
                .last()
                .extracting(record -> record.getArray("namespaces").toString())
                .asString()
                .contains("hr.salaries", "hr.tmp");
    }

    @Test
    void aConnectionsHeartbeatsBecomeOneRecord() throws Exception {
        Proxy gate = scene.proxy("embedded", "--audit-fold-heartbeats");
        for (int count : List.of(20, 3)) {
            try (Wire monitor = new Wire(gate.port)) {
                IntStream.range(0, count).forEach(i -> monitor.must("admin", "{isMaster: 1}"));
                monitor.run("hr", "{find: 'a'}");
            }
        }
        assertThat(gate.get("/metrics")).contains("command=\"isMaster\",verdict=\"allowed\"} 23.0");
        gate.stop();

        assertThat(ofType(gate, "authCheck"))
                .map(record -> record.containsKey("heartbeats")
                        ? String.valueOf(record.getNumber("heartbeats").intValue())
                        : record.getDocument("param").getString("verdict").getValue())
                .containsExactlyInAnyOrder("20", "3", "denied", "denied");
    }

    private String whoCan(Object... options) throws IOException, InterruptedException {
        return Cli.run(
                        scene.folder,
                        Stream.of(new Object[] {"who-can"}, options, new Object[] {"find", "hr.salaries"})
                                .flatMap(Stream::of)
                                .toArray())
                .expecting(0);
    }

    private static List<BsonDocument> ofType(Proxy gate, String type) throws IOException {
        return gate.records().stream()
                .filter(record -> record.getString("atype").getValue().equals(type))
                .toList();
    }
}
