package dev.mongogate.server.pool;

import com.mongodb.ServerAddress;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.roles.Caller;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.jspecify.annotations.Nullable;

/**
 * Borrows a client's connections from the pool. They go back when its request ends, except one that a write has pinned. That one
 * is kept until the client's next command on it, or until others need it. Then it is flushed: the gate waits for the write, and
 * saves its result for the client to ask for.
 */
final class PooledSource implements ConnectionSource {
    private static final long CHECK_MILLIS = 20;
    /** Time for the {@code getLastError} that is on its way. */
    private static final long GRACE = TimeUnit.MILLISECONDS.toNanos(100);

    private final Function<ServerAddress, MemberPool> pools;
    private final Borrower client;
    private final LongSupplier clock;
    private final List<Slot> held = new ArrayList<>(1);
    private Caller user = Caller.NOBODY;
    private Claim.@Nullable Owner owner;
    private boolean closed;

    // The request in progress. Its priority is null between requests.
    private @Nullable Priority priority;
    private boolean hasDeadline = true;
    private boolean wantsFresh;
    private @Nullable CompletableFuture<Slot> awaited;

    // The last command that was sent, for getLastError.
    private @Nullable Slot last;
    private Pin leftByLast = Pin.NONE;
    private @Nullable BsonDocument savedResult;
    private boolean asksForResults;

    // The one slot that outlasts requests.
    private @Nullable Slot pinned;
    private long pinnedAt;
    private boolean checkScheduled;
    private @Nullable CompletableFuture<?> flushing;

    PooledSource(Function<ServerAddress, MemberPool> pools, Borrower client, LongSupplier clock) {
        this.pools = pools;
        this.client = client;
        this.clock = clock;
    }

    @Override
    public void beginRequest(Priority next, boolean withDeadline) {
        priority = next;
        hasDeadline = withDeadline;
    }

    @Override
    public @Nullable Lease tryLease(ServerAddress member) {
        dropLostPin();
        for (int i = 0; i < held.size(); i++) {
            Slot slot = held.get(i);
            if (slot.pool.member().equals(member)) {
                if (slot.isOpen()) {
                    return slot;
                }
                giveBack(slot, false);
                break;
            }
        }
        Slot slot = flushing != null || closed ? null : pools.apply(member).tryBorrow(claim());
        return slot == null ? null : hold(slot);
    }

    @Override
    public CompletableFuture<Lease> lease(ServerAddress member) {
        return afterFlush(() -> {
            if (closed) {
                throw ErrorCode.HOST_UNREACHABLE.error("the client has left");
            }
            awaited = pools.apply(member).borrow(claim(), () -> client.info().sharedMetadata(user), hasDeadline);
            return awaited.thenApply(this::hold);
        });
    }

    @Override
    public void noteSent(Lease lease, Pin pin) {
        Slot used = (Slot) lease;
        boolean pins = pin != Pin.NONE && pin != Pin.READ_RESULT && (pin != Pin.UNWANTED_RESULT || asksForResults);
        if (pins && pinned != null && !pinned.equals(used)) {
            giveBack(pinned, !pinned.pin.isUnacknowledged());
        }
        last = used;
        leftByLast = pin.after(leftByLast);
        savedResult = null;
        if (pins) {
            pin(used);
        } else if (used.equals(pinned)) {
            used.pin = Pin.NONE;
            pinned = null;
        }
    }

    @Override
    public void releaseUnpinned() {
        for (int i = held.size() - 1; i >= 0; i--) {
            if (!held.get(i).equals(pinned)) {
                giveBack(held.get(i), true);
            }
        }
    }

    @Override
    public void endRequest(boolean finished) {
        priority = null;
        wantsFresh = false;
        if (finished) {
            releaseUnpinned();
        } else {
            closeAll();
        }
        checkPin();
    }

    @Override
    public void changeUser(Caller caller) {
        user = caller;
        owner = null;
        last = null;
        leftByLast = Pin.NONE;
        savedResult = null;
        // The new user's commands must not overtake the write either.
        if (pinned != null) {
            flush(pinned);
        }
        releaseUnpinned();
    }

