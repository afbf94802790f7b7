package dev.mongogate.server.wire;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.model.ErrorCode;
import io.netty.buffer.ByteBuf;
import java.util.Arrays;

/**
 * Follows a backend's replies as their bytes go by, in pieces of any size, and notes the few values that the gate
 * needs. It holds no buffer: documents in a batch are counted and skipped by their lengths.
 *
 * <p>The scanner is a state machine. At any moment it is skipping a number of bytes, collecting a little-endian
 * number, or reading a name; {@code step} says what to do with the result.
 */
public final class ReplyScanner {
    private static final int MAX_DEPTH = 5;
    private static final int MAX_NAMESPACE = 1024;

    private enum Step {
        LENGTH,
        ID,
        OPCODE,
        FLAGS,
        SECTION_KIND,
        LEGACY_CURSOR,
        LEGACY_COUNT,
        TYPE,
        NAME,
        VALUE_LENGTH,
        NUMBER,
        NAMESPACE,
        REGEX_PATTERN,
        REGEX_OPTIONS,
        REST
    }

    /** What a document or a value means. */
    private enum Role {
        IGNORED,
        ROOT,
        CURSOR,
        CURSORS,
        BATCH,
        ERRORS,
        ERROR,
        CLUSTER_TIME,
        LAST_ERROR,
        OK,
        CODE,
        COUNT,
        CURSOR_ID,
        CURSOR_NAMESPACE,
        TIME
    }

    private final Role[] open = new Role[MAX_DEPTH];
    private int depth;
    private Step step = Step.LENGTH;
    private int remaining = 4;
    private long skip;
    private int wanted = 4;
    private int collected;
    private long number;
    private int type;
    private int nameHash;
    private Role role = Role.IGNORED;
    private byte[] namespace = new byte[64];
    private int namespaceLength;

    private boolean commandReply = true;
    private boolean complete;
    private int id;
    private int opcode;
    private int flags;
    private boolean ok;
    private int code;
    private long documents;
    private boolean isCount;
    private long clusterTime;
    private long[] cursorIds = new long[1];
    private int cursorCount;

    /** Says whether the coming replies answer a command, or carry the documents of a legacy query. */
    public void expect(boolean command) {
        commandReply = command;
    }

    /**
     * Reads on, up to the end of the current message at most.
     *
     * @return how many bytes that was
     */
    public int scan(ByteBuf bytes, int from, int to) {
        if (complete) {
            restart();
        }
        int position = from;
        while (position < to && remaining > 0) {
            int start = position;
            int limit = (int) Math.min(to, (long) position + remaining);
            if (skip > 0 || step == Step.REST) {
                position = step == Step.REST ? limit : (int) Math.min(limit, position + skip);
                skip -= position - start;
                remaining -= position - start;
            } else if (wanted > 0) {
                position = collect(bytes, position, limit);
                remaining -= position - start;
                if (collected == wanted) {
                    onNumber();
                }
            } else {
                position = text(bytes, position, limit);
                remaining -= position - start;
            }
        }
        complete = remaining == 0;
        return position - from;
    }

    public boolean isComplete() {
        return complete;
    }

    /** The number that the next reply of a stream answers to. */
    public int id() {
        return id;
    }

    public boolean hasMoreToCome() {
        return opcode == Frames.OP_MSG && (flags & Frames.MORE_TO_COME) != 0;
    }

    public boolean isOk() {
        return ok;
    }

    /** The command's error code, or else that of its first write error, or 0. */
    public int code() {
        return code;
    }

    /** How many documents were returned or changed, or -1 if the reply does not say. */
    public long documents() {
        return documents;
    }

    /** Whether that number is the reply's {@code n}, and not the size of a batch. */
    public boolean isCount() {
        return isCount;
    }

    public long clusterTime() {
        return clusterTime;
    }

    /** How many open cursors the reply names. */
    public int cursorCount() {
        return cursorCount;
    }

