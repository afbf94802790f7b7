package dev.mongogate.server.logfile;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.security.DigestException;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;

/**
 * Joins records. Each ends with {@code "seq":N,"prev":"HASH"}, where the hash is the first half of the SHA-256 of the line
 * before it. Lines that a crash has torn are hashed together with the record before them. An instance is for one thread.
 */
public final class Chain {
    public static final int HASH_DIGITS = 32;

    private static final byte[] SEQ = ",\"seq\":".getBytes(US_ASCII);
    private static final byte[] PREV = ",\"prev\":\"".getBytes(US_ASCII);
    private static final byte[] END = "\"}".getBytes(US_ASCII);
    private static final byte[] HEX = "0123456789abcdef".getBytes(US_ASCII);
    private static final int MAX_SEQ_DIGITS = 18;

    /** The most that {@link #link} adds to a record. */
    public static final int MAX_GROWTH = SEQ.length + MAX_SEQ_DIGITS + PREV.length + HASH_DIGITS + 1;

    private final MessageDigest sha256 = sha256();
    private final byte[] digest = new byte[32];
    private final byte[] hash = new byte[HASH_DIGITS];

    /** The end of a chain: the last record's number, and what the next one must carry as {@code prev}. */
    public record Link(long seq, String hash) {
        public static final Link START = new Link(0, "0".repeat(HASH_DIGITS));
    }

    public static MessageDigest sha256() {
        try {
            return MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException(e);
        }
    }

    /**
     * Adds the two fields to a record, which ends with its closing brace and a line feed at {@code end}.
     *
     * @return the new end
     */
    public static int link(byte[] bytes, int end, long seq, byte[] prev) {
        int at = put(bytes, end - 2, SEQ);
        int digits = 1;
        for (long rest = seq / 10; rest > 0; rest /= 10) {
            digits++;
        }
        long rest = seq;
        for (int i = digits - 1; i >= 0; i--, rest /= 10) {
            bytes[at + i] = (byte) ('0' + rest % 10);
        }
        at = put(bytes, put(bytes, put(bytes, at + digits, PREV), prev), END);
        bytes[at] = '\n';
        return at + 1;
    }

    /** The number of the record on a line, given without its line feed; or 0 if it does not end as a chained record does. */
    static long seqOf(byte[] bytes, int start, int end) {
        int digitsEnd = end - END.length - HASH_DIGITS - PREV.length;
        if (digitsEnd <= start || !has(bytes, end - END.length, END) || !has(bytes, digitsEnd, PREV)) {
            return 0;
        }
        long seq = 0;
        int at = digitsEnd;
        for (long unit = 1;
                at > start && digitsEnd - at < MAX_SEQ_DIGITS && bytes[at - 1] >= '0' && bytes[at - 1] <= '9';
                unit *= 10) {
            seq += unit * (bytes[--at] - '0');
        }
        return at - SEQ.length > start && has(bytes, at - SEQ.length, SEQ) ? seq : 0;
    }

    /** Whether the chained record that ends here has this {@code prev}. */
    static boolean follows(byte[] bytes, int end, byte[] prev) {
        return has(bytes, end - END.length - HASH_DIGITS, prev);
    }

    /** The {@code prev} of the chained record that ends here. */
    static String prevOf(byte[] bytes, int end) {
        return new String(bytes, end - END.length - HASH_DIGITS, HASH_DIGITS, US_ASCII);
    }

    /** Takes in a line, given without its line feed. */
    public void add(byte[] bytes, int start, int end) {
        sha256.update(bytes, start, end - start);
        sha256.update((byte) '\n');
    }

    /** The hash of the lines since the last call, as digits. The array holds them until the next call. */
    public byte[] finish() {
        try {
            sha256.digest(digest, 0, digest.length);
        } catch (DigestException e) {
            throw new IllegalStateException(e);
        }
        for (int i = 0; i < HASH_DIGITS / 2; i++) {
            hash[2 * i] = HEX[digest[i] >> 4 & 0xF];
            hash[2 * i + 1] = HEX[digest[i] & 0xF];
        }
        return hash;
    }

    private static boolean has(byte[] bytes, int at, byte[] part) {
        return Arrays.equals(bytes, at, at + part.length, part, 0, part.length);
    }

    private static int put(byte[] bytes, int at, byte[] part) {
        System.arraycopy(part, 0, bytes, at, part.length);
        return at + part.length;
    }
}
