package dev.mongogate.server.backend;

import java.util.concurrent.atomic.AtomicLong;

/** The latest cluster time that the backend has named. It signs none, so it would believe any that a client sent. */
public final class ClusterClock {
    private final AtomicLong latest = new AtomicLong();

    public void note(long time) {
        if (Long.compareUnsigned(time, latest.get()) > 0) {
            latest.accumulateAndGet(time, (known, seen) -> Long.compareUnsigned(seen, known) > 0 ? seen : known);
        }
    }

    /** Whether passing on this cluster time cannot push the cluster's clock ahead. */
    public boolean isPlausible(long time) {
        return Long.compareUnsigned(time, latest.get()) <= 0 || time >>> 32 <= System.currentTimeMillis() / 1000;
    }
}
