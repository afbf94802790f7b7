package dev.mongogate.server.relay;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.restrict.Redaction;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.server.wire.Frames;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import java.io.ByteArrayOutputStream;
import java.util.Arrays;
import org.bson.BsonDocument;

/** Holds a reply until it is whole, to take hidden values out of it. Only writes have such replies, and those are small. */
final class RedactedReply {
    private static final int MESSAGE_BODY = Frames.HEADER_SIZE + 5;
    private static final int LEGACY_BODY = Frames.HEADER_SIZE + 20;

    private final Hidden hidden;
    private final ByteArrayOutputStream held = new ByteArrayOutputStream();

    RedactedReply(Hidden hidden) {
        this.hidden = hidden;
    }

    /** Takes over the bytes. */
    void add(ByteBuf bytes) {
        held.writeBytes(ByteBufUtil.getBytes(bytes));
        bytes.release();
    }

    ByteBuf whole() {
        byte[] message = held.toByteArray();
        held.reset();
        ByteBuf plain = Unpooled.wrappedBuffer(message);
        int start = plain.getIntLE(Frames.OPCODE_OFFSET) == Frames.OP_MSG ? MESSAGE_BODY : LEGACY_BODY;
        BsonDocument body =
                BsonView.of(Arrays.copyOfRange(message, start, message.length)).toDocument();
        if (!Redaction.apply(body, hidden)) {
            return plain;
        }
        ByteBuf redacted = Unpooled.copiedBuffer(Arrays.copyOf(message, start), BsonView.encode(body));
        return redacted.setIntLE(0, redacted.writerIndex());
    }
}
