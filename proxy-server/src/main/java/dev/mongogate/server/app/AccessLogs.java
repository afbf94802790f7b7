package dev.mongogate.server.app;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.text.InputException;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.audit.RotatingFile;
import dev.mongogate.server.audit.RunMarker;
import dev.mongogate.server.audit.Sink;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Opens the access log that the settings describe. */
final class AccessLogs {
    private static final Logger LOG = LoggerFactory.getLogger(AccessLogs.class);

    private AccessLogs() {}

    static AuditLog open(Configuration.Audit audit, Path stateDir) throws IOException {
        if (audit.level() == AuditLog.Level.OFF) {
            return new AuditLog(audit.level(), null, Sink.standardOutput(), audit.carriesOn(), RunMarker.NONE);
        }
        Sink sink = sink(audit);
        return new AuditLog(audit.level(), audit.filter(), sink, audit.carriesOn(), marker(audit.file(), stateDir));
    }

    private static Sink sink(Configuration.Audit audit) throws IOException {
        Path file = audit.file();
        try {
            return file == null ? Sink.standardOutput() : new RotatingFile(file, audit.maxBytes(), audit.keep());
        } catch (IOException e) {
            throw new IOException("cannot open the access log " + file + ": " + InputException.reason(e), e);
        }
    }

    /** A gate that has no other use for a state folder keeps the marker beside its log. */
    private static RunMarker marker(@Nullable Path log, Path stateDir) {
        Path folder = log != null && !Files.isDirectory(stateDir) && RotatingFile.isRegular(log)
                ? requireNonNull(log.toAbsolutePath().getParent())
                : stateDir;
        try {
            return RunMarker.open(folder);
        } catch (IOException e) {
            LOG.warn(
                    "A gap in the access log cannot be recorded across a restart, since {} cannot be written: {}. See --state-dir.",
                    folder,
                    InputException.reason(e));
            return RunMarker.NONE;
        }
    }
}
