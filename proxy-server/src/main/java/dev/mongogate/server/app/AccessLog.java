package dev.mongogate.server.app;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.PrivateFiles;
import dev.mongogate.core.text.InputException;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.admin.Meter;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.AuditFilter;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.audit.LogArchive;
import dev.mongogate.server.audit.LogLock;
import dev.mongogate.server.audit.RetentionForecast;
import dev.mongogate.server.audit.RotatingFile;
import dev.mongogate.server.audit.RunMarker;
import dev.mongogate.server.audit.Sink;
import dev.mongogate.server.backend.BackendCapabilities;
import dev.mongogate.server.history.AccountHistory;
import dev.mongogate.server.history.GateEvents;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The access log that the settings describe, with what writes into it and looks after its files. */
final class AccessLog implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(AccessLog.class);

    final AuditLog records;
    final GateEvents events;
    final AccountHistory history;
    private final @Nullable LogArchive archive;
    private final @Nullable RetentionForecast forecast;

    private Closeable lock = () -> {};

    AccessLog(Configuration.Audit audit, Path stateDir) throws IOException {
        AuditLog.Options options = audit.options();
        AuditFilter filter = options.filter();
        if (filter != null) {
            filter.warnings(audit.arguments()).forEach(warning -> LOG.warn("--audit-filter: {}.", warning));
        }
        boolean off = options.level() == AuditLog.Level.OFF;
        Path path = off ? null : audit.file();
        RotatingFile file = path == null ? null : open(path, audit);
        Clock clock = Clock.systemUTC();
        Sink sink = file == null ? Sink.standardOutput() : file;
        this.records = new AuditLog(options, sink, off ? RunMarker.NONE : marker(path, sink, stateDir));
        this.events = new GateEvents(records);
        this.history = new AccountHistory(records, clock);
        if (path != null && file != null && RotatingFile.isRegular(path)) {
            this.archive = new LogArchive(file, audit.retention(), records, clock);
            this.forecast = new RetentionForecast(path, audit.retention(), archive, records, clock);
        } else {
            this.archive = null;
            this.forecast = null;
        }
    }

    /** Records the start. Only then may old files go, since that is recorded too. */
    void start(boolean observing, GateEvents.@Nullable PolicyFile policy) {
        events.startup(Server.version(), observing, policy);
        if (archive != null) {
            archive.start();
        }
    }

    void announce() {
        if (archive != null && archive.keepsUnderADay()) {
            LOG.warn(
                    "--audit-keep-for is under a day: m stands for minutes. Older files go once the gate has run that long.");
        }
        if (forecast != null && forecast.fallsShortAtStart()) {
            LOG.warn("{} That is less than --audit-keep-for.", forecast.describeAtStart());
        } else if (forecast != null) {
            LOG.info("{}", forecast.describeAtStart());
        }
    }

    /** Records the accounts and the mode now, and whenever they change. */
    void follow(
            AccountService accounts, BackendCapabilities backend, SettingsReloader settings, Maintenance maintenance) {
        Runnable update = () -> history.update(() -> new AccountHistory.Inputs(
                accounts.current(), backend.deployment().oldest(), settings.isObserving()));
        accounts.onChange(update);
        settings.onModeChange(() -> {
            events.modeChange(settings.isObserving());
            update.run();
        });
        update.run();
        maintenance.repeat("recording the accounts", () -> {
            update.run();
            history.repeatIfDue();
        });
    }

    void register(Metrics metrics) {
        RetentionForecast ofFiles = forecast;
        if (ofFiles != null) {
            metrics.gauge(Meter.AUDIT_RETENTION_SECONDS, () -> ofFiles.now().seconds());
        }
    }

    /** The backlog goes first, so that the archive sees the files that it fills. */
    @Override
    public void close() throws IOException {
        if (archive != null) {
            records.sync(false)
                    .handle((synced, failure) -> true)
                    .completeOnTimeout(false, 2, TimeUnit.SECONDS)
                    .join();
            history.repeatIfDue();
            archive.close();
        }
        events.shutdown();
        records.close();
        lock.close();
    }

    private RotatingFile open(Path path, Configuration.Audit audit) throws IOException {
        RotatingFile file;
        try {
            if (!Files.exists(path) || RotatingFile.isRegular(path)) {
                PrivateFiles.createFolder(requireNonNull(path.toAbsolutePath().getParent()));
                lock = LogLock.take(path, audit.options().key() != null);
            }
            file = new RotatingFile(path, audit.retention().maxBytes());
        } catch (IOException e) {
            throw new IOException("cannot open the access log " + path + ": " + InputException.reason(e), e);
        }
        if (audit.options().syncsWrites() && !file.needsSync()) {
            file.close();
            throw InputException.unreadable(path, "--audit-sync needs a regular file, since only that can be synced");
        }
        return file;
    }

    /** A gate that has no other use for a state folder keeps the marker beside its log. */
    private static RunMarker marker(@Nullable Path log, Sink sink, Path stateDir) {
        Path folder = log != null && !Files.isDirectory(stateDir) && RotatingFile.isRegular(log)
                ? requireNonNull(log.toAbsolutePath().getParent())
                : stateDir;
        try {
            return RunMarker.open(folder, sink);
        } catch (IOException e) {
            LOG.warn(
                    "A gap in the access log cannot be recorded across a restart, since {} cannot be written: {}. See --state-dir.",
                    folder,
                    InputException.reason(e));
            return RunMarker.NONE;
        }
    }
}
