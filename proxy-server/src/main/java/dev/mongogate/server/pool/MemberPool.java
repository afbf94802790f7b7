package dev.mongogate.server.pool;

import com.mongodb.ServerAddress;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.limits.Overloaded;
import dev.mongogate.server.pool.WaitQueue.Waiter;
import dev.mongogate.server.transport.MemberConnection;
import io.netty.channel.EventLoop;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/**
 * Lends the connections to one member. {@link Shares} says who may have one, and {@link WaitQueue} whose turn it is. The lock
 * guards those and the idle list; whatever touches a connection runs outside it, on the borrower's loop.
 */
final class MemberPool {
    /** For this long, the next waiter may be passed by those that a connection fits as it is. */
    private static final long PASSED_FOR = TimeUnit.MILLISECONDS.toNanos(25);

    private static final int SHORTEST_POLL_MILLIS = 10;
    private static final int POLL_ROUND_MILLIS = 500;

    private final Cluster backend;
    private final ServerAddress member;
    private final Pool.Options options;
    private final LongSupplier clock;
    private final Shares shares;
    private final WaitQueue queue = new WaitQueue();
    private final List<Slot> idle = new ArrayList<>();
    private long waits;
    private long waitedNanos;
    private long timeouts;

    MemberPool(Cluster backend, ServerAddress member, Pool.Options options, LongSupplier clock) {
        this.backend = backend;
        this.member = member;
        this.options = options;
        this.clock = clock;
        this.shares = new Shares(options.size());
    }

    ServerAddress member() {
        return member;
    }

    boolean hasWaiters() {
        return queue.size() > 0;
    }

    /** An idle connection that fits, if it is this claim's turn. */
    synchronized @Nullable Slot tryBorrow(Claim claim) {
        int index = isTurnOf(claim) ? lastIdle(claim, true) : -1;
        return index < 0 ? null : lend(idle.remove(index), claim);
    }

    /** Lends this slot again if nobody else has had it since this client, and says whether it did. */
    synchronized boolean tryBorrowAgain(Slot slot, Claim claim) {
        boolean untouched = slot.claim.client() == claim.client() && slot.fits(claim) && idle.remove(slot);
        if (untouched) {
            lend(slot, claim);
        }
        return untouched;
    }

    /** Is called, and completes, on the claim's loop. Cancelling it gives up the place in the queue. */
    CompletableFuture<Slot> borrow(Claim claim, Supplier<BsonDocument> metadata, boolean hasDeadline) {
        Waiter waiter = new Waiter(claim, metadata, clock.getAsLong());
        Runnable handOver = grantOrQueue(waiter);
        if (handOver != null) {
            handOver.run();
            return waiter.result;
        }
        Future<?> deadline = hasDeadline
                ? claim.loop()
                        .schedule(() -> timeOut(waiter), options.patience().toNanos(), TimeUnit.NANOSECONDS)
                : waiter.result;
        waiter.result.whenComplete((slot, failure) -> {
            deadline.cancel(false);
            if (failure != null) {
                leave(waiter, false);
            }
        });
        return waiter.result;
    }

    /** With {@code reusable} false, the connection is closed first, which ends whatever runs on it. */
    void giveBack(Slot slot, boolean reusable) {
        slot.pin = Pin.NONE;
        MemberConnection connection = slot.connection;
        if (connection != null && connection.isOpen() && !(reusable && connection.isIdle())) {
            connection.close();
            connection.channel().closeFuture().addListener(closed -> takeBack(slot));
            return;
        }
        if (connection != null) {
            connection.setReading(true);
        }
        takeBack(slot);
    }

    /** How long a command may now wait for data, so that all that do get their turn; 0 for as long as it asks. */
    synchronized int longestPollMillis() {
        int polls = shares.lent(Priority.POLL) + queue.polls() + 1;
        if (polls <= options.size() / 4) {
            return 0;
        }
        int most = shares.mostPolls();
        int round = most == options.size() ? POLL_ROUND_MILLIS / 5 : POLL_ROUND_MILLIS;
        return Math.max(SHORTEST_POLL_MILLIS, (int) ((long) round * most / Math.max(polls, most)));
    }

