package dev.mongogate.server.route;

import static java.util.Objects.requireNonNull;

import com.mongodb.ServerAddress;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.MemberConnection;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.jspecify.annotations.Nullable;

/**
 * A client's loans from the pool. They go back when its request ends, except one on which a write has left a {@link Residue}.
 * That one is kept until the client's next command on it, or until others need it. Then it is settled: the gate waits for
 * the write, and keeps its result for the client to ask for.
 */
final class BorrowedLinks implements Links {
    private static final long CHECK_MILLIS = 20;
    /** Time for the {@code getLastError} that is on its way. */
    private static final long GRACE = TimeUnit.MILLISECONDS.toNanos(100);

    private final Pool pool;
    private final Router.Origin origin;
    private final List<Loan> loans = new ArrayList<>(1);
    private Caller user = Caller.NOBODY;
    private Loan.@Nullable Owner owner;
    private Lane lane = Lane.NORMAL;
    private boolean hasDeadline = true;
    private boolean wantsFresh;
    private boolean inRequest;
    private boolean closed;
    private @Nullable CompletableFuture<Loan> awaited;

    private @Nullable Loan last;
    private Residue residue = Residue.NOTHING;
    private @Nullable Loan kept;
    private boolean keptUnacknowledged;
    private long keptSince;
    private boolean checking;
    private boolean asksForResults;
    private @Nullable CompletableFuture<?> settling;
    private @Nullable BsonDocument savedResult;

    BorrowedLinks(Pool pool, Router.Origin origin) {
        this.pool = pool;
        this.origin = origin;
    }

    /** A write that cannot be told of a timeout has none. */
    void begin(Lane next, boolean expectsReply) {
        lane = next;
        hasDeadline = expectsReply;
        inRequest = true;
    }

    @Override
    public void endRequest(boolean finished) {
        inRequest = false;
        wantsFresh = false;
        giveBackUnused(finished);
        checkKept();
    }

    void giveBackUnused(boolean reusable) {
        for (int i = loans.size() - 1; i >= 0; i--) {
            if (!reusable || !loans.get(i).equals(kept)) {
                giveBack(loans.get(i), reusable);
            }
        }
    }

    boolean isInTheWay() {
        return loans.stream().anyMatch(loan -> loan.pool.hasWaiters());
    }

    /**
     * Prepares for a command that reads what the last one left: on the same connection if nobody has used it since, and else
     * on one that has run nothing. Completes with the result of a write that was settled, or with null.
     */
    CompletableFuture<@Nullable BsonDocument> recall() {
        asksForResults = true;
        return afterSettling(() -> {
            Loan before = last;
            if (kept == null && savedResult == null && before != null && before.pool.tryBorrowAgain(before, claim())) {
                loans.add(before);
                keep(before);
            }
            wantsFresh = kept == null;
            if (kept == null && savedResult == null && residue != Residue.NOTHING) {
                throw ErrorCode.OPERATION_FAILED.error(
                        "the connection of that write has gone back to mongogate's pool; its result was in its reply");
            }
            return CompletableFuture.<@Nullable BsonDocument>completedFuture(savedResult);
        });
    }

    @Override
    public @Nullable MemberConnection ready(ServerAddress member) {
        checkLost();
        for (int i = 0; i < loans.size(); i++) {
            Loan loan = loans.get(i);
            if (loan.pool.member().equals(member)) {
                if (loan.isOpen()) {
                    return loan.connection;
                }
                giveBack(loan, false);
                break;
            }
        }
        Loan loan = settling != null || closed ? null : pool.of(member).tryBorrow(claim());
        return loan == null ? null : hold(loan);
    }

    @Override
    public CompletableFuture<MemberConnection> obtain(ServerAddress member) {
        return afterSettling(() -> {
            if (closed) {
                throw ErrorCode.HOST_UNREACHABLE.error("the client has left");
            }
            awaited = pool.of(member).borrow(claim(), () -> origin.info().sharedMetadata(user), hasDeadline);
            return awaited.thenApply(this::hold);
        });
    }

