package dev.mongogate.server.audit;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.WritableByteChannel;

/** A stream cannot take back half a write. So a write that fails half way counts as made, and its rest goes before the next. */
final class WholeWrites {
    private ByteBuffer owed = ByteBuffer.allocate(0);

    void write(WritableByteChannel out, ByteBuffer bytes) throws IOException {
        finish(out);
        int start = bytes.position();
        try {
            drain(out, bytes);
        } catch (IOException e) {
            if (bytes.position() == start) {
                throw e;
            }
            owed = ByteBuffer.allocate(bytes.remaining()).put(bytes).flip();
        }
    }

    void finish(WritableByteChannel out) throws IOException {
        drain(out, owed);
    }

    static void drain(WritableByteChannel out, ByteBuffer bytes) throws IOException {
        while (bytes.hasRemaining()) {
            out.write(bytes);
        }
    }
}
