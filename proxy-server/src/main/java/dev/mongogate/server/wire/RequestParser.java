package dev.mongogate.server.wire;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.bson.Text;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import io.netty.buffer.ByteBuf;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Reads one uncompressed frame. It drops the checksum and unknown optional flags, in place, as a relay must. */
public final class RequestParser {
    private static final int REQUIRED_FLAGS = 0xFFFF;
    private static final int MAX_SEQUENCES = 2;
    private static final int MAX_KILLED_CURSORS = 29_999;
    private static final int AFTER_FLAGS = Frames.HEADER_SIZE + 4;

    private final ByteBuf frame;
    private final ByteBuffer bytes;
    private final int maxDepth;
    private int position = AFTER_FLAGS;
    private int end;

    private RequestParser(ByteBuf frame, int maxDepth) {
        this.frame = frame;
        this.end = frame.writerIndex();
        this.bytes = frame.nioBuffer(0, end).slice().order(ByteOrder.LITTLE_ENDIAN);
        this.maxDepth = maxDepth;
    }

    /**
     * Parses a frame that begins at index 0.
     *
     * @throws CommandError if it is not understood
     */
    public static Request parse(ByteBuf frame, int maxDepth) {
        return new RequestParser(frame, maxDepth).parse();
    }

    /** The form in which a frame that could not be parsed is answered, or null if it cannot be. */
    public static Request.@Nullable Form answerableForm(ByteBuf frame) {
        if (frame.writerIndex() < AFTER_FLAGS) {
            return null;
        }
        int opcode = frame.getIntLE(Frames.OPCODE_OFFSET);
        if (opcode == Frames.OP_MSG) {
            return (frame.getIntLE(Frames.HEADER_SIZE) & Frames.MORE_TO_COME) == 0 ? Request.Form.MESSAGE : null;
        }
        return opcode == Frames.OP_QUERY || opcode == Frames.OP_GET_MORE ? Request.Form.LEGACY_QUERY : null;
    }

    private Request parse() {
        require(0);
        int opcode = bytes.getInt(Frames.OPCODE_OFFSET);
        int flags = bytes.getInt(Frames.HEADER_SIZE);
        return switch (opcode) {
            case Frames.OP_MSG -> message(flags);
            case Frames.OP_QUERY -> query(flags);
            case Frames.OP_GET_MORE -> getMore();
            case Frames.OP_KILL_CURSORS -> killCursors();
            case Frames.OP_INSERT -> write("insert", Frames.OP_INSERT);
            case Frames.OP_DELETE -> write("delete", Frames.OP_DELETE);
            case Frames.OP_UPDATE -> write("update", Frames.OP_UPDATE);
            default -> throw new MalformedMessage("opcode " + opcode + " is not a request");
        };
    }

    private Request message(int flags) {
        if ((flags & REQUIRED_FLAGS & ~(Frames.CHECKSUM_PRESENT | Frames.MORE_TO_COME)) != 0) {
            throw new MalformedMessage("the message has an unknown required flag");
        }
        if ((flags & Frames.CHECKSUM_PRESENT) != 0) {
            dropChecksum();
        }
        int kept = flags & (Frames.MORE_TO_COME | Frames.EXHAUST_ALLOWED);
        if (kept != flags) {
            frame.setIntLE(Frames.HEADER_SIZE, kept);
        }
        BsonView body = null;
        List<Command.Sequence> sequences = List.of();
        while (position < end) {
            byte kind = bytes.get(position++);
            if (kind == 0 && body == null) {
                body = document();
            } else if (kind == 1 && sequences.size() < MAX_SEQUENCES) {
                sequences = sequences.isEmpty() ? List.of(sequence()) : List.of(sequences.get(0), sequence());
            } else {
                throw new MalformedMessage("the message has an unknown or surplus section");
            }
        }
        if (body == null) {
            throw new MalformedMessage("the message has no body");
        }
        return new Request(frame, Request.Form.MESSAGE, kept, new Command(body, null, sequences), null);
    }

    private void dropChecksum() {
        require(4);
        end -= 4;
        CRC32C crc = new CRC32C();
        crc.update(bytes.slice(0, end));
        if ((int) crc.getValue() != bytes.getInt(end)) {
            throw new MalformedMessage("the checksum does not match the message");
        }
        frame.writerIndex(end).setIntLE(0, end);
    }