    synchronized Pool.Counts counts() {
        return new Pool.Counts(
                shares.lent() + idle.stream().filter(Slot::isOpen).count(),
                shares.lent(),
                queue.size(),
                waits,
                waitedNanos,
                timeouts);
    }

    private synchronized @Nullable Runnable grantOrQueue(Waiter waiter) {
        if (isTurnOf(waiter.claim)) {
            return grant(waiter);
        }
        queue.add(waiter);
        waits++;
        return null;
    }

    private void takeBack(Slot slot) {
        boolean extra;
        List<Runnable> handOvers = new ArrayList<>(0);
        synchronized (this) {
            shares.add(slot.claim, -1);
            extra = slot.isOpen() && shares.lent() + idle.size() >= options.size();
            if (slot.isOpen() && !extra) {
                idle.add(slot);
            }
            for (Waiter next = next(); next != null; next = next()) {
                leave(next, true);
                Runnable handOver = grant(next);
                EventLoop loop = next.claim.loop();
                // Never on this stack: a waiter that is refused gives the slot back at once, and there may be
                // thousands.
                handOvers.add(() -> loop.execute(handOver));
            }
        }
        if (extra) {
            slot.connection().close();
        }
        handOvers.forEach(Runnable::run);
    }

    /** Without the passing, busy users would keep closing each other's connections. */
    private @Nullable Waiter next() {
        Waiter first = hasWaiters() ? queue.next(shares) : null;
        if (first == null || idle.isEmpty() || lastIdle(first.claim, true) >= 0) {
            return first;
        }
        long now = clock.getAsLong();
        long passedSince = Objects.requireNonNullElse(first.firstPassedAt, now);
        first.firstPassedAt = passedSince;
        Waiter fitting = now - passedSince < PASSED_FOR
                ? queue.fitting(idle.get(idle.size() - 1), first.claim.priority(), shares)
                : null;
        return fitting != null ? fitting : first;
    }

    /** Under the lock. What it returns is to be run outside it, on the claim's loop. */
    private Runnable grant(Waiter waiter) {
        Claim claim = waiter.claim;
        idle.removeIf(each -> !each.isOpen());
        int index = lastIdle(claim, true);
        if (index < 0 && !idle.isEmpty() && shares.lent() + idle.size() >= options.size()) {
            index = Math.max(0, lastIdle(claim, false));
        }
        Slot slot = index < 0 ? new Slot(this, claim) : idle.remove(index);
        Claim before = slot.claim;
        lend(slot, claim);
        return () -> slot.adapt(before, () -> backend.open(claim.loop(), member, waiter.metadata.get()))
                .whenComplete((ready, failure) -> handOver(slot, waiter, failure));
    }

    private void handOver(Slot slot, Waiter waiter, @Nullable Throwable failure) {
        if (!waiter.claim.loop().inEventLoop()) {
            waiter.claim.loop().execute(() -> handOver(slot, waiter, failure));
        } else if (failure != null) {
            giveBack(slot, false);
            waiter.result.completeExceptionally(failure);
        } else if (!waiter.result.complete(slot)) {
            giveBack(slot, true);
        }
    }

    private void timeOut(Waiter waiter) {
        if (leave(waiter, false)) {
            synchronized (this) {
                timeouts++;
            }
            waiter.result.completeExceptionally(new Overloaded("none of mongogate's " + options.size()
                    + " connections to the backend was free for this user within "
                    + options.patience().toMillis() + " ms; see --backend-pool"));
        }
    }

    private synchronized boolean leave(Waiter waiter, boolean served) {
        boolean queued = queue.remove(waiter, served);
        waitedNanos += queued ? clock.getAsLong() - waiter.since : 0;
        return queued;
    }

    private int lastIdle(Claim claim, boolean onItsLoop) {
        int index = idle.size() - 1;
        while (index >= 0
                && !(onItsLoop ? idle.get(index).fits(claim) : idle.get(index).hasOwnerOf(claim))) {
            index--;
        }
        return index;
    }

    private Slot lend(Slot slot, Claim claim) {
        slot.claim = claim;
        shares.add(claim, 1);
        return slot;
    }

    /** Whoever may have a connection gets one at once, so those that still wait may not. */
    private boolean isTurnOf(Claim claim) {
        return shares.admits(claim) && !queue.hasEarlierThan(claim);
    }
}