    /** The command then runs on the write's connection if nobody has used it since, and else on one that has run nothing. */
    @Override
    public CompletableFuture<@Nullable BsonDocument> savedWriteResult() {
        asksForResults = true;
        return afterFlush(() -> {
            dropLostPin();
            Slot before = last;
            if (pinned == null
                    && savedResult == null
                    && before != null
                    && before.pool.tryBorrowAgain(before, claim())) {
                pin(hold(before));
            }
            wantsFresh = pinned == null;
            if (pinned == null && savedResult == null && leftByLast != Pin.NONE) {
                throw ErrorCode.OPERATION_FAILED.error(
                        "the connection of that write is lost, or has gone back to mongogate's pool; its result was in its reply");
            }
            return CompletableFuture.<@Nullable BsonDocument>completedFuture(savedResult);
        });
    }

    @Override
    public int longestPollMillis(ServerAddress member) {
        return pools.apply(member).longestPollMillis();
    }

    @Override
    public boolean blocksOthers() {
        return held.stream().anyMatch(slot -> slot.pool.hasWaiters());
    }

    @Override
    public void resumeReading() {
        held.forEach(slot -> slot.connection().setReading(true));
    }

    @Override
    public void close() {
        closed = true;
        if (awaited != null) {
            awaited.cancel(false);
        }
        if (pinned != null && priority == null) {
            flush(pinned);
        }
        closeAll();
    }

    private Claim claim() {
        if (owner == null || !Objects.equals(owner.appName(), client.info().appName())) {
            owner = Claim.Owner.of(user, client.info().appName());
        }
        return new Claim(
                client.info().number(),
                client.loop(),
                owner,
                priority == null ? Priority.NORMAL : priority,
                wantsFresh);
    }

    private Slot hold(Slot slot) {
        held.add(slot);
        awaited = null;
        return slot;
    }

    private void giveBack(Slot slot, boolean reusable) {
        held.remove(slot);
        pinned = slot.equals(pinned) ? null : pinned;
        slot.pool.giveBack(slot, reusable);
    }

    private void closeAll() {
        List.copyOf(held).forEach(slot -> giveBack(slot, false));
    }

    private void pin(Slot slot) {
        pinnedAt = slot.equals(pinned) ? pinnedAt : clock.getAsLong();
        pinned = slot;
        slot.pin = leftByLast;
    }

    private void dropLostPin() {
        Slot slot = pinned;
        if (slot != null && !slot.isOpen()) {
            boolean mayHaveLostWrite = slot.pin.isUnacknowledged();
            giveBack(slot, false);
            if (mayHaveLostWrite) {
                client.onLostWrite().run();
            }
        }
    }

    /** Flushes the pinned slot if others wait for it, and else looks again soon. */
    private void checkPin() {
        dropLostPin();
        Slot slot = pinned;
        if (slot == null) {
            return;
        }
        boolean resultExpected =
                (asksForResults || leftByLast == Pin.LEGACY_WRITE) && clock.getAsLong() - pinnedAt < GRACE;
        if (priority == null && !resultExpected && slot.pool.hasWaiters()) {
            flush(slot);
        } else if (!checkScheduled) {
            checkScheduled = true;
            client.loop()
                    .schedule(
                            () -> {
                                checkScheduled = false;
                                checkPin();
                            },
                            CHECK_MILLIS,
                            TimeUnit.MILLISECONDS);
        }
    }

    /** Any reply shows that the write has run. */
    private void flush(Slot slot) {
        boolean unacknowledged = slot.pin.isUnacknowledged();
        held.remove(slot);
        pinned = null;
        CompletableFuture<Boolean> flushed = new CompletableFuture<>();
        flushing = flushed;
        String command = client.hasGetLastError().getAsBoolean() ? "getLastError" : "ping";
        slot.connection()
                .ask(Namespaces.ADMIN, new BsonDocument(command, new BsonInt32(1)))
                .whenComplete((result, failure) -> {
                    flushing = null;
                    savedResult = slot.equals(last) ? result : savedResult;
                    slot.pool.giveBack(slot, failure == null);
                    if (failure != null && unacknowledged) {
                        client.onLostWrite().run();
                    }
                    flushed.complete(true);
                });
    }

    private <T extends @Nullable Object> CompletableFuture<T> afterFlush(Supplier<CompletableFuture<T>> next) {
        return (flushing == null ? CompletableFuture.completedFuture(true) : flushing)
                .thenCompose(flushed -> next.get());
    }
}
