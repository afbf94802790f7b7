package dev.mongogate.server.logfile;

import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.zip.GZIPInputStream;
import java.util.zip.ZipException;

/** Reads a gzip file, and fails if anything follows its end. The JDK passes over such bytes, and {@code zcat -f} prints them. */
final class WholeGzip extends GZIPInputStream {
    private static final int TRAILER_BYTES = 8;

    private final Counted raw;
    private final long headerBytes;

    private static final class Counted extends FilterInputStream {
        long count;

        Counted(InputStream in) {
            super(in);
        }

        @Override
        public int read() throws IOException {
            int next = in.read();
            count += next < 0 ? 0 : 1;
            return next;
        }

        @Override
        public int read(byte[] bytes, int offset, int length) throws IOException {
            int got = in.read(bytes, offset, length);
            count += Math.max(0, got);
            return got;
        }
    }

    private WholeGzip(Counted raw, int bufferSize) throws IOException {
        super(raw, bufferSize);
        this.raw = raw;
        this.headerBytes = raw.count;
    }

    static WholeGzip of(InputStream raw, int bufferSize) throws IOException {
        return new WholeGzip(new Counted(raw), bufferSize);
    }

    @Override
    public int read(byte[] bytes, int offset, int length) throws IOException {
        int got = super.read(bytes, offset, length);
        if (got < 0) {
            raw.transferTo(OutputStream.nullOutputStream());
            if (raw.count != headerBytes + inf.getBytesRead() + TRAILER_BYTES) {
                throw new ZipException("something was appended to it");
            }
        }
        return got;
    }
}
