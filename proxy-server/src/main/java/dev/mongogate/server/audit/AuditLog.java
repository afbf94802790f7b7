package dev.mongogate.server.audit;

import dev.mongogate.core.text.InputException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Takes records from any thread and writes them from its own. Event loops append to one buffer while the writer
 * empties the other. Nothing here blocks a loop: when the backlog is long, connections ask {@link #isBacklogged} and
 * hold their next command.
 */
public final class AuditLog implements AutoCloseable {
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

    private final Level level;
    private final @Nullable AuditFilter filter;
    private final Sink sink;
    private final boolean carriesOn;
    private final RunMarker marker;
    private final Thread writer = new Thread(this::run, "audit-writer");
    private final AtomicLong dropped = new AtomicLong();
    private final AtomicLong droppedAndNoted = new AtomicLong();
    private final Object lock = new Object();
    private ByteBuffer filling = ByteBuffer.allocateDirect(2 * WAKE_WRITER_AT);
    private ByteBuffer writing = ByteBuffer.allocateDirect(2 * WAKE_WRITER_AT).limit(0);

    private volatile RunMarker.Gap inherited;
    private volatile boolean synced;
    private volatile boolean lostAtExit;
    private long countedAt = System.nanoTime() - COUNT_EVERY_NANOS;
    private volatile int waitingBytes;
    private volatile int unwrittenBytes;
    private volatile @Nullable String failure;
    private volatile boolean reopenWanted;
    private volatile boolean closing;

    /** With {@code carriesOn}, commands are served and records are lost while the log cannot be written. */
    public AuditLog(Level level, @Nullable AuditFilter filter, Sink sink, boolean carriesOn, RunMarker marker) {
        this.filter = filter;
        this.marker = marker;
        this.inherited = marker.inherited();
        if (!inherited.equals(RunMarker.Gap.NONE)) {
            LOG.warn("The last run may have lost records. The access log gets an auditGap record.");
        }
        marker.leave(new RunMarker.Gap(inherited.records(), true));
        this.level = level;
        this.sink = sink;
        this.carriesOn = carriesOn;
        if (filter != null) {
            append(Records.filter(filter.query()));
        }
        writer.setDaemon(true);
        writer.start();
    }

    public Level level() {
        return level;
    }

    /** Whether allowed commands may be missing from it. */
    boolean isFiltered() {
        return filter != null || level == Level.DENIED;
    }

    public boolean isBacklogged() {
        return waitingBytes > SLOW_CLIENTS_AT && failure == null;
    }

    /** Why commands must be refused, or null. */
    public @Nullable String blockage() {
        return carriesOn ? null : failure;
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

    public void reopen() {
        reopenWanted = true;
        LockSupport.unpark(writer);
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

    void appendIfSelected(JsonBuffer line) {
        if (filter == null || filter.keeps(line)) {
            append(line);
        }
    }

    void append(JsonBuffer line) {
        int before;
        synchronized (lock) {
            before = filling.position();
            if (before > DROP_WHILE_FAILING_AT && failure != null) {
                dropped.incrementAndGet();
                return;
            }
            if (filling.remaining() < line.size()) {
                filling = ByteBuffer.allocateDirect(2 * (before + line.size())).put(filling.flip());
            }
            filling.put(line.array(), 0, line.size());
            waitingBytes = filling.position();
        }
        if (before < WAKE_WRITER_AT && before + line.size() >= WAKE_WRITER_AT) {
            LockSupport.unpark(writer);
        }
    }

    private void run() {
        while (!closing) {
            try {
                flush();
            } catch (Throwable e) {
                // If this thread ended, records would pile up and commands wait for ever.
                fail(e.toString());
            }
            if (waitingBytes < WAKE_WRITER_AT || failure != null) {
                LockSupport.parkNanos(IDLE_NANOS);
            }
        }
        flush();
        flush();
        try {
            sink.close();
            synced = true;
        } catch (IOException e) {
            LOG.error("Cannot close the access log: {}", InputException.reason(e));
        }
    }

    private void flush() {
        if (!writing.hasRemaining()) {
            synchronized (lock) {
                ByteBuffer full = filling.flip();
                filling = writing.clear();
                writing = full;
                unwrittenBytes = full.remaining();
                waitingBytes = 0;
            }
        }
        try {
            if (reopenWanted) {
                reopenWanted = false;
                sink.reopen();
            }
            if (writing.hasRemaining() || failure != null || !inherited.equals(RunMarker.Gap.NONE)) {
                write();
            }
        } catch (IOException e) {
            fail(InputException.reason(e));
        }
        unwrittenBytes = writing.remaining();
        long now = System.nanoTime();
        // Counting reads the whole backlog, so it is not done on every pass.
        if (!closing && (failure == null || now - countedAt > COUNT_EVERY_NANOS)) {
            countedAt = failure == null ? now - COUNT_EVERY_NANOS : now;
            marker.leave(new RunMarker.Gap(inherited.records() + (failure == null ? 0 : unrecorded()), true));
        }
    }

    /** The records of this run that would be lost without a trace if it ended now. */
    private long unrecorded() {
        ByteBuffer taken;
        ByteBuffer waiting;
        synchronized (lock) {
            taken = writing.duplicate();
            waiting = filling.duplicate().flip();
        }
        return dropped.get() - droppedAndNoted.get() + lines(taken) + lines(waiting);
    }

    /** Uses the bytes up. */
    private static long lines(ByteBuffer bytes) {
        long count = 0;
        while (bytes.hasRemaining()) {
            count += bytes.get() == '\n' ? 1 : 0;
        }
        return count;
    }

    private void write() throws IOException {
        if (!inherited.equals(RunMarker.Gap.NONE)) {
            sink.write(ByteBuffer.wrap(Records.gapBeforeRestart(inherited).toArray()));
            inherited = RunMarker.Gap.NONE;
        }
        long gap = dropped.get() - droppedAndNoted.get();
        if (gap > 0) {
            sink.write(ByteBuffer.wrap(Records.gap(gap).toArray()));
            droppedAndNoted.addAndGet(gap);
        } else if (!writing.hasRemaining()) {
            sink.reopen();
        }
        sink.write(writing);
        if (failure != null) {
            failure = null;
            LOG.info("The access log can be written again.");
        }
    }

    private void fail(String reason) {
        if (failure == null) {
            LOG.error(
                    "Cannot write the access log: {}. {}",
                    reason,
                    carriesOn ? "Records are being lost." : "Commands are refused until it can be written.");
        }
        failure = "the access log cannot be written: " + reason;
        if (carriesOn) {
            dropped.addAndGet(lines(writing));
        }
    }
}
