package dev.mongogate.server.app;

import dev.mongogate.server.audit.Arguments;
import dev.mongogate.server.audit.AuditFilter;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.backend.BackendUri;
import dev.mongogate.server.listen.Limits;
import dev.mongogate.server.listen.Listeners;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** The settings, checked and turned into values, before anything is opened. */
public record Configuration(
        Listeners.Options listen,
        @Nullable BackendUri backend,
        @Nullable Path policy,
        boolean accountsInBackend,
        Path stateDir,
        boolean observe,
        boolean sharedJavaScript,
        @Nullable InetSocketAddress admin,
        Audit audit,
        Limits limits,
        long bufferMemory,
        int cursors,
        Duration loginBackoff,
        Duration shutdownGrace,
        int threads) {

    /** Without a file, the log goes to standard output. */
    public record Audit(
            AuditLog.Level level,
            @Nullable AuditFilter filter,
            @Nullable Path file,
            Arguments.Detail arguments,
            long maxBytes,
            int keep,
            boolean carriesOn) {}
}