    public long cursorId(int index) {
        return cursorIds[index];
    }

    /** The cursor's namespace, or "" if the reply has none. */
    public String cursorNamespace() {
        return new String(namespace, 0, namespaceLength, UTF_8);
    }

    private void restart() {
        remaining = 4;
        skip = 0;
        want(Step.LENGTH, 4);
    }

    private int collect(ByteBuf bytes, int from, int limit) {
        int position = from;
        if (collected == 0 && wanted >= 4 && limit - position >= wanted) {
            number = wanted == 4 ? bytes.getUnsignedIntLE(position) : bytes.getLongLE(position);
            collected = wanted;
            return position + wanted;
        }
        while (collected < wanted && position < limit) {
            number |= (bytes.getByte(position++) & 0xFFL) << (8 * collected++);
        }
        return position;
    }

    private int text(ByteBuf bytes, int from, int limit) {
        for (int position = from; position < limit; position++) {
            byte next = bytes.getByte(position);
            if (next == 0) {
                switch (step) {
                    case NAME -> onName();
                    case REGEX_PATTERN -> want(Step.REGEX_OPTIONS, 0);
                    default -> want(Step.TYPE, 1);
                }
                return position + 1;
            }
            nameHash = 31 * nameHash + next;
            if (step == Step.NAMESPACE && namespaceLength < MAX_NAMESPACE) {
                if (namespaceLength == namespace.length) {
                    namespace = Arrays.copyOf(namespace, MAX_NAMESPACE);
                }
                namespace[namespaceLength++] = next;
            }
        }
        return limit;
    }

    private void onNumber() {
        switch (step) {
            case TYPE -> onType((int) number);
            case VALUE_LENGTH -> {
                skip = number + Field.sizeBeyondLength(type) - 4;
                want(Step.TYPE, 1);
            }
            case NUMBER -> {
                note(type == Field.DOUBLE ? (long) Double.longBitsToDouble(number) : number);
                want(Step.TYPE, 1);
            }
            default -> onHeaderNumber();
        }
    }

    private void onHeaderNumber() {
        switch (step) {
            case LENGTH -> begin();
            case ID -> {
                id = (int) number;
                skip = 4;
                want(Step.OPCODE, 4);
            }
            case OPCODE -> {
                opcode = (int) number;
                if (opcode != Frames.OP_MSG && opcode != Frames.OP_REPLY) {
                    throw new MalformedMessage("the backend sent opcode " + opcode);
                }
                want(Step.FLAGS, 4);
            }
            case FLAGS -> {
                flags = (int) number;
                want(opcode == Frames.OP_MSG ? Step.SECTION_KIND : Step.LEGACY_CURSOR, opcode == Frames.OP_MSG ? 1 : 8);
            }
            case SECTION_KIND -> {
                if (number != 0) {
                    throw new MalformedMessage("the backend's reply does not begin with its body");
                }
                enter(Role.ROOT);
            }
            case LEGACY_CURSOR -> {
                role = Role.CURSOR_ID;
                note(number);
                skip = 4;
                want(Step.LEGACY_COUNT, 4);
            }
            default -> onLegacyCount();
        }
    }

    private void begin() {
        if (number <= Frames.HEADER_SIZE || number > Integer.MAX_VALUE) {
            throw new MalformedMessage("the backend sent a message of " + number + " bytes");
        }
        remaining = (int) number - 4;
        depth = 0;
        ok = false;
        code = 0;
        documents = -1;
        isCount = false;
        cursorCount = 0;
        namespaceLength = 0;
        want(Step.ID, 4);
    }

    private void onLegacyCount() {
        boolean lost = (flags & Frames.REPLY_CURSOR_NOT_FOUND) != 0;
        boolean failed = (flags & Frames.REPLY_QUERY_FAILURE) != 0;
        code = lost ? ErrorCode.CURSOR_NOT_FOUND.number() : 0;
        if (number > 0 && (commandReply || failed)) {
            enter(Role.ROOT);
        } else {
            ok = !lost && !failed;
            documents = number;
            want(Step.REST, 0);
        }
    }

