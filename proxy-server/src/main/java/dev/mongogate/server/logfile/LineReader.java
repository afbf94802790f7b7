package dev.mongogate.server.logfile;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PushbackInputStream;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.Arrays;

/** Reads a plain or gzipped file line by line, as exact bytes. It holds one line at a time. */
final class LineReader implements Closeable {
    static final byte[] RECORD_START = "{\"atype\":\"".getBytes(UTF_8);

    private static final VarHandle LONGS = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);
    private static final int BUFFER_SIZE = 128 * 1024;
    /** A longer line, which the gate does not write, comes in pieces. */
    private static final int MAX_LINE = 256 << 20;

    private final InputStream in;
    private byte[] bytes = new byte[BUFFER_SIZE];
    private int start;
    private int end = -1;
    private int filled;
    private long number;
    private boolean terminated = true;
    /** It reads no further, or the rest of a line that a gate was just writing would pass for a line of its own. */
    private boolean atEnd;

    LineReader(Path file) throws IOException {
        this(LogFiles.open(file));
    }

    /** It goes by the content, since files are renamed. */
    LineReader(InputStream raw) throws IOException {
        try {
            PushbackInputStream peeking = new PushbackInputStream(raw, 2);
            byte[] first = peeking.readNBytes(2);
            peeking.unread(first);
            this.in =
                    Arrays.equals(first, new byte[] {0x1F, (byte) 0x8B}) ? WholeGzip.of(peeking, BUFFER_SIZE) : peeking;
        } catch (IOException e) {
            raw.close();
            throw e;
        }
    }

    boolean next() throws IOException {
        start = terminated ? end + 1 : end;
        for (int searched = start; ; ) {
            end = lineFeed(searched);
            terminated = end < filled;
            if (terminated) {
                break;
            }
            searched = filled - start;
            if (!readMore()) {
                end = filled;
                if (end == start) {
                    return false;
                }
                break;
            }
        }
        number++;
        return true;
    }

    /** Counted from 1. */
    long number() {
        return number;
    }

    /** False if the file ends in the middle of it. */
    boolean isTerminated() {
        return terminated;
    }

    /** 0 unless it is a chained record. */
    long seq() {
        return Chain.seqOf(bytes, start, end);
    }

    boolean follows(byte[] prev) {
        return Chain.follows(bytes, end, prev);
    }

    String prev() {
        return Chain.prevOf(bytes, end);
    }

    void addTo(Chain chain) {
        chain.add(bytes, start, end);
    }

    boolean startsWith(byte[] prefix) {
        return end - start >= prefix.length
                && Arrays.equals(bytes, start, start + prefix.length, prefix, 0, prefix.length);
    }

    /** Asks of the whole file, in place of reading its lines. */
    boolean beginsWith(byte[] prefix) throws IOException {
        return Arrays.equals(in.readNBytes(prefix.length), prefix);
    }

    String text() {
        return new String(bytes, start, end - start, UTF_8);
    }

    /** Gzip checks its content only at the end. */
    void checkRest() throws IOException {
        if (in instanceof WholeGzip) {
            in.transferTo(OutputStream.nullOutputStream());
        }
    }

    @Override
    public void close() throws IOException {
        in.close();
    }

    /** Moves the line in hand to the front first. */
    private boolean readMore() throws IOException {
        System.arraycopy(bytes, start, bytes, 0, filled - start);
        filled -= start;
        start = 0;
        if (filled == bytes.length && filled < MAX_LINE) {
            bytes = Arrays.copyOf(bytes, 2 * filled);
        }
        if (atEnd || filled == bytes.length) {
            return false;
        }
        int count = in.read(bytes, filled, bytes.length - filled);
        filled += Math.max(0, count);
        atEnd = count < 0;
        return !atEnd;
    }

    /** Tests eight bytes at a time, which Java 17 does not do by itself. */
    private int lineFeed(int from) {
        int at = from;
        for (; at + Long.BYTES <= filled; at += Long.BYTES) {
            long word = (long) LONGS.get(bytes, at) ^ 0x0A0A0A0A0A0A0A0AL;
            long zeros = (word - 0x0101010101010101L) & ~word & 0x8080808080808080L;
            if (zeros != 0) {
                return at + Long.numberOfTrailingZeros(zeros) / Byte.SIZE;
            }
        }
        while (at < filled && bytes[at] != '\n') {
            at++;
        }
        return at;
    }
}
