package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.command.CommandTable;
import dev.mongogate.server.wire.Compression;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.RequestParser;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.TimeUnit;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Nothing that a client sends before its login reaches the backend. {@code -Dstrangers.sharded=true} tries a mongos. */
@OnEachVersion
class StrangersIT {
    private static final String MARK = "fromAStranger";
    private static final int MARKED_ID = 0x53545247;
    private static final String[] TEST_COMMANDS = {"--setParameter", "enableTestCommands=1"};

    @RegisterExtension
    final Scene scene = new Scene();

    @ParameterizedTest
    @ValueSource(strings = {"--accounts=local", "--accounts=backend --backend-pool=2"})
    void noCommandInNoOpcodeReachesTheBackend(String flags) throws IOException {
        Child server = Boolean.getBoolean("strangers.sharded")
                ? scene.keep(new ShardedCluster(scene.folder, TEST_COMMANDS)).router
                : scene.mongod(TEST_COMMANDS);
        Set<String> names = new TreeSet<>(scene.keep(new Wire(server.port))
                .must("admin", "{listCommands: 1}")
                .getDocument("commands")
                .keySet());
        CommandTable.BUILT_IN.specs().forEach(spec -> names.addAll(spec.names()));
        names.add(MARK);
        RecordingRelay backend = scene.keep(new RecordingRelay(server.port));
        Proxy gate = scene.proxy(backend.uri(), (Object[]) flags.split(" "));
        Wire boss = scene.keep(gate.firstAdmin());
        backend.frames.clear();

        Wire stranger = scene.keep(new Wire(gate.port));
        stranger.must(
                "admin",
                "{isMaster: 1, client: {application: {name: 'MARK'}, driver: {name: 'MARK', version: 'MARK'}, os: {type: 'MARK'}}}"
                        .replace("MARK", MARK));
        for (String name : names) {
            for (byte[] plain : commands(name)) {
                send(stranger, plain);
                send(stranger, compressed(plain, Math.floorMod(name.hashCode(), 4)));
            }
        }
        for (byte[] plain : legacyOperations()) {
            send(stranger, plain);
            for (int compressor = 0; compressor < 4; compressor++) {
                send(stranger, compressed(plain, compressor));
            }
        }
        // As in CVE-2025-14847, where a server took the memory behind a short message for a part of it.
        for (int compressor = 0; compressor < 4; compressor++) {
            for (int lie : List.of(-8, 500)) {
                ByteBuffer frame = ByteBuffer.wrap(compressed(commands("ping").get(0), compressor))
                        .order(ByteOrder.LITTLE_ENDIAN);
                Wire liar = scene.keep(new Wire(gate.port));
                liar.send(frame.putInt(20, frame.getInt(20) + lie).array());
                assertThat(liar.isHungUpOn()).isTrue();
            }
        }
        send(stranger, commands("ping").get(0));

        assertThat(backend.frames.stream().filter(StrangersIT::isMarked).map(StrangersIT::text))
                .isEmpty();
        assertThat(backend.frames).noneMatch(frame -> frame.getInt(12) == Frames.OP_COMPRESSED);
        boss.send(compressed(commands("ping").get(0), 2));
        boss.readFrame();
        assertThat(backend.frames).as("the same from a user, unpacked").anyMatch(StrangersIT::isMarked);
    }

    @Test
    void theAnswersAreThoseOfAServerWithAuth() throws IOException {
        Mongod guarded = scene.mongod("--auth");
        Wire reference = scene.keep(new Wire(guarded.port));
        reference.must("admin", "{createUser: 'boss', pwd: 'pw', roles: ['root']}");
        Proxy gate = scene.proxy(scene.mongod().uri());
        gate.firstAdmin().close();
        Wire stranger = scene.keep(new Wire(gate.port));
        for (String name : List.of("_isSelf", "isdbgrid", "getLastError", "getPrevError", "resetError")) {
            BsonDocument theirs = reference.run("admin", "{" + name + ": 1}");
            BsonDocument ours = stranger.run("admin", "{" + name + ": 1}");
            assertThat(Wire.code(ours)).as("%s: %s", name, ours).isEqualTo(Wire.code(theirs));
            assertThat(ours.containsKey("id")).as(name).isEqualTo(theirs.containsKey("id"));
        }
    }