    private void onType(int next) {
        if (next == 0) {
            depth--;
            want(depth == 0 ? Step.REST : Step.TYPE, depth == 0 ? 0 : 1);
        } else {
            type = next;
            nameHash = 0;
            want(Step.NAME, 0);
        }
    }

    private void onName() {
        role = roleOfValue();
        boolean nested = type == Field.DOCUMENT || type == Field.ARRAY;
        boolean isContainer = role.compareTo(Role.IGNORED) > 0 && role.compareTo(Role.OK) < 0;
        int fixed = Field.fixedSize(type);
        if (nested && isContainer && depth < MAX_DEPTH) {
            documents = role == Role.BATCH ? 0 : documents;
            enter(role);
        } else if (role == Role.CURSOR_NAMESPACE && type == Field.STRING) {
            namespaceLength = 0;
            skip = 4;
            want(Step.NAMESPACE, 0);
        } else if (role != Role.IGNORED && fixed > 0 && fixed <= 8) {
            want(Step.NUMBER, fixed);
        } else if (fixed >= 0) {
            skip = fixed;
            want(Step.TYPE, 1);
        } else {
            want(type == Field.REGEX ? Step.REGEX_PATTERN : Step.VALUE_LENGTH, type == Field.REGEX ? 0 : 4);
        }
    }

    private Role roleOfValue() {
        return switch (open[depth - 1]) {
            case ROOT -> roleInRoot();
            case CURSOR ->
                named("id")
                        ? Role.CURSOR_ID
                        : named("ns")
                                ? Role.CURSOR_NAMESPACE
                                : named("firstBatch") || named("nextBatch") ? Role.BATCH : Role.IGNORED;
            case BATCH -> {
                documents++;
                yield Role.IGNORED;
            }
            case CURSORS -> Role.ROOT;
            case ERRORS -> Role.ERROR;
            case ERROR -> named("code") ? Role.CODE : Role.IGNORED;
            case LAST_ERROR -> named("n") ? Role.COUNT : Role.IGNORED;
            case CLUSTER_TIME -> named("clusterTime") ? Role.TIME : Role.IGNORED;
            default -> Role.IGNORED;
        };
    }

    private Role roleInRoot() {
        if (named("ok")) {
            return Role.OK;
        } else if (named("cursor")) {
            return Role.CURSOR;
        } else if (named("n")) {
            return Role.COUNT;
        } else if (named("$clusterTime")) {
            return Role.CLUSTER_TIME;
        } else if (named("code")) {
            return Role.CODE;
        } else if (named("writeErrors")) {
            return Role.ERRORS;
        } else if (named("writeConcernError")) {
            return Role.ERROR;
        } else if (named("lastErrorObject")) {
            return Role.LAST_ERROR;
        }
        return named("cursors") ? Role.CURSORS : Role.IGNORED;
    }

    /** These names are the server's, never a user's, so a hash is enough to tell them apart. */
    private boolean named(String name) {
        return nameHash == name.hashCode();
    }

    private void note(long value) {
        switch (role) {
            case OK -> ok = value != 0;
            case CODE -> code = code == 0 || depth == 1 ? (int) value : code;
            case COUNT -> {
                documents = value;
                isCount = true;
            }
            case TIME -> clusterTime = value;
            case CURSOR_ID -> {
                if (value != 0) {
                    cursorIds = cursorCount < cursorIds.length ? cursorIds : Arrays.copyOf(cursorIds, cursorCount * 2);
                    cursorIds[cursorCount++] = value;
                }
            }
            default -> {}
        }
    }

    private void enter(Role container) {
        open[depth++] = container;
        skip = 4;
        want(Step.TYPE, 1);
    }

    private void want(Step next, int size) {
        step = next;
        wanted = size;
        collected = 0;
        number = 0;
    }
}
