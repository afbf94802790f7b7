package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.util.Arrays;

/** Builds one JSON line as UTF-8 bytes, without garbage. Text is always escaped, so no value can forge a record. */
public final class JsonBuffer {
    private static final int KEPT_CAPACITY = 256 * 1024;
    private static final byte[] HEX = "0123456789abcdef".getBytes(US_ASCII);

    private byte[] bytes = new byte[1024];
    private int size;

    public int size() {
        return size;
    }

    public byte[] toArray() {
        return Arrays.copyOf(bytes, size);
    }

    /** Appends JSON syntax, which must be ASCII. */
    @SuppressWarnings("deprecation") // The one way to copy ASCII out of a string without a temporary array.
    public JsonBuffer raw(String ascii) {
        ensure(ascii.length());
        ascii.getBytes(0, ascii.length(), bytes, size);
        size += ascii.length();
        return this;
    }

    public JsonBuffer raw(byte[] json) {
        ensure(json.length);
        System.arraycopy(json, 0, bytes, size, json.length);
        size += json.length;
        return this;
    }

    public JsonBuffer string(String text) {
        return raw("\"").escaped(text).raw("\"");
    }

    /** Appends the inside of a string. */
    public JsonBuffer escaped(String text) {
        ensure(text.length() * 6);
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            if (c >= 0x20 && c < 0x7F && c != '"' && c != '\\') {
                bytes[size++] = (byte) c;
            } else if (c == '"' || c == '\\') {
                bytes[size++] = '\\';
                bytes[size++] = (byte) c;
            } else {
                beyondAscii(c);
            }
        }
        return this;
    }

    public JsonBuffer number(long value) {
        if (value < 0) {
            return raw(Long.toString(value));
        }
        int digits = 1;
        for (long rest = value / 10; rest > 0; rest /= 10) {
            digits++;
        }
        ensure(digits);
        long rest = value;
        for (int i = digits - 1; i >= 0; i--, rest /= 10) {
            bytes[size + i] = (byte) ('0' + rest % 10);
        }
        size += digits;
        return this;
    }

    byte[] array() {
        return bytes;
    }

    JsonBuffer clear() {
        size = 0;
        if (bytes.length > KEPT_CAPACITY) {
            bytes = new byte[1024];
        }
        return this;
    }

    private void beyondAscii(char c) {
        boolean breaksLinesOrTerminals = c < 0xA0 || c == 0x2028 || c == 0x2029;
        if (breaksLinesOrTerminals || Character.isSurrogate(c)) {
            bytes[size++] = '\\';
            bytes[size++] = 'u';
            for (int shift = 12; shift >= 0; shift -= 4) {
                bytes[size++] = HEX[c >> shift & 0xF];
            }
            return;
        }
        if (c < 0x800) {
            bytes[size++] = (byte) (0xC0 | c >> 6);
        } else {
            bytes[size++] = (byte) (0xE0 | c >> 12);
            bytes[size++] = (byte) (0x80 | (c >> 6 & 0x3F));
        }
        bytes[size++] = (byte) (0x80 | (c & 0x3F));
    }

    private void ensure(int more) {
        if (bytes.length - size < more) {
            bytes = Arrays.copyOf(bytes, Math.max(bytes.length * 2, size + more));
        }
    }
}
