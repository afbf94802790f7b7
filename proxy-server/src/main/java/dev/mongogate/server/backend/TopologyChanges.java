package dev.mongogate.server.backend;

import com.mongodb.ServerAddress;
import com.mongodb.connection.TopologyVersion;
import io.netty.util.concurrent.EventExecutor;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.bson.types.ObjectId;

/** Wakes what waits for the deployment to change. Any thread may use it. */
public final class TopologyChanges {
    private final ObjectId process = new ObjectId();
    private final AtomicLong changes = new AtomicLong();
    private final Set<Waiter> forChanges = Collections.synchronizedSet(new LinkedHashSet<>());
    private final Set<Waiter> forSuspicionsToo = Collections.synchronizedSet(new LinkedHashSet<>());
    private final Map<ServerAddress, Long> lastSuspicions = new ConcurrentHashMap<>();
    private volatile long suspectedAt = System.nanoTime() - TimeUnit.DAYS.toNanos(1);

    private record Waiter(EventExecutor loop, CompletableFuture<Boolean> woken) {}

    /** The gate's own, for a port that stands for no one member. */
    public TopologyVersion version() {
        return new TopologyVersion(process, changes.get());
    }

    public boolean isSuspectedSince(ServerAddress member, long nanoTime) {
        Long last = lastSuspicions.get(member);
        return last != null && last - nanoTime > 0;
    }

    public long nanosSinceSuspicion() {
        return System.nanoTime() - suspectedAt;
    }

    /** Completes on the loop, when the monitors have seen a change or the time is up. It may be cancelled. */
    public CompletableFuture<Boolean> nextChange(EventExecutor loop, long millis) {
        return await(forChanges, loop, millis);
    }

    public CompletableFuture<Boolean> nextChangeOrSuspicion(EventExecutor loop, long millis) {
        return await(forSuspicionsToo, loop, millis);
    }

    public void noteChange() {
        changes.incrementAndGet();
        wake(forChanges);
        wake(forSuspicionsToo);
    }

    /** Suspicions come in floods, and those who were woken by the first are on short waits already. */
    void noteSuspicion(ServerAddress member) {
        lastSuspicions.put(member, System.nanoTime());
        boolean first = nanosSinceSuspicion() > TimeUnit.MILLISECONDS.toNanos(20);
        suspectedAt = System.nanoTime();
        if (first) {
            wake(forSuspicionsToo);
        }
    }

    private static CompletableFuture<Boolean> await(Set<Waiter> waiters, EventExecutor loop, long millis) {
        Waiter waiter = new Waiter(loop, new CompletableFuture<>());
        waiters.add(waiter);
        java.util.concurrent.Future<?> timer =
                loop.schedule(() -> waiter.woken.complete(false), millis, TimeUnit.MILLISECONDS);
        waiter.woken.whenComplete((woken, cancelled) -> {
            waiters.remove(waiter);
            timer.cancel(false);
        });
        return waiter.woken;
    }

    private static void wake(Set<Waiter> waiters) {
        for (Waiter waiter : List.copyOf(waiters)) {
            if (waiters.remove(waiter) && !waiter.loop.isShuttingDown()) {
                waiter.loop.execute(() -> waiter.woken.complete(true));
            }
        }
    }
}
