package dev.mongogate.server.wire;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.util.List;
import java.util.stream.IntStream;
import org.bson.BsonTimestamp;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ReplyScannerTest {
    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        {cursor: {firstBatch: [{id: 9, ok: 0}, {cursor: {id: 8}}], id: NumberLong(77), ns: 'a.ü'}, ok: 1.0} | true 0 2 [77] a.ü
        {cursor: {id: NumberLong(0), ns: 'a.b', nextBatch: []}, ok: 1}                        | true 0 0 [] a.b
        {cursors: [{cursor: {id: NumberLong(1)}, ok: true}, {cursor: {id: NumberLong(2)}}], ok: 1} | true 0 -1 [1, 2]
        {r: /a/i, b: BinData(0, 'AAAA'), z: null, d: NumberDecimal('1'), n: 3, ok: true}      | true 0 3 []
        {n: 1, writeErrors: [{index: 1, code: 11000}, {code: 2}], ok: 1.0}                    | true 11000 1 []
        {value: {n: 5, code: 6}, lastErrorObject: {n: 1}, ok: 1.0}                            | true 0 1 []
        {ok: 0.0, errmsg: 'no', code: 43}                                                     | false 43 -1 []
        """)
    void findsTheSameWhereverTheBytesAreCut(String reply, String expected) {
        byte[] message = TestFrames.message(TestFrames.body(reply));
        ReplyScanner scanner = new ReplyScanner();
        for (int piece = 1; piece <= message.length; piece++) {
            assertThat(scan(scanner, message, piece)).isEqualTo(expected);
        }
    }

    @Test
    void neverReadsALegacyQuerysDocumentsAsAReply() {
        byte[] reply = TestFrames.frame(
                Frames.OP_REPLY,
                TestFrames.int32(8),
                TestFrames.int32(5),
                new byte[8],
                TestFrames.int32(1),
                TestFrames.document("{cursor: {id: NumberLong(666)}, ok: 0}"));
        ReplyScanner scanner = new ReplyScanner();
        scanner.expect(false);
        assertThat(scan(scanner, reply, 3)).isEqualTo("true 0 1 [5]");
    }

    @Test
    void stopsAtTheEndOfEachMessage() {
        byte[] first = TestFrames.frame(
                Frames.OP_MSG,
                TestFrames.int32(Frames.MORE_TO_COME),
                TestFrames.body("{$clusterTime: {clusterTime: Timestamp(3, 4)}}"));
        ByteBuf both = Unpooled.wrappedBuffer(TestFrames.join(first, first));
        ReplyScanner scanner = new ReplyScanner();
        assertThat(scanner.scan(both, 0, both.writerIndex())).isEqualTo(first.length);
        assertThat(scanner.hasMoreToCome()).isTrue();
        assertThat(scanner.clusterTime()).isEqualTo(new BsonTimestamp(3, 4).getValue());
    }

    private static String scan(ReplyScanner scanner, byte[] message, int piece) {
        ByteBuf bytes = Unpooled.wrappedBuffer(message);
        for (int position = 0; position < message.length; ) {
            position += scanner.scan(bytes, position, Math.min(message.length, position + piece));
            assertThat(scanner.isComplete()).isEqualTo(position == message.length);
        }
        List<Long> ids = IntStream.range(0, scanner.cursorCount())
                .mapToObj(scanner::cursorId)
                .toList();
        return "%s %d %d %s %s"
                .formatted(scanner.isOk(), scanner.code(), scanner.documents(), ids, scanner.cursorNamespace())
                .strip();
    }
}
