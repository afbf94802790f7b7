package dev.mongogate.server.route;

import dev.mongogate.core.model.Name;
import dev.mongogate.server.backend.MemberConnection;
import io.netty.channel.EventLoop;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One place in a member's pool, and the connection in it. Only the borrower touches it while it is lent, and only the pool
 * while it is not.
 */
final class Loan {
    final MemberPool pool;

    @Nullable
    MemberConnection connection;
    /** The claim that it is, or last was, lent on. */
    Claim claim;

    /** Whom the backend takes a connection's operations for. A connection serves one for life. */
    record Owner(List<Name> users, @Nullable String appName) {}

    /**
     * A wish for a connection.
     *
     * @param borrower the client's number
     * @param fresh whether it must have run nothing before
     */
    record Claim(int borrower, EventLoop loop, Owner owner, Lane lane, boolean fresh) {}

    Loan(MemberPool pool, Claim claim) {
        this.pool = pool;
        this.claim = claim;
    }

    boolean isOpen() {
        return connection != null && connection.isOpen();
    }

    /** Whether it can serve this claim as it is. */
    boolean fits(Claim next) {
        return claim.loop.equals(next.loop) && hasOwnerOf(next);
    }

    boolean hasOwnerOf(Claim next) {
        return !next.fresh && claim.owner.equals(next.owner) && isOpen();
    }

    /** Makes its connection fit a new claim, on that claim's loop. The old one is closed before another is opened. */
    CompletableFuture<?> adapt(Claim before, Supplier<CompletableFuture<MemberConnection>> open) {
        MemberConnection old = connection;
        if (old != null && old.isOpen() && !claim.fresh && before.owner.equals(claim.owner)) {
            return before.loop.equals(claim.loop) ? CompletableFuture.completedFuture(old) : old.moveTo(claim.loop);
        }
        connection = null;
        return (old == null ? CompletableFuture.completedFuture(true) : old.closeNow())
                .thenComposeAsync(closed -> open.get(), claim.loop)
                .thenAccept(opened -> connection = opened);
    }
}
