package dev.mongogate.core.bson;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.UUID;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** One element of a {@link BsonView}. */
public final class Field {
    public static final int DOUBLE = 0x01;
    public static final int STRING = 0x02;
    public static final int DOCUMENT = 0x03;
    public static final int ARRAY = 0x04;
    public static final int BINARY = 0x05;
    public static final int BOOLEAN = 0x08;
    public static final int REGEX = 0x0B;
    public static final int INT32 = 0x10;
    public static final int TIMESTAMP = 0x11;
    public static final int INT64 = 0x12;
    public static final int DECIMAL = 0x13;
    private static final int UNDEFINED = 0x06;
    private static final int NULL = 0x0A;
    private static final int DB_POINTER = 0x0C;
    private static final int CODE = 0x0D;
    private static final int SYMBOL = 0x0E;
    private static final int CODE_WITH_SCOPE = 0x0F;
    private static final int LEGACY_UUID_SUBTYPE = 3;
    private static final int UUID_SUBTYPE = 4;
    private static final long MAX_DECIMAL_HIGH = 0x1ED09BEAD87C0L;
    private static final long MAX_DECIMAL_LOW = 0x378D8E63FFFFFFFFL;

    private final BsonView parent;
    private final int start;
    private final int value;
    private final int end;
    private final int type;
    private final int nameHash;

    Field(BsonView parent, int start, int limit) {
        ByteBuffer bytes = parent.bytes;
        int position = start + 1;
        int hash = 0;
        for (byte next; position < limit && (next = bytes.get(position)) != 0; position++) {
            hash = 31 * hash + next;
        }
        if (position >= limit) {
            throw new MalformedMessage("a field's name runs past its document");
        }
        this.parent = parent;
        this.start = start;
        this.type = bytes.get(start) & 0xFF;
        this.nameHash = hash;
        this.value = position + 1;
        long size = valueSize(bytes, type, value, limit);
        if (size > limit - value) {
            throw new MalformedMessage("a field's value runs past its document");
        }
        this.end = value + (int) size;
    }

    public static Field required(@Nullable Field field, String name) {
        if (field == null) {
            throw ErrorCode.FAILED_TO_PARSE.error("the field '" + name + "' is missing");
        }
        return field;
    }

    /** The size of a value of this type, or -1 if the value itself says. */
    public static int fixedSize(int type) {
        return switch (type) {
            case UNDEFINED, NULL, 0x7F, 0xFF -> 0;
            case BOOLEAN -> 1;
            case INT32 -> 4;
            case DOUBLE, 0x09, TIMESTAMP, INT64 -> 8;
            case 0x07 -> 12;
            case DECIMAL -> 16;
            default -> -1;
        };
    }

    /** What to add to a value's leading length to get its whole size. */
    public static int sizeBeyondLength(int type) {
        return switch (type) {
            case DOCUMENT, ARRAY, CODE_WITH_SCOPE -> 0;
            case STRING, CODE, SYMBOL -> 4;
            case BINARY -> 5;
            case DB_POINTER -> 16;
            default -> throw new MalformedMessage("unknown BSON type " + type);
        };
    }

    public int start() {
        return start;
    }

    public int end() {
        return end;
    }

    public int type() {
        return type;
    }

    /** Where the name's terminator stands. */
    public int nameEnd() {
        return value - 1;
    }

    public int nameHash() {
        return nameHash;
    }

    public String name() {
        return Text.decode(parent.bytes, start + 1, value - start - 2);
    }

    public boolean is(String asciiName) {
        return nameHash == asciiName.hashCode()
                && Text.equalsAscii(parent.bytes, start + 1, value - start - 2, asciiName);
    }

    public @Nullable Field next() {
        return parent.at(end);
    }

    /** MongoDB's truth: all but false, zero, null and undefined. */
    public boolean truthy() {
        ByteBuffer bytes = parent.bytes;
        return switch (type) {
            case UNDEFINED, NULL -> false;
            case BOOLEAN -> bytes.get(value) != 0;
            case INT32, INT64 -> longValue() != 0;
            case DOUBLE -> bytes.getDouble(value) != 0;
            case DECIMAL -> !isDecimalZero(bytes.getLong(value + 8), bytes.getLong(value));
            default -> true;
        };
    }

    public boolean isNumber() {
        return type == INT32 || type == INT64 || type == DOUBLE;
    }

    /** A whole number or a timestamp. A fraction is refused, since readers round it differently. */
    public long longValue() {
        if (type == INT32) {
            return parent.bytes.getInt(value);
        }
        if (type == INT64 || type == TIMESTAMP) {
            return parent.bytes.getLong(value);
        }
        expect(DOUBLE, "a number");
        double number = parent.bytes.getDouble(value);
        if (number != Math.rint(number)) {
            throw Documents.wrongType(name(), "a whole number");
        }
        return (long) number;
    }

