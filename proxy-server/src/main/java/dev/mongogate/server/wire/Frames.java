package dev.mongogate.server.wire;

import dev.mongogate.core.bson.BsonView;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicInteger;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/** The layout of a message, and the messages that the gate writes itself. */
public final class Frames {
    public static final int HEADER_SIZE = 16;
    public static final int OPCODE_OFFSET = 12;
    public static final int MAX_MESSAGE_SIZE = 48_000_000;

    /** Drivers fill the size that {@code hello} names, so it leaves room for what the gate adds. */
    public static final int MAX_ADVERTISED_SIZE = MAX_MESSAGE_SIZE - 16 * 1024;

    public static final int OP_REPLY = 1;
    public static final int OP_UPDATE = 2001;
    public static final int OP_INSERT = 2002;
    public static final int OP_QUERY = 2004;
    public static final int OP_GET_MORE = 2005;
    public static final int OP_DELETE = 2006;
    public static final int OP_KILL_CURSORS = 2007;
    public static final int OP_COMPRESSED = 2012;
    public static final int OP_MSG = 2013;

    public static final int CHECKSUM_PRESENT = 1;
    public static final int MORE_TO_COME = 1 << 1;
    public static final int EXHAUST_ALLOWED = 1 << 16;

    public static final int REPLY_CURSOR_NOT_FOUND = 1;
    public static final int REPLY_QUERY_FAILURE = 1 << 1;

    private static final AtomicInteger REQUEST_IDS = new AtomicInteger();

    private Frames() {}

    public static ByteBuf message(ByteBufAllocator allocator, int responseTo, byte[] body) {
        return header(allocator, 5 + body.length, responseTo, OP_MSG)
                .writeZero(5)
                .writeBytes(body);
    }

    /** An OP_REPLY with one document, or none if {@code body} is empty. */
    public static ByteBuf legacyReply(ByteBufAllocator allocator, int responseTo, int flags, byte[] body) {
        return header(allocator, 20 + body.length, responseTo, OP_REPLY)
                .writeIntLE(flags)
                .writeZero(12)
                .writeIntLE(body.length == 0 ? 0 : 1)
                .writeBytes(body);
    }

    /** The bytes of one BSON element. */
    public static byte[] element(String name, BsonValue value) {
        byte[] document = BsonView.encode(new BsonDocument(name, value));
        return Arrays.copyOfRange(document, 4, document.length - 1);
    }

    private static ByteBuf header(ByteBufAllocator allocator, int payloadSize, int responseTo, int opcode) {
        return allocator
                .ioBuffer(HEADER_SIZE + payloadSize)
                .writeIntLE(HEADER_SIZE + payloadSize)
                .writeIntLE(REQUEST_IDS.incrementAndGet() & Integer.MAX_VALUE)
                .writeIntLE(responseTo)
                .writeIntLE(opcode);
    }
}