    private Command.Sequence sequence() {
        int size = int32();
        if (size < 5 || size - 4 > end - position) {
            throw new MalformedMessage("a document sequence's length does not fit the message");
        }
        int start = position - 4;
        int limit = start + size;
        String name = cstring(limit);
        int first = position;
        position = limit;
        return new Command.Sequence(
                name,
                start,
                () -> Stream.iterate(
                                documentAt(first, limit),
                                Objects::nonNull,
                                previous -> documentAt(previous.end(), limit))
                        .iterator());
    }

    private @Nullable BsonView documentAt(int start, int limit) {
        return start == limit ? null : new BsonView(bytes, start, limit, maxDepth);
    }

    private Request query(int flags) {
        Resource namespace = namespace();
        require(8);
        position += 8;
        BsonView document = document();
        Field first = document.first();
        boolean wrapped = first != null && (first.is("$query") || first.is("query"));
        if (!namespace.collection().equals("$cmd")) {
            Command find = standIn(plain(namespace), "find", new BsonDocument(), legacyFilter(document));
            return new Request(frame, Request.Form.LEGACY_QUERY, flags, find, wrapped ? document : null);
        }
        BsonView body =
                first != null && wrapped ? document.require(first.name()).document() : document;
        Command command = new Command(body, namespace.db(), List.of());
        return new Request(frame, Request.Form.QUERY_COMMAND, flags, command, wrapped ? document : null);
    }

    /** A filter may be wrapped, and the wrapper need not come first. */
    private static BsonView legacyFilter(BsonView document) {
        BsonView plain = document.contents("query");
        BsonView wrapped = plain != null ? plain : document.contents("$query");
        return wrapped != null ? wrapped : document;
    }

    private Request getMore() {
        Resource namespace = namespace();
        require(12);
        BsonDocument command = new BsonDocument("getMore", new BsonInt64(bytes.getLong(position + 4)))
                .append("collection", new BsonString(namespace.collection()));
        return new Request(frame, Request.Form.LEGACY_GET_MORE, 0, Command.of(namespace.db(), command), null);
    }

    private Request killCursors() {
        int count = int32();
        if (count < 1 || count > MAX_KILLED_CURSORS || end - position != count * 8) {
            throw new MalformedMessage("the number of cursors does not fit the message");
        }
        BsonArray ids = new BsonArray();
        for (; position < end; position += 8) {
            ids.add(new BsonInt64(bytes.getLong(position)));
        }
        BsonDocument command = new BsonDocument("killCursors", new BsonString("")).append("cursors", ids);
        return new Request(frame, Request.Form.LEGACY_KILL_CURSORS, 0, Command.of(Namespaces.ADMIN, command), null);
    }

    private Request write(String name, int opCode) {
        Resource namespace = plain(namespace());
        BsonDocument arguments = new BsonDocument();
        if (opCode == Frames.OP_UPDATE) {
            int flags = int32();
            BsonDocument update = new BsonDocument("upsert", BsonBoolean.valueOf((flags & 1) != 0))
                    .append("multi", BsonBoolean.valueOf((flags & 2) != 0));
            arguments.append("updates", new BsonArray(List.of(update)));
        } else if (opCode == Frames.OP_DELETE) {
            arguments.append("deletes", new BsonArray(List.of(new BsonDocument("limit", new BsonInt32(int32() & 1)))));
        }
        BsonView filter = opCode == Frames.OP_INSERT ? null : document();
        return new Request(frame, Request.Form.LEGACY_WRITE, 0, standIn(namespace, name, arguments, filter), null);
    }

    private static Command standIn(Resource namespace, String name, BsonDocument arguments, @Nullable BsonView filter) {
        BsonDocument command = new BsonDocument(name, new BsonString(namespace.collection()));
        command.putAll(arguments);
        return Command.standIn(namespace.db(), command, filter);
    }

    /** Old servers take names such as {@code $cmd.sys.killop} for commands. */
    private static Resource plain(Resource namespace) {
        if (namespace.collection().contains("$") && !namespace.equals(Resource.of("local", "oplog.$main"))) {
            throw new MalformedMessage(ErrorCode.INVALID_NAMESPACE, "a collection's name cannot contain $");
        }
        return namespace;
    }

    private Resource namespace() {
        return Namespaces.full(cstring(end));
    }

    private BsonView document() {
        BsonView document = new BsonView(bytes, position, end, maxDepth);
        position = document.end();
        return document;
    }

    private String cstring(int limit) {
        int start = position;
        position = Text.terminator(bytes, start, limit) + 1;
        return Text.decode(bytes, start, position - 1 - start);
    }

    private int int32() {
        require(4);
        position += 4;
        return bytes.getInt(position - 4);
    }

    private void require(int count) {
        if (end - position < count) {
            throw new MalformedMessage("the message ends too soon");
        }
    }
}
