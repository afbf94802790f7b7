package dev.mongogate.server.route;

import static java.util.Objects.requireNonNull;

import com.mongodb.ServerAddress;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.MemberConnection;
import dev.mongogate.server.limits.Overloaded;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/**
 * Lends the connections to one member, first come first served within each {@link Lane}. Its lock guards the counts and the
 * lists; whatever touches a connection runs outside it, on the borrower's loop.
 */
final class MemberPool {
    /** For this long, the longest waiter may be passed by those that a connection fits as it is. */
    private static final long PASSED_FOR = TimeUnit.MILLISECONDS.toNanos(25);

    private static final int LOOK_AHEAD = 64;
    private static final int SHORTEST_POLL_MILLIS = 10;
    private static final int POLL_ROUND_MILLIS = 500;

    private final Cluster backend;
    private final ServerAddress member;
    private final Pool.Options options;
    private final int shared;
    private final int forPolls;
    private final List<Loan> idle = new ArrayList<>();
    private final Map<Lane, Set<Waiter>> queues = new EnumMap<>(Lane.class);
    private int lent;
    private int lentUrgently;
    private int lentForPolls;
    private volatile int waiting;
    private long waits;
    private long waitedNanos;
    private long timeouts;

    private static final class Waiter {
        final Loan.Claim claim;
        final Supplier<BsonDocument> metadata;
        final CompletableFuture<Loan> result = new CompletableFuture<>();
        final long since = System.nanoTime();
        long firstPassedAt;

        Waiter(Loan.Claim claim, Supplier<BsonDocument> metadata) {
            this.claim = claim;
            this.metadata = metadata;
        }
    }

    MemberPool(Cluster backend, ServerAddress member, Pool.Options options) {
        this.backend = backend;
        this.member = member;
        this.options = options;
        // One is kept for urgent commands, unless the pool is too small to spare it.
        this.shared = options.size() < 4 ? options.size() : options.size() - 1;
        this.forPolls = Math.max(1, options.size() / 2);
        Arrays.stream(Lane.values()).forEach(lane -> queues.put(lane, new LinkedHashSet<>()));
    }

    ServerAddress member() {
        return member;
    }

    boolean hasWaiters() {
        return waiting > 0;
    }

    /** An idle connection that fits, if it is this claim's turn. */
    synchronized @Nullable Loan tryBorrow(Loan.Claim claim) {
        int index = isTurnOf(claim.lane()) ? lastIdle(claim, true) : -1;
        return index < 0 ? null : lend(idle.remove(index), claim);
    }

    /** Whether it has lent this again, which nobody else has had since this borrower. */
    synchronized boolean tryBorrowAgain(Loan loan, Loan.Claim claim) {
        boolean untouched = loan.claim.borrower() == claim.borrower() && loan.fits(claim) && idle.remove(loan);
        if (untouched) {
            lend(loan, claim);
        }
        return untouched;
    }

    /** Completes on the claim's loop. Cancelling it gives up the place in the queue. */
    CompletableFuture<Loan> borrow(Loan.Claim claim, Supplier<BsonDocument> metadata, boolean hasDeadline) {
        Waiter waiter = new Waiter(claim, metadata);
        Runnable handOver = null;
        synchronized (this) {
            if (isTurnOf(claim.lane())) {
                handOver = grant(waiter);
            } else {
                queue(claim.lane()).add(waiter);
                waiting++;
                waits++;
            }
        }
        if (handOver != null) {
            handOver.run();
            return waiter.result;
        }
        java.util.concurrent.Future<?> deadline = hasDeadline
                ? claim.loop()
                        .schedule(() -> timeOut(waiter), options.patience().toNanos(), TimeUnit.NANOSECONDS)
                : waiter.result;
        waiter.result.whenComplete((loan, failure) -> {
            deadline.cancel(false);
            if (failure != null) {
                leave(waiter);
            }
        });
        return waiter.result;
    }

    /** With {@code reusable} false, the connection is closed first, which ends whatever runs on it. */
    void giveBack(Loan loan, boolean reusable) {
        MemberConnection connection = loan.connection;
        if (connection != null && connection.isOpen() && !(reusable && connection.isIdle())) {
            connection.close();
            connection.channel().closeFuture().addListener(closed -> takeBack(loan));
            return;
        }
        if (connection != null) {
            connection.setReading(true);
        }
        takeBack(loan);
    }

    /** How long a command may now wait for data, so that all that do get their turn; 0 for as long as it asks. */
    synchronized int longestPollMillis() {
        int polls = lentForPolls + queue(Lane.POLL).size() + 1;
        if (polls <= options.size() / 4) {
            return 0;
        }
        int round = forPolls == options.size() ? POLL_ROUND_MILLIS / 5 : POLL_ROUND_MILLIS;
        return Math.max(SHORTEST_POLL_MILLIS, (int) ((long) round * forPolls / Math.max(polls, forPolls)));
    }

