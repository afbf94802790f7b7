package dev.mongogate.server.app;

import dev.mongogate.server.audit.Arguments;
import dev.mongogate.server.audit.AuditFilter;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.backend.BackendUri;
import dev.mongogate.server.listen.Limits;
import dev.mongogate.server.listen.Listeners;
import dev.mongogate.server.route.Pool;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The settings, checked and turned into values, before anything is opened. */
public record Configuration(
        Source source,
        Live live,
        Listeners.Options listen,
        @Nullable Path policy,
        boolean accountsInBackend,
        Path stateDir,
        boolean sharedJavaScript,
        @Nullable InetSocketAddress admin,
        Audit audit,
        Limits limits,
        Pool.Options pool,
        long bufferMemory,
        int cursors,
        Duration loginBackoff,
        Duration shutdownDrain,
        Duration shutdownGrace,
        int threads) {

    /**
     * What may change while the gate runs.
     *
     * @param backend null for the embedded database
     * @param others the text of every other setting, to tell which have changed
     */
    public record Live(boolean observe, @Nullable BackendUri backend, Map<String, String> others) {}

    /** The settings file, if there is one, and a way to read the settings again. */
    public record Source(List<Path> files, Supplier<Live> read) {}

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
