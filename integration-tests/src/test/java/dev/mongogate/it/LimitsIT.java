package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class LimitsIT {
    @RegisterExtension
    final Scene scene = new Scene();

    private String backend;
    private Path policy;

    @BeforeEach
    void prepare() throws IOException {
        backend = scene.keep(new FakeBackend().up()).uri();
        policy = scene.file("p.yaml", """
                users:
                  - {user: ann, db: shop, password: pw, roles: [readWrite]}
                  - {user: far, db: shop, password: pw, authenticationRestrictions: [{clientSource: [10.1.0.0/16, "fd00::/8"]}]}
                """);
    }

    @Test
    void aWellBehavedClientIsServedInLittleMemoryAmongHostileOnes() throws Exception {
        List<String> small = List.of(Child.jdkTool("java"), "-Xmx256m", "-XX:MaxDirectMemorySize=256m");
        Proxy proxy = scene.keep(new Proxy(scene.folder, small, backend, "--policy", policy));
        Wire good = ann(proxy);
        for (int i = 0; i < 12; i++) {
            byte[] announced = ByteBuffer.allocate(40_000)
                    .order(ByteOrder.LITTLE_ENDIAN)
                    .putInt(0, 48_000_000 >> i % 4)
                    .putInt(12, Wire.OP_MSG)
                    .array();
            ann(proxy).send(announced);
        }
        for (int i = 0; i < 150; i++) {
            Wire deaf = ann(proxy);
            IntStream.range(0, 5).forEach(request -> deaf.send("shop", "{find: 'huge'}"));
        }
        ExecutorService threads = Executors.newFixedThreadPool(20);
        List<Future<Integer>> guesses = IntStream.range(0, 100)
                .mapToObj(i -> threads.submit(() -> {
                    try (Wire guesser = new Wire(proxy.port)) {
                        return guesser.login(i % 2 == 0 ? "ann" : "nobody" + i, "shop", "wrong");
                    }
                }))
                .toList();
        threads.shutdown();

        BsonDocument insert =
                BsonDocument.parse("{insert: 'a'}").append("documents", new BsonBinary(new byte[4_000_000]));
        while (!threads.isTerminated()) {
            good.must("shop", "{find: 'a'}");
            assertThat(Wire.code(good.run("shop", insert))).isZero();
            assertThat(good.run("shop", "{find: 'huge'}").getBinary("pad").getData())
                    .hasSize(16_000_000);
            ann(proxy).close();
        }
        for (Future<Integer> guess : guesses) {
            assertThat(guess.get()).isEqualTo(18);
        }
        assertThat(proxy.output()).doesNotContain("OutOf");
    }

    @Test
    void eachLimitClosesOnlyItsOffender() {
        Proxy proxy = scene.proxy(
                backend,
                "--policy",
                policy,
                "--max-connections-per-address",
                2,
                "--max-connections",
                5,
                "--frame-deadline",
                "1s",
                "--max-message-size",
                "100KB",
                "--max-nesting",
                10);
        Wire ann = scene.keep(new Wire(Wire.connect(proxy.port, "127.0.0.2"))).loggedIn("ann", "shop");
        assertThat(ann.must("admin", "{hello: 1}")
                        .getNumber("maxMessageSizeBytes")
                        .intValue())
                .isEqualTo(100_000);
        assertThat(ann.code(
                        "shop",
                        "{aggregate: 'a', pipeline: " + "[{$facet: {f: ".repeat(4) + "[]" + "}}]".repeat(4) + "}"))
                .isEqualTo(22);
        for (int announced : new int[] {70_000, 100}) {
            Wire offender = scene.keep(new Wire(Wire.connect(proxy.port, "127.0.0.3")));
            offender.send(ByteBuffer.allocate(4)
                    .order(ByteOrder.LITTLE_ENDIAN)
                    .putInt(announced)
                    .array());
            assertThat(offender.isHungUpOn()).isTrue();
        }
        for (String address : List.of("127.0.0.2", "127.0.0.4", "127.0.0.4", "127.0.0.5")) {
            scene.keep(new Wire(Wire.connect(proxy.port, address))).must("admin", "{ping: 1}");
            if (address.equals("127.0.0.2")) {
                assertThat(scene.keep(new Wire(Wire.connect(proxy.port, address)))
                                .isHungUpOn())
                        .isTrue();
            }
        }
        assertThat(scene.keep(new Wire(Wire.connect(proxy.port, "127.0.0.6"))).isHungUpOn())
                .isTrue();
        ann.must("shop", "{find: 'a'}");
        assertThat(proxy.get("/metrics"))
                .contains(Stream.of("malformed", "frame_deadline", "address_limit", "connection_limit")
                        .map(reason -> "mongogate_connections_dropped_total{reason=\"" + reason + "\"} 1.0")
                        .toList());
    }

    @Test
    void balancersNameTheRealClientAndNobodyElseCan() throws IOException {
        Proxy proxy = scene.proxy(backend, "--policy", policy, "--proxy-protocol-from", "127.0.0.1");
        byte[] version2 = HexFormat.of()
                .parseHex("0d0a0d0a000d0a515549540a" + "2111000c" + "0a010203" + "7f000001" + "1234" + "698a");
        assertThat(behind(proxy, version2).login("far", "shop", "pw")).isZero();
        assertThat(behind(proxy, "PROXY TCP6 fd00::1 ::1 1 2\r\n".getBytes(US_ASCII))
                        .login("far", "shop", "pw"))
                .isZero();
        assertThat(behind(proxy, "PROXY TCP4 10.2.0.1 127.0.0.1 1 2\r\n".getBytes(US_ASCII))
                        .login("far", "shop", "pw"))
                .isEqualTo(18);
        assertThat(behind(
                                proxy,
                                Wire.message(
                                        0,
                                        "admin",
                                        BsonDocument.parse("{ping: 1, comment: '" + "x".repeat(200) + "'}")))
                        .isHungUpOn())
                .isTrue();
        Wire forger = scene.keep(new Wire(Wire.connect(proxy.port, "127.0.0.2")));
        forger.send(version2);
        assertThat(forger.isHungUpOn()).isTrue();
        proxy.stop();
        assertThat(proxy.records().toString()).contains("{\"ip\": \"10.1.2.3\", \"port\": 4660}");
    }

    @Test
    void aPolicyThatDoesNotFitTheHeapGetsAMessage() throws Exception {
        Path large = scene.file(
                "large.yaml",
                IntStream.range(0, 150_000)
                        .mapToObj(i -> "  - {user: u" + i + ", db: shop, roles: [read]}\n")
                        .collect(Collectors.joining("", "users:\n", "")));
        for (String command : List.of(
                "check", "who-can find shop --policy", "serve --backend embedded --listen 127.0.0.1:0 --policy")) {
            List<String> line =
                    new ArrayList<>(List.of(Child.jdkTool("java"), "-Xmx24m", "-jar", Proxy.JAR.toString()));
            line.addAll(List.of((command + " " + large.getFileName()).split(" ")));
            Process process = new ProcessBuilder(line)
                    .directory(scene.folder.toFile())
                    .redirectErrorStream(true)
                    .start();

            assertThat(process.getInputStream())
                    .asString(UTF_8)
                    .contains("large.yaml: too large", "JAVA_OPTS=-Xmx")
                    .hasLineCount(1);
            assertThat(process.waitFor()).isEqualTo(2);
        }
    }

    @Test
    void aBalancerOnLoopbackDoesNotLendItsLocalhostException() {
        Proxy proxy = scene.proxy(backend, "--proxy-protocol-from", "127.0.0.0/8");
        String first = "{createUser: 'boss', pwd: 'pw', roles: ['root']}";
        assertThat(Stream.of("TCP4 10.0.0.1 127.0.0.1 1 2", "UNKNOWN", "TCP4 127.0.0.1 127.0.0.1 1 2")
                        .map(header -> behind(proxy, ("PROXY " + header + "\r\n").getBytes(US_ASCII))
                                .code("admin", first)))
                .containsExactly(13, 13, 0);
    }

    private Wire behind(Proxy proxy, byte[] header) {
        Wire wire = scene.keep(new Wire(proxy.port));
        wire.send(header);
        return wire;
    }

    private Wire ann(Proxy proxy) {
        return scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop");
    }
}
