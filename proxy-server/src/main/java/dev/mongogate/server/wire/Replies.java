package dev.mongogate.server.wire;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.mongogate.core.bson.BsonView;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import java.nio.ByteOrder;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Reads and replaces the document of a backend's reply to a command, in either opcode. */
public final class Replies {
    private static final int MESSAGE_BODY = Frames.HEADER_SIZE + 5;
    private static final int LEGACY_BODY = Frames.HEADER_SIZE + 20;
    private static final ByteBuf CURSOR_FIRST =
            Unpooled.unreleasableBuffer(Unpooled.wrappedBuffer("\3cursor\0".getBytes(US_ASCII)));
    private static final int MAX_DEPTH = 300;

    private Replies() {}

    /** A server begins a failure's reply anew, so one that begins with its cursor has no error in it. */
    public static boolean beginsWithCursor(ByteBuf first) {
        int name = first.readerIndex() + MESSAGE_BODY + Integer.BYTES;
        return name + CURSOR_FIRST.capacity() <= first.writerIndex()
                && first.getIntLE(first.readerIndex() + Frames.OPCODE_OFFSET) == Frames.OP_MSG
                && ByteBufUtil.equals(first, name, CURSOR_FIRST, 0, CURSOR_FIRST.capacity());
    }

    /**
     * Takes over a whole reply, and returns it with another document.
     *
     * @param change gets the message from index 0, and gives the new document, or null to keep the one that is there
     */
    public static ByteBuf rewrite(ByteBuf whole, Function<ByteBuf, byte @Nullable []> change) {
        try {
            ByteBuf message = whole.slice();
            int start = bodyStart(message);
            byte[] body = start < message.writerIndex() ? change.apply(message) : null;
            if (body == null) {
                return message.retain();
            }
            ByteBuf rewritten = whole.alloc()
                    .ioBuffer(start + body.length)
                    .writeBytes(message, 0, start)
                    .writeBytes(body);
            return rewritten.setIntLE(0, rewritten.writerIndex());
        } finally {
            whole.release();
        }
    }

    /** The document of a message that begins at index 0. It shares the message's bytes. */
    public static BsonView body(ByteBuf message) {
        return new BsonView(
                message.nioBuffer(0, message.writerIndex()).slice().order(ByteOrder.LITTLE_ENDIAN),
                bodyStart(message),
                message.writerIndex(),
                MAX_DEPTH);
    }

    private static int bodyStart(ByteBuf message) {
        return message.getIntLE(Frames.OPCODE_OFFSET) == Frames.OP_MSG ? MESSAGE_BODY : LEGACY_BODY;
    }
}
