package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.mongodb.MongoConnectionPoolClearedException;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoDatabase;
import dev.mongogate.core.model.Release;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.bson.BsonString;
import org.bson.Document;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What changes under clients that are at work: the mode, the policy, and the gates behind a balancer. */
class LiveChangeIT {
    private static final String POLICY = """
            users: [{user: app, db: shop, password: pw, roles: [readWrite]}, {user: boss, db: admin, password: pw, roles: [root]}]
            """;

    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void aCursorAndATransactionBegunAsNobodyOutlastTrustAndEnforcing() throws Exception {
        Path settings = scene.file("gate.yaml", "mode: observe");
        Path policy = scene.file("p.yaml", POLICY);
        Proxy gate = scene.proxy(
                scene.keep(new ReplicaSet(scene.folder, "rs", 1)).uri(), "--config", settings, "--policy", policy);
        Wire wire = scene.keep(new Wire(gate.port));
        wire.must("shop", "{insert: 'a', documents: [{}, {}]}");
        long cursor = Wire.cursorId(wire.must("shop", "{find: 'a', batchSize: 1, " + Wire.session(1) + "}"));
        wire.must("hr", "{insert: 'a', documents: [{}, {}]}");
        long foreign = Wire.cursorId(wire.must("hr", "{find: 'a', batchSize: 1}"));
        String transaction = "txnNumber: NumberLong(1), autocommit: false, " + Wire.session(2) + "}";
        wire.must("shop", "{insert: 'a', documents: [{}], startTransaction: true, " + transaction);

        scene.file("p.yaml", POLICY + "trust: [{network: 127.0.0.1, user: app, db: shop}]");
        Eventually.holds("the policy is in force", () -> gate.output().contains("Reloaded the policy"));
        scene.file("gate.yaml", "mode: enforc");
        Eventually.holds("the mistake is named", () -> gate.output().contains("did you mean \"enforce\""));
        wire.must("hr", "{find: 'a'}");
        scene.file("gate.yaml", "mode: enforce");
        Eventually.holds("it enforces", () -> wire.code("hr", "{find: 'a'}") == 13);

        wire.must("shop", "{getMore: NumberLong('" + cursor + "'), collection: 'a', " + Wire.session(1) + "}");
        wire.must("admin", "{commitTransaction: 1, " + transaction);
        assertThat(Wire.batch(wire.must("shop", "{find: 'a'}"))).hasSize(3);
        assertThat(wire.code("hr", "{getMore: NumberLong('" + foreign + "'), collection: 'a'}"))
                .isEqualTo(13);
        assertThat(gate.get("/metrics")).contains("mongogate_observe_mode 0.0");
    }

    @Test
    void aDrainingGateIsNotReadyAndServesUntilASecondSignal() throws Exception {
        Proxy gate = scene.proxy("embedded", "--mode", "observe", "--shutdown-drain", "10m");
        Wire before = scene.keep(new Wire(gate.port));

        gate.signal("TERM");
        Eventually.holds("it is not ready", () -> gate.get("/readyz").equals("503 shutting down\n"));
        before.must("shop", "{find: 'a'}");
        scene.keep(new Wire(gate.port)).must("shop", "{find: 'a'}");
        assertThat(gate.stop()).isZero();
        assertThat(gate.output()).containsSubsequence("Shutting down", "Stopped.");
    }

    @Test
    void aRollingRestartBehindHaproxyGivesADriverNoError() throws Exception {
        String haproxy = Installed.onPath("haproxy");
        String backend = scene.keep(new ReplicaSet(scene.folder, "rs", 1)).uri();
        Path policy = scene.file("p.yaml", POLICY);
        List<Proxy> gates = Stream.generate(() -> scene.proxy(
                        backend,
                        "--policy",
                        policy,
                        "--accounts",
                        "backend",
                        "--shutdown-drain",
                        "3s",
                        "--proxy-protocol-from",
                        "127.0.0.1"))
                .limit(2)
                .toList();
        Child balancer = scene.keep(new Child(scene.folder, Child.freePort()));
        String sample = Files.readString(Path.of("../config/haproxy.cfg")).replace("0.0.0.0:27017", balancer.address());
        for (int i = 0; i < gates.size(); i++) {
            sample = sample.replace(
                    "gate" + (i + 1) + ":27018 port 9216", gates.get(i).address() + " port " + (gates.get(i).port + 4));
        }
        balancer.start(List.of(
                haproxy,
                "-db",
                "-f",
                scene.file(
                                "haproxy.cfg",
                                "global\n    maxconn 200\n    log stdout format raw local0\n"
                                        + sample.replace("defaults", "defaults\n    log global"))
                        .toString()));
        List<Busy> clients = new ArrayList<>();
        for (String options : List.of("", "?loadBalanced=true")) {
            MongoDatabase shop = scene.keep(
                            MongoClients.create("mongodb://app:pw@" + balancer.address() + "/shop" + options))
                    .getDatabase("shop");
            for (int thread = 0; thread < 2; thread++) {
                MongoCollection<Document> own = shop.getCollection("c" + clients.size());
                clients.add(scene.keep(new Busy(10, round -> {
                    own.insertOne(new Document("_id", round));
                    assertThat(own.find()
                                    .sort(new Document("_id", -1))
                                    .limit(6)
                                    .batchSize(2)
                                    .into(new ArrayList<>()))
                            .hasSize(Math.min(6, round + 1));
                })));
            }
        }

        for (Proxy gate : gates) {
            clients.forEach(Busy::awaitRound);
            assertThat(gate.stop()).isZero();
            int before = balancer.output().length();
            gate.restart();
            Eventually.holds(
                    "the balancer takes it back",
                    () -> balancer.output().substring(before).contains("is UP"));
        }
        clients.forEach(Busy::awaitRound);

        // Only loadBalanced=true keeps a driver from pausing its whole pool when one connection is closed.
        clients.subList(0, 2).forEach(client -> client.failures.removeIf(LiveChangeIT::isGetMoreOnAPausedPool));
        assertThat(clients)
                .allSatisfy(client -> assertThat(client.failures)
                        .as(() -> client.failures.stream()
                                        .map(each -> List.of(each.getStackTrace()))
                                        .toList()
                                + balancer.output()
                                        .lines()
                                        .filter(line -> line.contains("Server "))
                                        .toList()
                                        .toString())
                        .isEmpty());
        assertThat(gates)
                .allSatisfy(gate -> assertThat(gate.records().toString()).contains("\"getMore\""));
    }

