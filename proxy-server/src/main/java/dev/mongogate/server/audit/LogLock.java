package dev.mongogate.server.audit;

import dev.mongogate.core.accounts.PrivateFiles;
import dev.mongogate.server.logfile.LogFiles;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

/** Keeps a second gate out of a sealed log, whose chain it would break for good. Gates without a key may still share a file. */
public final class LogLock {
    private LogLock() {}

    /**
     * Holds until what it returns is closed. Where the folder takes no new file, or has no locks, nothing is held.
     *
     * @throws IOException if another gate writes this log, and either seals it
     */
    public static Closeable take(Path log, boolean sealed) throws IOException {
        FileChannel file;
        try {
            file = PrivateFiles.open(
                    LogFiles.lockOf(log), StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE);
        } catch (IOException cannotBeMade) {
            return () -> {};
        }
        boolean free;
        try {
            free = file.tryLock(0, Long.MAX_VALUE, !sealed) != null;
        } catch (OverlappingFileLockException inThisProcess) {
            free = false;
        } catch (IOException noLocksHere) {
            free = true;
        }
        if (!free) {
            file.close();
            throw new IOException(
                    "another gate writes it, and a sealed log takes only one; give each its own --audit-log");
        }
        return file;
    }
}
