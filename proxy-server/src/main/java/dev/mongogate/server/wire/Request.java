package dev.mongogate.server.wire;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.model.ErrorCode;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/**
 * A frame, understood. A legacy operation appears as the command that needs the same privileges.
 *
 * @param frame the bytes, from index 0; the request does not own them
 * @param wrapper the document that holds {@code $query} and {@code $readPreference}, if there is one
 */
public record Request(
        ByteBuf frame,
        Form form,
        int flags,
        Command command,
        @Nullable BsonView wrapper) {
    private static final int QUERY_SECONDARY_OK = 1 << 2;
    private static final int QUERY_AWAIT_DATA = 1 << 5;
    private static final int QUERY_EXHAUST = 1 << 6;

    public enum Form {
        MESSAGE,
        QUERY_COMMAND,
        LEGACY_QUERY,
        LEGACY_GET_MORE,
        LEGACY_WRITE,
        LEGACY_KILL_CURSORS
    }

    /** Whether {@link #command} lies in the frame, rather than standing for it. */
    public boolean isCommand() {
        return form == Form.MESSAGE || form == Form.QUERY_COMMAND;
    }

    public boolean expectsReply() {
        return switch (form) {
            case MESSAGE -> (flags & Frames.MORE_TO_COME) == 0;
            case QUERY_COMMAND, LEGACY_QUERY, LEGACY_GET_MORE -> true;
            case LEGACY_WRITE, LEGACY_KILL_CURSORS -> false;
        };
    }

    public boolean isLegacyExhaust() {
        return form == Form.LEGACY_QUERY && (flags & QUERY_EXHAUST) != 0;
    }

    /** Whether the cursor that it opens is to wait for data. */
    public boolean awaitsData() {
        return form == Form.LEGACY_QUERY ? (flags & QUERY_AWAIT_DATA) != 0 : command.truthy("awaitData");
    }

    public boolean allowsStream() {
        return form == Form.MESSAGE && (flags & Frames.EXHAUST_ALLOWED) != 0;
    }

    public boolean isSecondaryOk() {
        return (form == Form.QUERY_COMMAND || form == Form.LEGACY_QUERY) && (flags & QUERY_SECONDARY_OK) != 0;
    }

    public @Nullable Field readPreference() {
        Field outer = wrapper == null ? null : wrapper.get("$readPreference");
        return outer != null ? outer : command.get("$readPreference");
    }

    /** A reply in the opcode that this form of request is answered in. */
    public static ByteBuf reply(ByteBufAllocator allocator, Form form, int requestId, BsonDocument body) {
        if (form == Form.MESSAGE) {
            return Frames.message(allocator, requestId, BsonView.encode(body));
        }
        if (form == Form.QUERY_COMMAND) {
            return Frames.legacyReply(allocator, requestId, 0, BsonView.encode(body));
        }
        if (body.getInt32("code").getValue() == ErrorCode.CURSOR_NOT_FOUND.number()) {
            return Frames.legacyReply(allocator, requestId, Frames.REPLY_CURSOR_NOT_FOUND, new byte[0]);
        }
        BsonDocument failure = new BsonDocument("$err", body.getString("errmsg"));
        failure.putAll(body);
        return Frames.legacyReply(allocator, requestId, Frames.REPLY_QUERY_FAILURE, BsonView.encode(failure));
    }
}
