package dev.mongogate.server.audit;

import java.io.Closeable;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;

/** Where the log's bytes go. One thread writes to it. */
public interface Sink extends Closeable {
    /** Writes whole lines. After a failure the buffer's position is at the first line that is not in the log. */
    void write(ByteBuffer lines) throws IOException;

    /** Lets go of the file, in case another program has moved it. */
    void reopen() throws IOException;

    static Sink standardOutput() {
        FileChannel out = new FileOutputStream(FileDescriptor.out).getChannel();
        return new Sink() {
            @Override
            public void write(ByteBuffer lines) throws IOException {
                while (lines.hasRemaining()) {
                    out.write(lines);
                }
            }

            @Override
            public void reopen() {}

            @Override
            public void close() {}
        };
    }
}
