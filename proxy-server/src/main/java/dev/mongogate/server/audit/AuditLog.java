package dev.mongogate.server.audit;

import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.text.InputException;
import dev.mongogate.server.logfile.SealKey;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Takes records from any thread and writes them from its own. Event loops append to one queue while the writer
 * empties the other. Nothing here blocks a loop: when the backlog is long, connections ask {@link #isBacklogged} and
 * hold their next command. All who wait for the records of one queue to be on disk share one sync.
 */
public final class AuditLog implements AutoCloseable {
    /** The types of the gate's own events. */
    public static final List<String> OWN_TYPES = List.of(
            "startup shutdown policyChange modeChange accountState auditConfigure auditGap auditRetention auditSeal"
                    .split(" "));

    private static final Logger LOG = LoggerFactory.getLogger(AuditLog.class);
    private static final int WAKE_WRITER_AT = 256 * 1024;
    private static final int SLOW_CLIENTS_AT = 4 << 20;
    private static final int DROP_WHILE_FAILING_AT = 16 << 20;
    private static final long IDLE_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

    private static final long COUNT_EVERY_NANOS = TimeUnit.SECONDS.toNanos(1);

    public enum Level {
        ALL,
        DENIED,
        OFF
    }

    /**
     * What is logged, and how.
     *
     * @param carriesOn whether commands are served, and records lost, while the log cannot be written
     * @param syncsWrites whether a write waits until a record of it is on disk
     */
    public record Options(
            Level level,
            @Nullable AuditFilter filter,
            @Nullable NameHasher nameHasher,
            @Nullable SealKey key,
            boolean carriesOn,
            boolean syncsWrites,
            boolean foldsHeartbeats) {}

    private final Options options;
    private final Sink sink;
    private final ChainWriter chain;
    private final RunMarker marker;
    private final Thread writer = new Thread(this::run, "audit-writer");
    private final AtomicLong dropped = new AtomicLong();
    private final AtomicLong droppedAndNoted = new AtomicLong();
    private final Object lock = new Object();
    private RecordQueue filling = new RecordQueue(2 * WAKE_WRITER_AT);
    private RecordQueue writing = new RecordQueue(2 * WAKE_WRITER_AT);
    /** For the records in {@link #filling}. */
    private volatile @Nullable CompletableFuture<Boolean> awaitedSync;

    private boolean sealWanted;
    private volatile RunMarker.Gap inherited;
    private volatile boolean synced;
    private volatile boolean lostAtExit;
    private long countedAt = System.nanoTime() - COUNT_EVERY_NANOS;
    private volatile int waitingBytes;
    private volatile int unwrittenBytes;
    private volatile @Nullable String failure;
    private volatile boolean reopenWanted;
    private volatile boolean closing;

    public AuditLog(Level level, @Nullable AuditFilter filter, Sink sink, boolean carriesOn, RunMarker marker) {
        this(new Options(level, filter, null, null, carriesOn, false, false), sink, marker);
    }

    public AuditLog(Options options, Sink sink, RunMarker marker) {
        this.options = options;
        this.sink = sink;
        this.marker = marker;
        marker.leave(new RunMarker.Gap(marker.inherited().records(), true));
        this.chain = new ChainWriter(sink, options.key, marker);
        this.inherited = new RunMarker.Gap(
                marker.inherited().records(), marker.inherited().uncounted() || chain.writtenUpTo() >= 0);
        if (!inherited.equals(RunMarker.Gap.NONE)) {
            LOG.warn("The last run may have lost records. The access log gets an auditGap record.");
        }
        if (options.filter != null) {
            add(Records.filter(options.filter.query()), true);
        }
        writer.setDaemon(true);
        writer.start();
    }

    public Options options() {
        return options;
    }

    public Level level() {
        return options.level;
    }

    /** Whether allowed commands may be missing from it. */
    boolean isFiltered() {
        return options.filter != null || options.level == Level.DENIED;
    }

    public boolean isBacklogged() {
        return waitingBytes > SLOW_CLIENTS_AT && failure == null;
    }

    /** Why commands must be refused, or null. */
    public @Nullable String blockage() {
        return options.carriesOn ? null : failure;
    }

    public boolean isFailing() {
        return failure != null;
    }

    public long backlogBytes() {
        return (long) waitingBytes + unwrittenBytes;
    }

    public long droppedRecords() {
        return dropped.get();
    }

    long bytesWritten() {
        return chain.bytesWritten();
    }

    /** Of {@link #bytesWritten}, those that are not the gate's own events. */
    public long clientBytes() {
        return chain.clientBytes();
    }

    /** Grows when a record is the first of a file, whoever has rotated the last. */
    public long filesBegun() {
        return chain.filesBegun();
    }

    public void reopen() {
        reopenWanted = true;
        LockSupport.unpark(writer);
    }

    /** Records events of the gate's own, one after another. No filter removes them, and they outwait a failing disk. */
    public void ownEvents(String type, List<BsonDocument> params) {
        if (options.level != Level.OFF) {
            params.forEach(param -> add(Records.own(type, param), true));
        }
    }

    /**
     * Completes when all that has been appended is on disk, and with {@code sealed} also behind a seal if there is a key. It
     * fails with code 96 if the log cannot be written.
     */
    public CompletableFuture<Boolean> sync(boolean sealed) {
        CompletableFuture<Boolean> shared;
        boolean first;
        synchronized (lock) {
            CompletableFuture<Boolean> awaited = awaitedSync;
            first = awaited == null;
            shared = awaited == null ? new CompletableFuture<>() : awaited;
            awaitedSync = shared;
            sealWanted |= sealed;
        }
        if (first) {
            LockSupport.unpark(writer);
        }
        return shared;
    }

    /** Writes what is left. It gives up after ten seconds, since a stuck disk or pipe must not hold up the exit. */
    @Override
    public void close() {
        closing = true;
        LockSupport.unpark(writer);
        try {
            writer.join(10_000);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        long lost = unrecorded();
        boolean unsure = lost == 0 && !synced;
        lostAtExit = lost > 0 || unsure;
        if (lostAtExit) {
            LOG.error(
                    "{} records of the access log are lost. The next start records the gap.",
                    unsure ? "The last" : lost);
        }
        marker.leave(new RunMarker.Gap(inherited.records() + lost, inherited.uncounted() || unsure));
        marker.close();
    }

    /** Whether closing left records that are neither in the log nor counted in it. */
    public boolean lostRecordsAtExit() {
        return lostAtExit;
    }

    boolean filtersByRoles() {
        return options.filter != null && options.filter.namesRoles();
    }

    boolean maySelectDropIn(String db) {
        return options.filter == null || options.filter.mayKeepDropIn(db);
    }

    boolean selects(JsonBuffer line, String allRoles) {
        return options.filter == null || options.filter.keeps(line, allRoles);
    }

    /** A record of what a client did. It ends with its closing brace and a line feed. */
    void append(JsonBuffer line) {
        add(line, false);
    }

    private void add(JsonBuffer line, boolean own) {
        int before;
        synchronized (lock) {
            before = filling.size();
            if (before > DROP_WHILE_FAILING_AT && failure != null && !own) {
                dropped.incrementAndGet();
                return;
            }
            filling.add(line, own);
            waitingBytes = filling.size();
        }
        if (before < WAKE_WRITER_AT && before + Integer.BYTES + line.size() >= WAKE_WRITER_AT) {
            LockSupport.unpark(writer);
        }
    }

    private void run() {
        while (!closing) {
            flush();
            if ((waitingBytes < WAKE_WRITER_AT && awaitedSync == null) || failure != null) {
                LockSupport.parkNanos(IDLE_NANOS);
            }
        }
        flush();
        try {
            if (failure == null) {
                chain.close();
                synced = true;
            } else {
                sink.close();
            }
        } catch (IOException e) {
            LOG.error("Cannot close the access log: {}", InputException.reason(e));
        }
    }

    private void flush() {
        CompletableFuture<Boolean> awaited;
        boolean sealing;
        synchronized (lock) {
            awaited = awaitedSync;
            awaitedSync = null;
            sealing = sealWanted;
            sealWanted = false;
        }
        try {
            write(awaited != null, sealing);
        } catch (IOException e) {
            fail(InputException.reason(e));
        } catch (Throwable e) {
            // If this thread ended, records would pile up and commands wait for ever.
            fail(e.toString());
        }
        unwrittenBytes = writing.size();
        if (awaited != null && failure == null) {
            awaited.complete(true);
        } else if (awaited != null) {
            awaited.completeExceptionally(
                    ErrorCode.OPERATION_FAILED.error("mongogate is refusing commands because " + failure));
        }
        long now = System.nanoTime();
        // Counting reads the whole backlog, so it is not done on every pass.
        if (!closing && (failure == null || now - countedAt > COUNT_EVERY_NANOS)) {
            countedAt = failure == null ? now - COUNT_EVERY_NANOS : now;
            marker.leave(new RunMarker.Gap(inherited.records() + (failure == null ? 0 : unrecorded()), true));
        }
    }

    /** The clients' records of this run that would be lost without a trace if it ended now. */
    private long unrecorded() {
        synchronized (lock) {
            return dropped.get() - droppedAndNoted.get() + writing.countOfClients() + filling.countOfClients();
        }
    }

    /** Writes all that was appended before it began. */
    private void write(boolean syncing, boolean sealing) throws IOException {
        if (reopenWanted) {
            reopenWanted = false;
            sink.reopen();
        }
        if (!inherited.equals(RunMarker.Gap.NONE)) {
            chain.writeOwn(Records.gapBeforeRestart(inherited, chain.writtenUpTo()));
            inherited = RunMarker.Gap.NONE;
        }
        if (failure != null && writing.isEmpty()) {
            sink.reopen();
        }
        chain.write(writing);
        long gap = dropped.get() - droppedAndNoted.get();
        if (gap > 0) {
            chain.writeOwn(Records.gap(gap));
            droppedAndNoted.addAndGet(gap);
        }
        swap();
        chain.write(writing);
        if (sealing || chain.isSealDue()) {
            chain.seal(sealing ? "retention" : "interval");
            chain.sync();
        } else if (syncing) {
            chain.sync();
        }
        if (failure != null) {
            failure = null;
            LOG.info("The access log can be written again.");
        }
    }

    private void swap() {
        synchronized (lock) {
            RecordQueue full = filling;
            filling = writing;
            writing = full;
            unwrittenBytes = full.size();
            waitingBytes = 0;
        }
    }

    private void fail(String reason) {
        if (failure == null) {
            LOG.error(
                    "Cannot write the access log: {}. {}",
                    reason,
                    options.carriesOn ? "Records are being lost." : "Commands are refused until it can be written.");
        }
        failure = "the access log cannot be written: " + reason;
        if (options.carriesOn) {
            synchronized (lock) {
                dropped.addAndGet(writing.dropClients() + filling.dropClients());
                waitingBytes = filling.size();
            }
        }
    }
}