    @Test
    void aBackendThatFailsIsNotDialledForEachStranger() throws IOException {
        Mongod server = scene.mongod(TEST_COMMANDS);
        RecordingRelay backend = scene.keep(new RecordingRelay(server.port));
        Proxy gate = scene.proxy(backend.uri());
        gate.firstAdmin().close();
        scene.keep(new Wire(server.port))
                .must(
                        "admin",
                        "{configureFailPoint: 'failCommand', mode: 'alwaysOn', data: {failCommands: ['_isSelf'], closeConnection: true}}");
        Wire stranger = scene.keep(new Wire(gate.port));
        int before = backend.connections.get();
        long start = System.nanoTime();
        for (int i = 0; i < 200; i++) {
            assertThat(stranger.code("admin", "{_isSelf: 1}")).isNotZero();
        }
        // One try a second, and the gate's own work.
        assertThat(backend.connections.get() - before)
                .isLessThanOrEqualTo(5 + 2 * (int) TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - start));
    }

    @Test
    void aPasswordInClearTextFromAnotherHostIsRefused() throws IOException {
        String policy = """
                identity:
                  ldap:
                    servers: ["ldap://127.0.0.1:%d"]
                    userToDNMapping: [{match: "(.+)", substitution: "uid={0},dc=example,dc=com"}]
                users:
                  - {user: ann, db: shop, password: pw, roles: [read]}
                """.formatted(Child.freePort());
        Proxy gate =
                scene.proxy("embedded", "--policy", scene.file("p.yaml", policy), "--proxy-protocol-from", "127.0.0.1");
        for (String db : List.of("$external", "shop")) {
            for (String client : List.of("10.1.2.3", "127.0.0.1")) {
                Wire wire = scene.keep(new Wire(gate.port));
                wire.send(("PROXY TCP4 " + client + " 127.0.0.1 5 6\r\n").getBytes(UTF_8));
                String reply = wire.run(db, Wire.saslStart("PLAIN", "\0ann\0pw".getBytes(UTF_8)))
                        .toJson();
                assertThat(reply.contains("needs TLS"))
                        .as("%s from %s: %s", db, client, reply)
                        .isEqualTo(client.equals("10.1.2.3"));
            }
        }
    }

    /** With the arguments that make the gate look something up for a user, and with a mark wherever one fits. */
    private static List<byte[]> commands(String name) {
        List<byte[]> frames = new ArrayList<>();
        String session = Wire.session(1) + ", comment: '" + MARK + "'";
        for (String arguments : List.of(
                "1, " + session,
                "'MARK', MARK: 1, pipeline: [], filter: {$where: 'MARK'}, op: 'MARK', cursors: [NumberLong(7)], "
                        + session,
                "NumberLong(7), collection: 'MARK', " + session,
                "UUID('00000000-0000-4000-8000-000000000001'), MARK: 1",
                "1, MARK: 1, mechanism: 'PLAIN', saslSupportedMechs: 'admin.MARK', payload: BinData(0, 'AGZyb21BU3RyYW5nZXIAcHc=')")) {
            BsonDocument command = BsonDocument.parse("{'%s': %s}".formatted(name, arguments.replace("MARK", MARK)));
            frames.add(Wire.message(0, "admin", command));
            frames.add(Wire.message(Frames.MORE_TO_COME, MARK, command));
            frames.add(Wire.frame(Frames.OP_QUERY, 0, "admin.$cmd", 0, -1, command));
            frames.add(Wire.frame(Frames.OP_QUERY, 0, MARK + ".$cmd", 0, -1, new BsonDocument("$query", command)));
        }
        return frames;
    }

    private static List<byte[]> legacyOperations() {
        String namespace = MARK + "." + MARK;
        BsonDocument document = new BsonDocument(MARK, BsonBoolean.TRUE);
        return List.of(
                Wire.frame(Frames.OP_QUERY, 0, namespace, 0, 1, document),
                Wire.frame(Frames.OP_GET_MORE, 0, namespace, 1, 7L),
                Wire.frame(Frames.OP_INSERT, 0, namespace, document),
                Wire.frame(Frames.OP_UPDATE, 0, namespace, 0, document, document),
                Wire.frame(Frames.OP_DELETE, 0, namespace, 0, document),
                Wire.frame(Frames.OP_KILL_CURSORS, 0, 1, 7L));
    }

    private static void send(Wire wire, byte[] bytes) {
        ByteBuffer frame = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN).putInt(4, MARKED_ID);
        ByteBuf plain = Unpooled.directBuffer().writeBytes(bytes);
        plain = Compression.isCompressed(plain) ? Compression.unpack(plain, UnpooledByteBufAllocator.DEFAULT) : plain;
        boolean isAnswered = RequestParser.answerableForm(plain) != null;
        plain.release();
        wire.send(frame.array());
        if (isAnswered) {
            wire.readFrame();
        }
    }

    private static byte[] compressed(byte[] plain, int compressor) throws IOException {
        if (compressor == 0) {
            return Wire.frame(
                    Frames.OP_COMPRESSED,
                    Arrays.copyOfRange(plain, 12, 16),
                    plain.length - 16,
                    new byte[1],
                    Arrays.copyOfRange(plain, 16, plain.length));
        }
        ByteBuf packed = Compression.pack(
                Unpooled.directBuffer().writeBytes(plain), compressor, UnpooledByteBufAllocator.DEFAULT);
        try {
            return ByteBufUtil.getBytes(packed);
        } finally {
            packed.release();
        }
    }

    private static boolean isMarked(ByteBuffer frame) {
        return frame.getInt(4) == MARKED_ID || text(frame).contains(MARK);
    }

    private static String text(ByteBuffer frame) {
        return new String(frame.array(), UTF_8);
    }
}