    public String string() {
        expect(STRING, "a string");
        requireTerminatedString(value, end);
        return Text.decode(parent.bytes, value + 4, end - value - 5);
    }

    public BsonView document() {
        expect(DOCUMENT, "an object");
        return children();
    }

    public BsonView array() {
        expect(ARRAY, "an array");
        return children();
    }

    /** The fields of a document or an array, which servers often take alike; null for any other value. */
    public @Nullable BsonView contents() {
        return type == DOCUMENT || type == ARRAY ? children() : null;
    }

    public BsonView parent() {
        return parent;
    }

    public boolean isNull() {
        return type == NULL || type == UNDEFINED;
    }

    public boolean isScript() {
        return type == STRING || type == CODE;
    }

    /** Whether the value is a string that begins so. */
    public boolean startsWith(String ascii) {
        return type == STRING && Text.startsWith(parent.bytes, value + 4, end, ascii);
    }

    public boolean isUuid() {
        return isUuidOf(UUID_SUBTYPE);
    }

    /** PyMongo 3 and older Java and C# drivers write a UUID with the legacy subtype. */
    public boolean isAnyUuid() {
        return isUuid() || isUuidOf(LEGACY_UUID_SUBTYPE);
    }

    private boolean isUuidOf(int subtype) {
        return type == BINARY && end - value == 21 && parent.bytes.get(value + 4) == subtype;
    }

    public UUID uuid() {
        if (!isUuid()) {
            throw Documents.wrongType(name(), "a UUID");
        }
        ByteBuffer bytes = parent.bytes;
        return new UUID(Long.reverseBytes(bytes.getLong(value + 5)), Long.reverseBytes(bytes.getLong(value + 13)));
    }

    public byte[] binary() {
        expect(BINARY, "binary data");
        byte[] data = new byte[end - value - 5];
        parent.bytes.get(value + 5, data);
        return data;
    }

    /** Decodes this value alone. */
    public BsonValue toValue() {
        int size = end - value;
        ByteBuffer wrapped = ByteBuffer.allocate(size + 7).order(ByteOrder.LITTLE_ENDIAN);
        wrapped.putInt(size + 7).put((byte) type).put(6, parent.bytes, value, size);
        return requireNonNull(new BsonView(wrapped, 0, size + 7, parent.depthLeft)
                .toDocument()
                .get(""));
    }

    void validate() {
        ByteBuffer bytes = parent.bytes;
        switch (type) {
            case DOCUMENT, ARRAY -> children().validate();
            case STRING, CODE, SYMBOL -> requireTerminatedString(value, end);
            case DB_POINTER -> requireTerminatedString(value, end - 12);
            case CODE_WITH_SCOPE -> {
                long scope = value + 4 + valueSize(bytes, STRING, value + 4, end);
                BsonView variables = new BsonView(bytes, (int) Math.min(scope, end), end, parent.depthLeft - 1);
                variables.validate();
            }
            default -> {}
        }
    }

    private BsonView children() {
        return new BsonView(parent.bytes, value, end, parent.depthLeft - 1, this);
    }

    private void expect(int wanted, String description) {
        if (type != wanted) {
            throw Documents.wrongType(name(), description);
        }
    }

    private void requireTerminatedString(int from, int to) {
        if (to - from < 5 || parent.bytes.get(to - 1) != 0) {
            throw new MalformedMessage("a string has no terminator");
        }
    }

    private static long valueSize(ByteBuffer bytes, int type, int value, int limit) {
        int fixed = fixedSize(type);
        if (fixed >= 0) {
            return fixed;
        }
        if (type == REGEX) {
            return Text.terminator(bytes, Text.terminator(bytes, value, limit) + 1, limit) + 1L - value;
        }
        int extra = sizeBeyondLength(type);
        int length = limit - value < 4 ? -1 : bytes.getInt(value);
        if (length < (extra == 0 ? 5 : 0)) {
            throw new MalformedMessage("a field has an impossible length");
        }
        return (long) length + extra;
    }

    /** A coefficient beyond 34 digits is zero to some readers and not to others. */
    private static boolean isDecimalZero(long high, long low) {
        if ((high >>> 59 & 0xF) == 0xF) {
            return false;
        }
        long top = high & ((1L << 49) - 1);
        if ((high >>> 61 & 3) == 3
                || top > MAX_DECIMAL_HIGH
                || (top == MAX_DECIMAL_HIGH && Long.compareUnsigned(low, MAX_DECIMAL_LOW) > 0)) {
            throw new MalformedMessage("a decimal is not in its canonical form");
        }
        return top == 0 && low == 0;
    }
}
