package dev.mongogate.server.wire;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;

/** The buffer memory that all clients together may tie up with unfinished frames and unread replies. */
public final class MemoryBudget {
    private static final long SHORTAGE_LINGERS = TimeUnit.SECONDS.toNanos(1);

    private final long limit;
    private final AtomicLong used = new AtomicLong();
    private final AtomicInteger heldReplies = new AtomicInteger();
    private final LongSupplier clock;
    private volatile long lastShortage;

    public MemoryBudget(long limit) {
        this(limit, System::nanoTime);
    }

    public MemoryBudget(long limit, LongSupplier clock) {
        this.limit = limit;
        this.clock = clock;
        this.lastShortage = clock.getAsLong() - SHORTAGE_LINGERS;
    }

    /** Takes memory if there is room. One frame alone always fits, so a small budget cannot block for ever. */
    public boolean tryReserve(long bytes) {
        long before = used.getAndUpdate(now -> fits(now, bytes) ? now + bytes : now);
        if (!fits(before, bytes)) {
            lastShortage = clock.getAsLong();
            return false;
        }
        return true;
    }

    /**
     * For a reply that must be held whole. One alone always fits, since the requests that fill the budget may be waiting for
     * that reply's connection.
     */
    public boolean tryReserveForReply(long bytes) {
        if (heldReplies.getAndIncrement() == 0) {
            charge(bytes);
        } else if (!tryReserve(bytes)) {
            heldReplies.decrementAndGet();
            return false;
        }
        return true;
    }

    /** Does nothing for 0 bytes. */
    public void releaseForReply(long bytes) {
        if (bytes > 0) {
            heldReplies.decrementAndGet();
            release(bytes);
        }
    }

    /** For what can do without. It leaves half to the others, and its failure is no shortage. */
    public boolean tryReserveSpare(long bytes) {
        return used.getAndUpdate(now -> now + bytes <= limit / 2 ? now + bytes : now) + bytes <= limit / 2;
    }

    /** Counts memory that is held already, or too small to wait for. */
    public void charge(long bytes) {
        used.addAndGet(bytes);
    }

    public void release(long bytes) {
        used.addAndGet(-bytes);
    }

    public long used() {
        return used.get();
    }

    /** Whether clients that hold memory without making progress should lose it. */
    public boolean isShort() {
        return used.get() > limit || clock.getAsLong() - lastShortage < SHORTAGE_LINGERS;
    }

    private boolean fits(long now, long bytes) {
        return now == 0 || now + bytes <= limit;
    }
}
