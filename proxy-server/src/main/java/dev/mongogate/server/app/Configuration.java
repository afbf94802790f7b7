package dev.mongogate.server.app;

import dev.mongogate.server.audit.Arguments;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.audit.LogArchive;
import dev.mongogate.server.backend.PresentedVersion;
import dev.mongogate.server.listen.Limits;
import dev.mongogate.server.listen.Listeners;
import dev.mongogate.server.pool.Pool;
import dev.mongogate.server.transport.BackendUri;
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
        PresentedVersion presented,
        @Nullable Path policy,
        boolean accountsInBackend,
        Path stateDir,
        boolean sharedJavaScript,
        @Nullable Path maskKey,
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
            AuditLog.Options options,
            @Nullable Path file,
            Arguments.Detail arguments,
            LogArchive.Retention retention) {}
}
