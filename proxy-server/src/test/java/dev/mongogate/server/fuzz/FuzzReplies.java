package dev.mongogate.server.fuzz;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.PathTree;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.server.wire.ReplyScanner;
import dev.mongogate.server.wire.TestFrames;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.util.Arrays;
import java.util.List;
import java.util.stream.LongStream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/**
 * The scanner reads any reply alike in pieces of any size, and stops at its end. Cutting paths out of its bytes gives what
 * removing them from the decoded document does.
 */
public final class FuzzReplies {
    private static final List<String> PATHS = List.of("cursor.firstBatch.h", "cursor.firstBatch.s.h", "value.h");

    private FuzzReplies() {}

    public static void fuzzerTestOneInput(byte[] body) {
        byte[] message = TestFrames.message(new byte[1], body);
        List<Object> whole = scanned(message, message.length + 1);
        for (int piece : new int[] {1, 3, 7}) {
            if (!scanned(message, piece).equals(whole)) {
                throw new AssertionError(scanned(message, piece) + " is not " + whole);
            }
        }
        BsonDocument decoded;
        try {
            decoded = BsonView.of(body).toDocument();
        } catch (CommandError malformed) {
            return;
        }
        PATHS.forEach(path -> remove(decoded, List.of(path.split("\\."))));
        byte[] cut = body.clone();
        BsonView after = BsonView.of(Arrays.copyOf(cut, PathTree.of(PATHS).cutFrom(BsonView.of(cut))));
        if (!after.toDocument().equals(decoded) || PathTree.of(PATHS).firstIn(after) != null) {
            throw new AssertionError(after.toDocument() + " is not " + decoded);
        }
    }

    /** Another message's bytes follow it. */
    private static List<Object> scanned(byte[] message, int piece) {
        ByteBuf bytes = Unpooled.wrappedBuffer(TestFrames.join(message, message));
        ReplyScanner scanner = new ReplyScanner();
        int position = 0;
        try {
            while (!scanner.isComplete()) {
                position += scanner.scan(bytes, position, Math.min(position + piece, bytes.writerIndex()));
            }
        } catch (CommandError malformed) {
            return List.of("malformed");
        }
        if (position != message.length) {
            throw new AssertionError("it stopped at " + position + " of " + message.length);
        }
        return List.of(
                scanner.isOk(),
                scanner.code(),
                scanner.documents(),
                scanner.clusterTime(),
                scanner.cursorNamespace(),
                LongStream.range(0, scanner.cursorCount())
                        .map(i -> scanner.cursorId((int) i))
                        .boxed()
                        .toList());
    }

    private static void remove(BsonValue holder, List<String> path) {
        if (holder instanceof BsonArray elements) {
            elements.forEach(element -> remove(element, path));
        } else if (holder instanceof BsonDocument document && path.size() == 1) {
            document.remove(path.get(0));
        } else if (holder instanceof BsonDocument document) {
            remove(document.get(path.get(0)), path.subList(1, path.size()));
        }
    }
}