    synchronized Pool.Counts counts() {
        return new Pool.Counts(
                lent + idle.stream().filter(Loan::isOpen).count(), waiting, waits, waitedNanos, timeouts);
    }

    private void takeBack(Loan loan) {
        Runnable handOver;
        synchronized (this) {
            count(loan.claim.lane(), -1);
            if (loan.isOpen()) {
                idle.add(loan);
            }
            handOver = grantNext();
        }
        while (handOver != null) {
            handOver.run();
            handOver = hasWaiters() ? grantNext() : null;
        }
    }

    private synchronized @Nullable Runnable grantNext() {
        Waiter next = waiting == 0 ? null : next();
        if (next == null) {
            return null;
        }
        leave(next);
        return grant(next);
    }

    private @Nullable Waiter next() {
        Waiter first = null;
        for (Map.Entry<Lane, Set<Waiter>> lane : queues.entrySet()) {
            if (!lane.getValue().isEmpty() && hasRoomFor(lane.getKey())) {
                Waiter head = lane.getValue().iterator().next();
                first = first == null || (first.claim.lane() != Lane.URGENT && head.since - first.since < 0)
                        ? head
                        : first;
            }
        }
        return first == null || idle.isEmpty() ? first : orOneThatFits(first, idle.get(idle.size() - 1));
    }

    /** Without this, busy users would keep closing each other's connections. */
    private Waiter orOneThatFits(Waiter first, Loan free) {
        long now = System.nanoTime();
        first.firstPassedAt = first.firstPassedAt == 0 ? now : first.firstPassedAt;
        Iterator<Waiter> queue = queue(first.claim.lane()).iterator();
        for (int i = 0; i < LOOK_AHEAD && queue.hasNext() && now - first.firstPassedAt < PASSED_FOR; i++) {
            Waiter waiter = queue.next();
            if (free.fits(waiter.claim)) {
                return waiter;
            }
        }
        return first;
    }

    /** Under the lock. What it returns is to be run outside it. */
    private Runnable grant(Waiter waiter) {
        Loan.Claim claim = waiter.claim;
        idle.removeIf(each -> !each.isOpen());
        int index = lastIdle(claim, true);
        if (index < 0 && lent + idle.size() == options.size()) {
            index = Math.max(0, lastIdle(claim, false));
        }
        Loan loan = index < 0 ? new Loan(this, claim) : idle.remove(index);
        Loan.Claim before = loan.claim;
        lend(loan, claim);
        Runnable prepare = () -> loan.adapt(before, () -> backend.open(claim.loop(), member, waiter.metadata.get()))
                .whenComplete((ready, failure) -> handOver(loan, waiter, failure));
        return claim.loop().inEventLoop() ? prepare : () -> claim.loop().execute(prepare);
    }

    private void handOver(Loan loan, Waiter waiter, @Nullable Throwable failure) {
        if (!waiter.claim.loop().inEventLoop()) {
            waiter.claim.loop().execute(() -> handOver(loan, waiter, failure));
        } else if (failure != null) {
            giveBack(loan, false);
            waiter.result.completeExceptionally(failure);
        } else if (!waiter.result.complete(loan)) {
            giveBack(loan, true);
        }
    }

    private void timeOut(Waiter waiter) {
        if (leave(waiter)) {
            synchronized (this) {
                timeouts++;
            }
            waiter.result.completeExceptionally(
                    new Overloaded("mongogate's " + options.size() + " connections to the backend were all in use for "
                            + options.patience().toMillis() + " ms; see --backend-pool"));
        }
    }

    private synchronized boolean leave(Waiter waiter) {
        boolean queued = queue(waiter.claim.lane()).remove(waiter);
        if (queued) {
            waiting--;
            waitedNanos += System.nanoTime() - waiter.since;
        }
        return queued;
    }

    private int lastIdle(Loan.Claim claim, boolean onItsLoop) {
        int index = idle.size() - 1;
        while (index >= 0
                && !(onItsLoop ? idle.get(index).fits(claim) : idle.get(index).hasOwnerOf(claim))) {
            index--;
        }
        return index;
    }

    private Loan lend(Loan loan, Loan.Claim claim) {
        loan.claim = claim;
        count(claim.lane(), 1);
        return loan;
    }

    private void count(Lane lane, int change) {
        lent += change;
        lentUrgently += lane == Lane.URGENT ? change : 0;
        lentForPolls += lane == Lane.POLL ? change : 0;
    }

    private boolean isTurnOf(Lane lane) {
        return hasRoomFor(lane) && queue(lane).isEmpty();
    }

    private boolean hasRoomFor(Lane lane) {
        boolean inShared = lent < options.size() && lent - lentUrgently < shared;
        return switch (lane) {
            case URGENT -> lent < options.size();
            case NORMAL -> inShared;
            case POLL -> inShared && lentForPolls < forPolls;
        };
    }

    private Set<Waiter> queue(Lane lane) {
        return requireNonNull(queues.get(lane));
    }
}
