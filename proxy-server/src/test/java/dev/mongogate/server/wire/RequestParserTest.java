package dev.mongogate.server.wire;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.roles.Caller;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import java.io.ByteArrayOutputStream;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.bson.BsonBoolean;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class RequestParserTest {
    private static final byte[] UPDATE = TestFrames.body("{update: 'a', $db: 'shop'}");

    static Stream<Named<byte[]>> ambiguous() {
        byte[] updates = TestFrames.sequence("updates", "{}");
        return Stream.of(
                Named.of("two bodies", TestFrames.message(UPDATE, UPDATE)),
                Named.of("no body", TestFrames.message(updates)),
                Named.of("two sequences of one name", TestFrames.message(UPDATE, updates, updates)),
                Named.of(
                        "a field and a sequence",
                        TestFrames.message(TestFrames.body("{update: 'a', updates: [], $db: 'shop'}"), updates)),
                Named.of(
                        "a sequence that the command does not take",
                        TestFrames.message(UPDATE, TestFrames.sequence("pipeline", "{}"))),
                Named.of(
                        "$db twice",
                        TestFrames.renamed(
                                TestFrames.message(TestFrames.body("{find: 'a', $db: 'shop', $DB: 'hr'}")),
                                "$DB",
                                "$db")),
                Named.of(
                        "upsert twice",
                        TestFrames.renamed(
                                TestFrames.message(UPDATE, TestFrames.sequence("updates", "{upsert: 0, UPSERT: 1}")),
                                "UPSERT",
                                "upsert")),
                Named.of(
                        "a name that is not UTF-8",
                        TestFrames.renamed(
                                TestFrames.message(TestFrames.body("{find: 'QQ', $db: 'shop'}")),
                                "QQ",
                                "\u00ff\u00fe")),
                Named.of("another $db in OP_QUERY", TestFrames.query("hr.$cmd", "{find: 'a', $db: 'shop'}")),
                Named.of("an old pseudo-command", TestFrames.query("admin.$cmd.sys.killop", "{}")),
                Named.of("a wrong checksum", TestFrames.frame(Frames.OP_MSG, TestFrames.int32(1), UPDATE, new byte[4])),
                Named.of(
                        "an unknown required flag", TestFrames.frame(Frames.OP_MSG, TestFrames.int32(1 << 5), UPDATE)));
    }

    @ParameterizedTest
    @MethodSource("ambiguous")
    void refusesWhatCouldBeReadTwoWays(byte[] frame) {
        assertThatThrownBy(() -> Authorizer.decide(
                        parse(frame).command(), Caller.NOBODY, CommandTable.BUILT_IN, Facts.Offline.NONE))
                .isInstanceOf(MalformedMessage.class);
    }

    @Test
    void dropsAGoodChecksumAndUnknownOptionalFlags() {
        byte[] frame = TestFrames.frame(Frames.OP_MSG, TestFrames.int32(1 | 1 << 20), UPDATE, new byte[4]);
        CRC32C crc = new CRC32C();
        crc.update(frame, 0, frame.length - 4);
        System.arraycopy(TestFrames.int32((int) crc.getValue()), 0, frame, frame.length - 4, 4);
        assertThat(ByteBufUtil.getBytes(parse(frame).frame())).isEqualTo(TestFrames.message(UPDATE));
    }

    @Test
    void aLegacyUpsertStandsForAnUpsert() {
        byte[] frame = TestFrames.frame(
                Frames.OP_UPDATE,
                TestFrames.int32(0),
                "shop.a.b\0".getBytes(UTF_8),
                TestFrames.int32(1),
                TestFrames.document("{}"),
                TestFrames.document("{}"));
        assertThat(Authorizer.decide(parse(frame).command(), Caller.NOBODY, CommandTable.BUILT_IN, Facts.Offline.NONE)
                        .needed())
                .map(Need::toString)
                .containsExactly("update on shop.a.b", "insert on shop.a.b");
    }

    @ParameterizedTest(name = "{0} bytes of padding")
    @ValueSource(ints = {0, 10_000})
    void editsKeepEveryEnclosingLengthRight(int padding) {
        String pad = "pad: '" + "x".repeat(padding) + "'";
        String before = "{find: 'a', gone: 1, " + pad + ", lsid: {id: 1}, $db: 'shop'}";
        String after = "{count: 'b', " + pad + ", lsid: {id: 1, uid: 2}, $db: 'shop', filter: true}";
        List<Function<String, byte[]>> forms = List.of(
                json -> TestFrames.message(
                        TestFrames.sequence("documents", "{}"),
                        TestFrames.body(json),
                        TestFrames.sequence("more", "{}")),
                json -> TestFrames.query("shop.$cmd", "{$query: " + json + ", $readPreference: {}}"));
        for (Function<String, byte[]> form : forms) {
            Request request = parse(form.apply(before));
            Edits edits = new Edits(request);
            edits.set("filter", BsonBoolean.TRUE);
            edits.appendTo(request.command().require("lsid").document(), Frames.element("uid", new BsonInt32(2)));
            edits.remove(request.command().require("gone"));
            edits.replace(request.command().first(), "count", new BsonString("b"));
            assertThat(written(edits)).isEqualTo(form.apply(after));
            assertThat(request.frame().refCnt()).isZero();
        }
    }

    @Test
    void anEditDeepInASequenceKeepsEveryEnclosingLengthRight() {
        Function<String, byte[]> form = filter -> TestFrames.message(
                TestFrames.sequence("deletes", "{q: {$or: [" + filter + "]}, limit: 1}"),
                TestFrames.body("{delete: 'a', $db: 'shop'}"));
        Request request = parse(form.apply("{$where: 'x'}"));
        Edits edits = new Edits(request);
        request.command()
                .forEachDocument(
                        "deletes",
                        statement -> edits.replace(
                                statement
                                        .contents("q")
                                        .contents("$or")
                                        .contents("0")
                                        .require("$where"),
                                "longer",
                                new BsonString("than before")));
        assertThat(written(edits)).isEqualTo(form.apply("{longer: 'than before'}"));
    }

    private static byte[] written(Edits edits) {
        EmbeddedChannel channel = new EmbeddedChannel();
        edits.writeTo(channel, channel.newPromise());
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        for (ByteBuf piece = channel.readOutbound(); piece != null; piece = channel.readOutbound()) {
            out.writeBytes(ByteBufUtil.getBytes(piece));
            piece.release();
        }
        return out.toByteArray();
    }

    private static Request parse(byte[] frame) {
        return RequestParser.parse(Unpooled.wrappedBuffer(frame), 200);
    }
}
