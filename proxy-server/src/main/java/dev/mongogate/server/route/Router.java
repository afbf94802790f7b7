package dev.mongogate.server.route;

import com.mongodb.ServerAddress;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.MemberConnection;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.listen.ClientInfo;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.loop.Delay;
import dev.mongogate.server.wire.Request;
import io.netty.channel.EventLoop;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** Chooses the member for each of one client's commands, and gets it a connection there. */
public final class Router implements Members {
    private static final long RETRY_MILLIS = 100;
    /** Enough for a quick restart. Elections get the longer time of {@code serverSelectionTimeoutMS}. */
    private static final long OUTAGE_PATIENCE = TimeUnit.SECONDS.toNanos(3);

    private final Cluster backend;
    private final Pool pool;
    private final Origin origin;
    private final Supplier<Caller> caller;
    private final Links links;
    /** The same as {@link #links}, if there is a pool. */
    private final @Nullable BorrowedLinks borrowed;

    private Caller openedFor = Caller.NOBODY;
    private @Nullable ServerAddress last;
    private boolean closed;

    /**
     * The client.
     *
     * @param onLostWrite runs when an unacknowledged write may not have arrived
     * @param keepsResults whether the backend has {@code getLastError}
     */
    public record Origin(
            EventLoop loop, Peer peer, ClientInfo info, Runnable onLostWrite, BooleanSupplier keepsResults) {}

    public Router(Cluster backend, Pool pool, Origin origin, Supplier<Caller> caller) {
        this.backend = backend;
        this.pool = pool;
        this.origin = origin;
        this.caller = caller;
        this.borrowed = pool.isOn() ? new BorrowedLinks(pool, origin) : null;
        this.links = borrowed != null ? borrowed : new OwnLinks(backend, origin);
    }

    @Override
    public @Nullable ServerAddress pinned() {
        return origin.peer.pinnedMember();
    }

    @Override
    public @Nullable ServerAddress lastMember() {
        return last;
    }

    public void beginRequest(Request request) {
        if (borrowed != null) {
            borrowed.begin(Lane.of(request.command()), request.expectsReply());
        }
    }

    /** What was borrowed to judge a command is not held while it waits for something else. */
    public void giveBackUnused() {
        if (borrowed != null) {
            borrowed.giveBackUnused(true);
        }
    }

    /** Says that the request waits for data on this member. Returns how many milliseconds it may wait, or 0 for any. */
    public int beginPoll(ServerAddress member) {
        if (borrowed == null) {
            return 0;
        }
        borrowed.begin(Lane.POLL, true);
        return pool.of(member).longestPollMillis();
    }

    public void endRequest(boolean finished) {
        links.endRequest(finished);
    }

    /** Whether it holds a connection that others are waiting for. */
    public boolean isInTheWay() {
        return borrowed != null && borrowed.isInTheWay();
    }

    @Override
    public CompletableFuture<@Nullable BsonDocument> savedWriteResult() {
        follow(caller.get());
        return borrowed == null ? Members.super.savedWriteResult() : borrowed.recall();
    }

    public void noteSent(MemberConnection connection, Residue residue) {
        last = connection.member();
        links.noteSent(connection, residue);
    }

    public void resumeReading() {
        links.resumeReading();
    }

    @Override
    public CompletableFuture<MemberConnection> acquire(Route route) {
        follow(caller.get());
        Topology topology = backend.topology();
        ServerAddress member = choose(route, topology);
        MemberConnection connection = member == null ? null : links.ready(member);
        return connection != null && isKnownToSuit(connection, route, topology)
                ? CompletableFuture.completedFuture(connection)
                : attempt(route, System.nanoTime());
    }

    public void close() {
        closed = true;
        links.close();
    }

    @SuppressWarnings("ReferenceEquality")
    private void follow(Caller now) {
        if (now != openedFor && !now.users().equals(openedFor.users())) {
            last = null;
            links.changeUser(now);
        }
        openedFor = now;
    }

    private boolean isKnownToSuit(MemberConnection connection, Route route, Topology topology) {
        return !mustBePrimary(route, topology)
                || (connection.isPrimary() && !backend.isDoubtedSince(connection.member(), connection.checkedAt()));
    }

    private CompletableFuture<MemberConnection> attempt(Route route, long since) {
        Topology topology = backend.topology();
        ServerAddress member = closed ? null : choose(route, topology);
        if (member == null) {
            return retry(route, since);
        }
        MemberConnection existing = links.ready(member);
        CompletableFuture<MemberConnection> checked = (existing != null
                        ? CompletableFuture.completedFuture(existing)
                        : links.obtain(member))
                .thenCompose(connection -> isKnownToSuit(connection, route, topology)
                        ? CompletableFuture.completedFuture(connection)
                        : connection.check(new BsonDocument()).thenApply(hello -> connection));
        return checked.handleAsync(
                        (connection, failure) -> {
                            if (failure == null && (connection.isPrimary() || !mustBePrimary(route, topology))) {
                                return CompletableFuture.completedFuture(connection);
                            }
                            if (failure != null
                                    && Delay.cause(failure) instanceof CommandError error
                                    && error.code() != ErrorCode.HOST_UNREACHABLE) {
                                throw error;
                            }
                            if (failure != null && !closed) {
                                backend.doubt(member);
                            }
                            giveBackUnused();
                            return retry(route, since);
                        },
                        this::onLoop)
                .thenCompose(next -> next);
    }

    private void onLoop(Runnable step) {
        if (origin.loop.inEventLoop()) {
            step.run();
        } else {
            origin.loop.execute(step);
        }
    }

    private CompletableFuture<MemberConnection> retry(Route route, long since) {
        Topology topology = backend.topology();
        boolean electing = topology.followsPrimary() && !topology.reachable().isEmpty();
        long waited = System.nanoTime() - since;
        boolean fixed = route.member() != null || pinned() != null;
        if (!closed && !fixed && waited < (electing ? backend.selectionTimeoutNanos() : OUTAGE_PATIENCE)) {
            return backend.news().nextChange(origin.loop, RETRY_MILLIS).thenCompose(elapsed -> attempt(route, since));
        }
        CommandError error = electing && route.preference() != null && !fixed
                ? ErrorCode.FAILED_TO_SATISFY_READ_PREFERENCE.error("Could not find host matching read preference "
                        + route.preference().getName())
                : topology.writable().isEmpty()
                        ? topology.outage()
                        : ErrorCode.HOST_UNREACHABLE.error("mongogate cannot connect to its backend");
        return CompletableFuture.failedFuture(error);
    }

    private boolean mustBePrimary(Route route, Topology topology) {
        return topology.followsPrimary() && route.member() == null && route.preference() == null && pinned() == null;
    }

    private @Nullable ServerAddress choose(Route route, Topology topology) {
        ServerAddress fixed = route.member() != null ? route.member() : pinned();
        if (fixed != null) {
            return fixed;
        }
        List<ServerAddress> suitable =
                route.preference() == null ? topology.writable() : topology.readable(route.preference());
        if (suitable.size() < 2) {
            return suitable.isEmpty() ? null : suitable.get(0);
        }
        // Rendezvous hashing: the choice holds, on every proxy, for as long as that member is up.
        long key =
                route.session() == null ? origin.info.number() : route.session().hashCode();
        return Collections.max(
                suitable,
                Comparator.comparingLong(member -> new SplittableRandom(key << 32 ^ member.hashCode()).nextLong()));
    }
}