    @Override
    public void changeUser(Caller caller) {
        user = caller;
        owner = null;
        last = null;
        savedResult = null;
        residue = Residue.NOTHING;
        // The new user's commands must not overtake the write either.
        if (kept != null) {
            settle(kept);
        }
        giveBackUnused(true);
    }

    @Override
    public void noteSent(MemberConnection connection, Residue left) {
        Loan used = null;
        for (int i = 0; i < loans.size(); i++) {
            used = connection.equals(loans.get(i).connection) ? loans.get(i) : used;
        }
        boolean keeps = left != Residue.NOTHING && (left != Residue.UNWANTED_RESULT || asksForResults);
        if (kept != null && !kept.equals(used) && keeps) {
            giveBack(kept, !keptUnacknowledged);
        }
        last = used;
        residue = left;
        savedResult = null;
        if (keeps) {
            keep(requireNonNull(used));
        } else if (Objects.equals(used, kept)) {
            kept = null;
        }
    }

    @Override
    public void resumeReading() {
        loans.forEach(loan -> requireNonNull(loan.connection).setReading(true));
    }

    @Override
    public void close() {
        closed = true;
        if (awaited != null) {
            awaited.cancel(false);
        }
        if (kept != null && !inRequest) {
            settle(kept);
        }
        giveBackUnused(false);
    }

    private Loan.Claim claim() {
        if (owner == null || !Objects.equals(owner.appName(), origin.info().appName())) {
            owner = new Loan.Owner(user.users(), origin.info().appName());
        }
        return new Loan.Claim(origin.info().number(), origin.loop(), owner, lane, wantsFresh);
    }

    private MemberConnection hold(Loan loan) {
        loans.add(loan);
        awaited = null;
        return requireNonNull(loan.connection);
    }

    private void giveBack(Loan loan, boolean reusable) {
        loans.remove(loan);
        kept = loan.equals(kept) ? null : kept;
        loan.pool.giveBack(loan, reusable);
    }

    private void keep(Loan loan) {
        keptSince = loan.equals(kept) ? keptSince : System.nanoTime();
        kept = loan;
        keptUnacknowledged = residue.isUnacknowledged();
    }

    private void checkLost() {
        if (kept != null && !kept.isOpen()) {
            giveBack(kept, false);
            if (keptUnacknowledged) {
                origin.onLostWrite().run();
            }
        }
    }

    private void checkKept() {
        checkLost();
        Loan loan = kept;
        if (loan == null) {
            return;
        }
        boolean expected = (asksForResults || residue == Residue.LEGACY_WRITE) && System.nanoTime() - keptSince < GRACE;
        if (!inRequest && !expected && loan.pool.hasWaiters()) {
            settle(loan);
        } else if (!checking) {
            checking = true;
            origin.loop()
                    .schedule(
                            () -> {
                                checking = false;
                                checkKept();
                            },
                            CHECK_MILLIS,
                            TimeUnit.MILLISECONDS);
        }
    }

    /** Any reply shows that the write has run. */
    private void settle(Loan loan) {
        boolean unacknowledged = keptUnacknowledged;
        loans.remove(loan);
        kept = null;
        CompletableFuture<Boolean> settled = new CompletableFuture<>();
        settling = settled;
        requireNonNull(loan.connection)
                .ask(
                        Namespaces.ADMIN,
                        new BsonDocument(
                                origin.keepsResults().getAsBoolean() ? "getLastError" : "ping", new BsonInt32(1)))
                .whenComplete((result, failure) -> {
                    settling = null;
                    savedResult = loan.equals(last) ? result : savedResult;
                    loan.pool.giveBack(loan, failure == null);
                    if (failure != null && unacknowledged) {
                        origin.onLostWrite().run();
                    }
                    settled.complete(true);
                });
    }

    private <T extends @Nullable Object> CompletableFuture<T> afterSettling(Supplier<CompletableFuture<T>> next) {
        return (settling == null ? CompletableFuture.completedFuture(true) : settling)
                .thenCompose(settled -> next.get());
    }
}
