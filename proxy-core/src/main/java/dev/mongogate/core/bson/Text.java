package dev.mongogate.core.bson;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import org.jspecify.annotations.Nullable;

/** Decodes names strictly. The few that come again and again are shared, so that they cost no allocation. */
public final class Text {
    private static final int REPLACEMENT_CHARACTER = 0xFFFD;
    private static final int MAX_SHARED_LENGTH = 64;
    private static final long EACH_BYTE = 0x0101010101010101L;
    // Unsynchronized on purpose: strings are immutable, and a lost update costs one allocation.
    private static final @Nullable String[] SHARED = new String[2048];

    private Text() {}

    /** Invalid UTF-8 is refused: two different names would otherwise decode alike. */
    public static String decode(ByteBuffer bytes, int start, int length) {
        if (length > MAX_SHARED_LENGTH) {
            return decodeFresh(bytes, start, length);
        }
        int slot = hash(bytes, start, length) & (SHARED.length - 1);
        String shared = SHARED[slot];
        if (shared == null || !equalsAscii(bytes, start, length, shared)) {
            shared = decodeFresh(bytes, start, length);
            SHARED[slot] = shared;
        }
        return shared;
    }

    /** The position of the first NUL at or after {@code start}, which must lie before {@code limit}. */
    public static int terminator(ByteBuffer bytes, int start, int limit) {
        for (int i = start; i < limit; i++) {
            if (bytes.get(i) == 0) {
                return i;
            }
        }
        throw new MalformedMessage("a name has no terminator");
    }

    /** The first position of a character, or -1. It passes over eight bytes at a time. */
    static int indexOf(ByteBuffer bytes, int start, int limit, char wanted) {
        int position = start;
        for (; position <= limit - Long.BYTES; position += Long.BYTES) {
            long differences = bytes.getLong(position) ^ (EACH_BYTE * wanted);
            if (((differences - EACH_BYTE) & ~differences & (EACH_BYTE << 7)) != 0) {
                break;
            }
        }
        for (; position < limit; position++) {
            if (bytes.get(position) == wanted) {
                return position;
            }
        }
        return -1;
    }

    static boolean startsWith(ByteBuffer bytes, int start, int limit, String ascii) {
        return limit - start >= ascii.length() && equalsAscii(bytes, start, ascii.length(), ascii);
    }

    /** Equal to {@link String#hashCode} for ASCII. */
    static int hash(ByteBuffer bytes, int start, int length) {
        int hash = 0;
        for (int i = 0; i < length; i++) {
            hash = 31 * hash + bytes.get(start + i);
        }
        return hash;
    }

    static boolean equalsAscii(ByteBuffer bytes, int start, int length, String text) {
        if (text.length() != length) {
            return false;
        }
        for (int i = 0; i < length; i++) {
            if (bytes.get(start + i) != text.charAt(i)) {
                return false;
            }
        }
        return true;
    }

    private static String decodeFresh(ByteBuffer bytes, int start, int length) {
        byte[] encoded = new byte[length];
        bytes.get(start, encoded);
        String lenient = new String(encoded, UTF_8);
        if (lenient.indexOf(REPLACEMENT_CHARACTER) < 0) {
            return lenient;
        }
        try {
            return UTF_8.newDecoder().decode(ByteBuffer.wrap(encoded)).toString();
        } catch (CharacterCodingException e) {
            throw new MalformedMessage("a name is not valid UTF-8");
        }
    }
}
