package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeFalse;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.mongogate.core.auth.Scram;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class FaultsIT {
    @RegisterExtension
    final Scene scene = new Scene();

    private FakeBackend backend;
    private Path policy;

    @BeforeEach
    void prepare() throws IOException {
        backend = scene.keep(new FakeBackend());
        policy = scene.file("p.yaml", "users: [{user: ann, db: shop, password: pw, roles: [readWrite]}]");
    }

    @Test
    void aBackendThatIsDownTooOldOrRestartedIsExplainedAndThenUsed() throws IOException {
        Proxy proxy = scene.proxy(backend.uri(), "--policy", policy);
        Eventually.holds(
                "one plain line",
                () -> proxy.output().contains("cannot reach its backend (Connection refused); waiting for it."));
        assertThat(proxy.get("/readyz")).startsWith("503 ");
        Wire early = scene.keep(new Wire(proxy.port));
        assertThat(early.code("admin", "{hello: 1}")).isEqualTo(6);
        assertThat(early.isHungUpOn()).isTrue();
        Wire ann = ann(proxy);
        assertThat(ann.run("shop", "{insert: 'a', documents: [{}], txnNumber: NumberLong(1), " + Wire.session(1) + "}")
                        .getArray("errorLabels"))
                .containsExactly(new BsonString("RetryableWriteError"));

        backend.wireVersion = 5;
        backend.up();
        Eventually.holds(
                "the version is named",
                () -> scene.keep(new Wire(proxy.port))
                        .run("admin", "{hello: 1}")
                        .toJson()
                        .contains("needs MongoDB 3.6"));
        backend.close();
        backend.wireVersion = 6;
        Eventually.holds("the port is free", () -> backend.up() != null);
        Eventually.holds("the same connection works", () -> ann.code("shop", "{find: 'a'}") == 0);
        assertThat(proxy.get("/readyz")).isEqualTo("200 ready\n");
    }

    @Test
    void eitherSidesDeathEndsTheOthersConnectionAndIsLogged() throws IOException {
        Proxy proxy = scene.proxy(backend.up().uri(), "--policy", policy);
        Wire victim = ann(proxy);
        victim.send("shop", "{find: 'dies'}");
        assertThat(victim.isHungUpOn()).isTrue();
        try (Wire leaver = ann(proxy)) {
            leaver.send("shop", "{find: 'silent'}");
            Eventually.holds("the command arrives", () -> backend.received.size() == 2);
        }
        Eventually.holds("its backend connection is freed", backend.busy::isEmpty);
        proxy.stop();
        assertThat(proxy.records())
                .filteredOn(record -> record.containsKey("interrupted"))
                .hasSize(2);
    }

    @Test
    void aFrozenBackendsClientsAreCutLoose() throws Exception {
        Mongod mongod = scene.mongod();
        Proxy proxy = scene.proxy(mongod.uri() + "/?connectTimeoutMS=2000", "--policy", policy);
        Wire ann = ann(proxy);
        ann.must("shop", "{find: 'a'}");
        mongod.signal("STOP");
        ann.send("shop", "{find: 'a'}");
        assertThat(ann.isHungUpOn()).isTrue();
        mongod.signal("CONT");
        Eventually.holds("it recovers", () -> ann(proxy).code("shop", "{find: 'a'}") == 0);
    }

    @Test
    void sigtermLetsARunningCommandFinish() throws IOException {
        Proxy proxy = scene.proxy(backend.up().uri(), "--policy", policy);
        Wire running = ann(proxy);
        Wire idle = ann(proxy);
        running.send("shop", "{find: 'slow'}");
        Eventually.holds("the command arrives", () -> !backend.received.isEmpty());
        proxy.process().destroy();
        assertThat(idle.isHungUpOn()).isTrue();
        assertThat(Child.isListening(proxy.port)).isFalse();
        backend.slowReplies.release();
        assertThat(Wire.batch(running.read())).isEmpty();
        assertThat(proxy.process().onExit().join().exitValue()).isZero();
        assertThat(proxy.records().toString()).contains("shop.slow");
    }

    @Test
    void onlyWhatWasJudgedReachesTheBackendAndStrangersCostItNothing() throws IOException {
        Proxy proxy = scene.proxy(backend.up().uri(), "--policy", policy);
        Wire unauthenticated = scene.keep(new Wire(proxy.port));
        List.of("hello", "ping", "whatsmyuri", "getLastError", "listDatabases", "startSession")
                .forEach(name -> unauthenticated.run("admin", "{" + name + ": 1}"));
        Wire ann = ann(proxy);
        ann.send(Wire.message(2, "hr", BsonDocument.parse("{insert: 'a', documents: [{}]}")));
        assertThat(ann.code("shop", "{getMore: NumberLong(5), collection: 'a'}"))
                .isEqualTo(43);
        assertThat(backend.received).isEmpty();

        ann.must("shop", "{find: 'a', clientOperationKey: 1, " + Wire.session(1) + "}");
        BsonDocument expected = BsonDocument.parse("{find: 'a', " + Wire.session(1) + ", $db: 'shop'}");
        expected.getDocument("lsid").append("uid", new BsonBinary(Scram.digest("SHA-256", "ann@shop".getBytes(UTF_8))));
        assertThat(backend.received).containsExactly(expected);
    }

    @Test
    void aMessageTooFullForItsUsersNameLosesItsSessionOrIsRefused() throws IOException {
        Wire ann = ann(scene.proxy(backend.up().uri(), "--policy", policy));
        for (String transaction : List.of("", ", txnNumber: NumberLong(1)")) {
            BsonDocument insert = BsonDocument.parse(
                    "{insert: 'a', documents: BinData(0, ''), " + Wire.session(1) + transaction + "}");
            insert.put("documents", new BsonBinary(new byte[48_000_000 - Wire.message(0, "shop", insert).length]));
            assertThat(Wire.code(ann.run("shop", insert))).isEqualTo(transaction.isEmpty() ? 0 : 10334);
        }
        assertThat(backend.received).containsExactly(BsonDocument.parse("{insert: 'a', $db: 'shop'}"));
    }

    @Test
    void commandsAreRefusedWhileTheLogCannotBeWritten() throws Exception {
        assumeTrue(Files.exists(Path.of("/dev/full")));
        Path log = Files.createSymbolicLink(scene.folder.resolve("audit.jsonl"), Path.of("/dev/full"));
        Proxy proxy = scene.proxy(backend.up().uri(), "--policy", policy, "--audit-log", log);
        Wire ann = ann(proxy);
        Eventually.holds("commands are refused", () -> ann.code("shop", "{find: 'a'}") == 96);
        assertThat(proxy.get("/readyz")).startsWith("503 the access log cannot be written");
        Files.delete(log);
        Eventually.holds("they are served again", () -> ann.code("shop", "{find: 'a'}") == 0);
        assertThat(log).content().contains("\"authenticate\"");
        Eventually.holds("the refusals are written", () -> Files.readString(log).contains("refusing commands"));
        assertThat(Files.readAllLines(log))
                .noneMatch(line -> line.contains("\"errorCode\":96"))
                .anyMatch(line -> line.contains("\"result\":96,\"verdict\":\"denied\""));

        Files.move(log, scene.folder.resolve("moved"));
        assumeFalse(proxy.output().contains("SIGHUP is ignored"), "the tests run under nohup");
        proxy.signal("HUP");
        Eventually.holds("the log is reopened", () -> Files.exists(log));
    }

    @Test
    void aGapIsRecordedAcrossARestart() throws Exception {
        assumeTrue(Files.exists(Path.of("/dev/full")));
        Path log = Files.createSymbolicLink(scene.folder.resolve("audit.jsonl"), Path.of("/dev/full"));
        Proxy proxy =
                scene.proxy(backend.up().uri(), "--mode", "observe", "--audit-log", log, "--audit-failure", "continue");
        Wire client = scene.keep(new Wire(proxy.port));
        IntStream.range(0, 8).forEach(id -> client.must("shop", "{insert: 'a', documents: [{}]}"));
        assertThat(proxy.stop()).isOne();
        assertThat(proxy.output()).contains("8 records of the access log are lost");

        Files.delete(log);
        proxy.restart();
        Eventually.holds("the gap is recorded", () -> Files.size(log) > 0);
        assertThat(proxy.stop()).isZero();
        proxy.restart();
        proxy.kill();
        proxy.restart();
        assertThat(proxy.stop()).isZero();

        assertThat(Files.readAllLines(log))
                .filteredOn(line -> line.contains("\"auditGap\""))
                .map(line -> BsonDocument.parse(line).getDocument("param"))
                .map(gap -> gap.getNumber("lostRecords").intValue() + " " + gap.containsKey("uncounted"))
                .containsExactly("8 false", "0 true");
    }

    private Wire ann(Proxy proxy) {
        return scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop");
    }
}