    @Test
    void aChangeStreamWhoseMemberIsGoneIsToldToResume() throws Exception {
        ReplicaSet set = scene.keep(new ReplicaSet(scene.folder, "rs", 1));
        Proxy gate = scene.proxy(set.uri(), "--policy", scene.file("p.yaml", POLICY));
        Wire app = scene.keep(new Wire(gate.port)).loggedIn("app", "shop");
        app.must("shop", "{create: 'a'}");
        long cursor = Wire.cursorId(app.must("shop", "{aggregate: 'a', pipeline: [{$changeStream: {}}], cursor: {}}"));

        set.primary().kill();
        Eventually.holds("the gate has noticed", () -> gate.get("/readyz").contains("cannot reach"));
        assertThat(app.run("shop", "{getMore: NumberLong('" + cursor + "'), collection: 'a'}")
                        .getArray("errorLabels"))
                .containsExactly(new BsonString("ResumableChangeStreamError"));
    }

    @Test
    void eachPortGivesItsOwnMembersBuildInfo() throws Exception {
        Mongod older = scene.keep(new Mongod(scene.folder, Installed.mongodOf("7.0"), "--replSet", "rs"));
        Mongod newer = scene.keep(new Mongod(scene.folder, Installed.mongodOf("8.0"), "--replSet", "rs"));
        scene.keep(new Wire(older.port))
                .must(
                        "admin",
                        "{replSetInitiate: {_id: 'rs', members: [{_id: 0, host: '%s'}, {_id: 1, host: '%s', priority: 0, votes: 0}]}}"
                                .formatted(older.address(), newer.address()));
        String members = older.address() + "," + newer.address();
        Proxy gate =
                scene.proxy("mongodb://" + members + "/?replicaSet=rs", "--topology", "members", "--members", members);

        for (int index : List.of(0, 1)) {
            Wire unauthenticated = scene.keep(new Wire(gate.port + index));
            Eventually.holds("the member answers", () -> unauthenticated.code("admin", "{buildInfo: 1}") == 0);
            assertThat(unauthenticated
                            .must("admin", "{buildInfo: 1}")
                            .getString("version")
                            .getValue())
                    .startsWith(index == 0 ? "7.0" : "8.0");
        }
    }

    @Test
    void aWriteBlockHoldsForEachUserUnderTheGatesOwnAccount() throws Exception {
        Mongod mongod = scene.keep(new ReplicaSet(scene.folder, "rs", 1)).primary();
        assumeTrue(mongod.release().isFrom(Release.V6_0));
        Cli.run(scene.folder, "handover", "--backend", mongod.uri(), "--gate-account")
                .expecting(0);
        Path key = scene.file("key", "abcdefgh");
        Files.setPosixFilePermissions(key, PosixFilePermissions.fromString("r--------"));
        mongod.stop();
        mongod.startWith("--replSet", "rs", "--keyFile", key.toString());
        Proxy gate = scene.proxy(
                Files.readString(scene.folder.resolve("mongogate-logins/mongogate@admin.uri"))
                        .strip(),
                "--policy",
                scene.file("p.yaml", POLICY));
        Eventually.holds("the gate is ready", () -> gate.get("/readyz").startsWith("200"));
        Wire boss = scene.keep(new Wire(gate.port)).loggedIn("boss", "admin");
        Wire app = scene.keep(new Wire(gate.port)).loggedIn("app", "shop");
        String insert = "{insert: 'a', documents: [{}]}";

        app.must("shop", insert);
        boss.must("admin", "{setUserWriteBlockMode: 1, global: true}");
        boss.must("shop", insert);
        assertThat(Wire.firstError(app.run("shop", insert))).isEqualTo(371);
    }

    private static boolean isGetMoreOnAPausedPool(Throwable failure) {
        return failure instanceof MongoConnectionPoolClearedException
                && Stream.of(failure.getStackTrace())
                        .anyMatch(frame -> frame.getMethodName().equals("getMore"));
    }
}
