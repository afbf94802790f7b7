package dev.mongogate.server.pool;

import dev.mongogate.server.transport.MemberConnection;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** One place in a member's pool, and the connection in it. The borrower alone touches it while it is lent, and else the pool. */
final class Slot extends Lease {
    final MemberPool pool;

    /** The claim that it is, or last was, lent on. */
    Claim claim;

    Slot(MemberPool pool, Claim claim) {
        super(null);
        this.pool = pool;
        this.claim = claim;
    }

    /** Whether it can serve this claim as it is. */
    boolean fits(Claim next) {
        return claim.loop().equals(next.loop()) && hasOwnerOf(next);
    }

    boolean hasOwnerOf(Claim next) {
        return !next.fresh() && claim.owner().equals(next.owner()) && isOpen();
    }

    /** Makes its connection fit a new claim, on that claim's loop. The old one is closed before another is opened. */
    CompletableFuture<?> adapt(Claim before, Supplier<CompletableFuture<MemberConnection>> open) {
        MemberConnection old = connection;
        if (old != null && old.isOpen() && !claim.fresh() && before.owner().equals(claim.owner())) {
            return before.loop().equals(claim.loop())
                    ? CompletableFuture.completedFuture(old)
                    : old.moveTo(claim.loop());
        }
        connection = null;
        return (old == null ? CompletableFuture.completedFuture(true) : old.closeNow())
                .thenComposeAsync(closed -> open.get(), claim.loop())
                .thenAccept(opened -> connection = opened);
    }
}
