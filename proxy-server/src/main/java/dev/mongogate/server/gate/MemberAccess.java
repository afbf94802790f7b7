package dev.mongogate.server.gate;

import com.mongodb.ServerAddress;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.loop.Delay;
import dev.mongogate.server.loop.Retry;
import dev.mongogate.server.pool.ConnectionSource;
import dev.mongogate.server.pool.Lease;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.pool.Pin;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.MemberConnection;
import io.netty.channel.EventLoop;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/**
 * Gets one client a lease on the member that a route leads to, and waits for an election or a restart if need be. It tries again
 * only while nothing has been sent. The client's event loop uses it.
 */
final class MemberAccess implements Members {
    private static final long RETRY_MILLIS = 100;
    /** Enough for a quick restart. Elections get the longer time of {@code serverSelectionTimeoutMS}. */
    private static final long OUTAGE_PATIENCE = TimeUnit.SECONDS.toNanos(3);

    private final Cluster backend;
    private final ConnectionSource source;
    private final EventLoop loop;
    private final Peer peer;
    private final Supplier<Caller> caller;
    private Caller openedFor = Caller.NOBODY;
    private @Nullable ServerAddress last;
    private boolean closed;

    MemberAccess(Cluster backend, ConnectionSource source, EventLoop loop, Peer peer, Supplier<Caller> caller) {
        this.backend = backend;
        this.source = source;
        this.loop = loop;
        this.peer = peer;
        this.caller = caller;
    }

    CompletableFuture<Lease> lease(Route route) {
        followUser();
        ServerAddress member = choose(route);
        Lease ready = member == null ? null : source.tryLease(member);
        if (ready != null && isKnownToSuit(ready, route)) {
            return CompletableFuture.completedFuture(ready);
        }
        long since = loop.ticker().nanoTime();
        return Retry.untilResult(() -> attempt(route), () -> pauseOrGiveUp(route, since));
    }

    @Override
    public CompletableFuture<MemberConnection> acquire(Route route) {
        return lease(route).thenApply(Lease::connection);
    }

    @Override
    public @Nullable ServerAddress pinned() {
        return peer.pinnedMember();
    }

    @Override
    public @Nullable ServerAddress lastMember() {
        return last;
    }

    @Override
    public CompletableFuture<@Nullable BsonDocument> savedWriteResult() {
        followUser();
        return source.savedWriteResult();
    }

    void noteSent(Lease lease, Pin pin) {
        last = lease.connection().member();
        source.noteSent(lease, pin);
    }

    void close() {
        closed = true;
        source.close();
    }

    /** Chooses a member, leases a connection, and makes sure of the member's state. Null if another attempt may do better. */
    private CompletableFuture<@Nullable Lease> attempt(Route route) {
        ServerAddress member = closed ? null : choose(route);
        if (member == null) {
            return CompletableFuture.<@Nullable Lease>completedFuture(null);
        }
        Lease ready = source.tryLease(member);
        return (ready != null ? CompletableFuture.completedFuture(ready) : source.lease(member))
                .thenCompose(lease ->
                        isKnownToSuit(lease, route) ? CompletableFuture.completedFuture(lease) : askState(lease))
                .<@Nullable Lease>handleAsync(
                        (lease, failure) -> failure == null ? ifSuitable(lease, route) : afterFailure(member, failure),
                        this::onLoop);
    }

    private CompletableFuture<Lease> askState(Lease lease) {
        MemberConnection connection = lease.connection();
        return connection
                .check(new BsonDocument(), backend.suspicions(connection.member()))
                .thenApply(hello -> lease);
    }

    private @Nullable Lease ifSuitable(Lease lease, Route route) {
        return lease.connection().isPrimary() || !route.needsPrimary(backend.topology(), pinned()) ? lease : null;
    }

    /** Only a lost connection is worth another attempt. A full pool or a refused login is the answer. */
    private @Nullable Lease afterFailure(ServerAddress member, Throwable failure) {
        if (Delay.cause(failure) instanceof CommandError error && error.code() != ErrorCode.HOST_UNREACHABLE) {
            throw error;
        }
        if (!closed) {
            backend.suspect(member);
        }
        return null;
    }

    private CompletableFuture<?> pauseOrGiveUp(Route route, long since) {
        source.releaseUnpinned();
        Topology topology = backend.topology();
        boolean electing = topology.followsPrimary() && !topology.reachable().isEmpty();
        boolean fixed = route.isFixed(pinned());
        if (!closed
                && !fixed
                && loop.ticker().nanoTime() - since < (electing ? backend.selectionTimeoutNanos() : OUTAGE_PATIENCE)) {
            return backend.changes().nextChange(loop, RETRY_MILLIS);
        }
        if (electing && route.preference() != null && !fixed) {
            throw ErrorCode.FAILED_TO_SATISFY_READ_PREFERENCE.error("Could not find host matching read preference "
                    + route.preference().getName());
        }
        throw topology.writable().isEmpty()
                ? topology.outage()
                : ErrorCode.HOST_UNREACHABLE.error("mongogate cannot connect to its backend");
    }

    private @Nullable ServerAddress choose(Route route) {
        return route.choose(backend.topology(), pinned(), peer.remote().getPort());
    }

    private boolean isKnownToSuit(Lease lease, Route route) {
        MemberConnection connection = lease.connection();
        return !route.needsPrimary(backend.topology(), pinned())
                || (connection.isPrimary()
                        && connection.suspicionsAnswered() == backend.suspicions(connection.member()));
    }

    @SuppressWarnings("ReferenceEquality")
    private void followUser() {
        Caller now = caller.get();
        if (now != openedFor && !now.users().equals(openedFor.users())) {
            last = null;
            source.changeUser(now);
        }
        openedFor = now;
    }

    private void onLoop(Runnable step) {
        if (loop.inEventLoop()) {
            step.run();
        } else {
            loop.execute(step);
        }
    }
}
