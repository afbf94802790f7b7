package dev.mongogate.server.audit;

import dev.mongogate.server.logfile.LogEnd;
import java.io.Closeable;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Where the log's bytes go. One thread writes to it. The defaults are those of a stream. */
public interface Sink extends Closeable {
    /** Writes whole lines. After a failure none of them is in the log. */
    void write(ByteBuffer lines) throws IOException;

    /** Lets go of the file, in case another program has moved it. */
    void reopen() throws IOException;

    /** Whether what it has taken could be lost until {@link #sync}. */
    default boolean needsSync() {
        return false;
    }

    default void sync() throws IOException {}

    /** How many more bytes it takes before it is to be rotated. It is asked before each write. */
    default long room() throws IOException {
        return Long.MAX_VALUE;
    }

    /** Whether the next write begins a file. */
    default boolean isEmpty() {
        return false;
    }

    default void rotate() throws IOException {}

    /** Where its chain ended when it was opened; null if it cannot be read back. */
    default @Nullable LogEnd end() {
        return null;
    }

    /** Tells this log from another that has used the same state folder. */
    default String name() {
        return "-";
    }

    static Sink standardOutput() {
        WholeWrites out = new WholeWrites();
        FileOutputStream stream = new FileOutputStream(FileDescriptor.out);
        return new Sink() {
            @Override
            public void write(ByteBuffer lines) throws IOException {
                out.write(stream.getChannel(), lines);
            }

            @Override
            public void reopen() {}

            @Override
            public void close() throws IOException {
                out.finish(stream.getChannel());
            }
        };
    }
}
