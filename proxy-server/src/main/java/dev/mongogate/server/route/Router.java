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
import io.netty.channel.EventLoop;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** One client's own connections to the backend, at most one to each member, opened when first needed. */
public final class Router implements Members {
    private static final long RETRY_MILLIS = 100;
    /** Enough for a quick restart. Elections get the longer time of {@code serverSelectionTimeoutMS}. */
    private static final long OUTAGE_PATIENCE = TimeUnit.SECONDS.toNanos(3);

    private final Cluster backend;
    private final EventLoop loop;
    private final Supplier<Caller> caller;
    private final Runnable onLostWrite;
    private final Peer peer;
    private final ClientInfo info;
    private final List<MemberConnection> open = new ArrayList<>(1);
    private Caller openedFor = Caller.NOBODY;
    private @Nullable MemberConnection last;
    private boolean lastWasUnacknowledged;
    private boolean closed;

    /** {@code onLostWrite} runs when an unacknowledged write may not have arrived. */
    public Router(
            Cluster backend,
            EventLoop loop,
            Peer peer,
            ClientInfo info,
            Supplier<Caller> caller,
            Runnable onLostWrite) {
        this.backend = backend;
        this.loop = loop;
        this.peer = peer;
        this.info = info;
        this.caller = caller;
        this.onLostWrite = onLostWrite;
    }

    @Override
    public @Nullable ServerAddress pinned() {
        return peer.pinnedMember();
    }

    /** Where the last command went, if anywhere. */
    public @Nullable ServerAddress lastMember() {
        return last == null ? null : last.member();
    }

    public void noteSent(MemberConnection connection, boolean acknowledged) {
        last = connection;
        lastWasUnacknowledged = !acknowledged;
    }

    public void resumeReading() {
        open.forEach(connection -> connection.setReading(true));
    }

    @Override
    public CompletableFuture<MemberConnection> acquire(Route route) {
        follow(caller.get());
        Topology topology = backend.topology();
        MemberConnection connection = find(choose(route, topology));
        boolean ready = connection != null
                && !(mustBePrimary(route, topology)
                        && (!connection.isPrimary()
                                || backend.isDoubtedSince(connection.member(), connection.checkedAt())));
        return ready ? CompletableFuture.completedFuture(connection) : attempt(route, System.nanoTime());
    }

    public void close() {
        closed = true;
        closeAll();
    }

    private void closeAll() {
        List<MemberConnection> closing = List.copyOf(open);
        open.clear();
        last = null;
        closing.forEach(MemberConnection::close);
    }

    /** The backend knows a connection's user from its handshake, so another user needs other connections. */
    @SuppressWarnings("ReferenceEquality")
    private void follow(Caller now) {
        if (now != openedFor && !now.users().equals(openedFor.users())) {
            closeAll();
        }
        openedFor = now;
    }

    private CompletableFuture<MemberConnection> attempt(Route route, long since) {
        Topology topology = backend.topology();
        ServerAddress member = choose(route, topology);
        if (member == null) {
            return retry(route, since);
        }
        MemberConnection existing = find(member);
        CompletableFuture<MemberConnection> checked = existing != null
                ? existing.check(new BsonDocument()).thenApply(hello -> existing)
                : backend.open(loop, member, info.metadata(openedFor, peer)).thenApply(this::keep);
        return checked.handleAsync(
                        (connection, failure) -> {
                            if (failure == null) {
                                return connection.isPrimary() || !mustBePrimary(route, topology)
                                        ? CompletableFuture.completedFuture(connection)
                                        : retry(route, since);
                            }
                            if (Delay.cause(failure) instanceof CommandError error
                                    && error.code() != ErrorCode.HOST_UNREACHABLE) {
                                throw error;
                            }
                            backend.doubt(member);
                            return retry(route, since);
                        },
                        loop)
                .thenCompose(next -> next);
    }

    private CompletableFuture<MemberConnection> retry(Route route, long since) {
        Topology topology = backend.topology();
        boolean electing = topology.followsPrimary() && !topology.reachable().isEmpty();
        long waited = System.nanoTime() - since;
        boolean fixed = route.member() != null || pinned() != null;
        if (!closed && !fixed && waited < (electing ? backend.selectionTimeoutNanos() : OUTAGE_PATIENCE)) {
            return Delay.on(loop, RETRY_MILLIS).thenCompose(elapsed -> attempt(route, since));
        }
        CommandError error = electing && route.preference() != null && !fixed
                ? ErrorCode.FAILED_TO_SATISFY_READ_PREFERENCE.error("Could not find host matching read preference "
                        + route.preference().getName())
                : topology.writable().isEmpty()
                        ? topology.outage()
                        : ErrorCode.HOST_UNREACHABLE.error("mongogate cannot connect to its backend");
        return CompletableFuture.failedFuture(error);
    }

    private MemberConnection keep(MemberConnection connection) {
        if (closed) {
            connection.close();
            return connection;
        }
        open.add(connection);
        connection.channel().closeFuture().addListener(closed -> {
            // A write may have been lost, and a later getLastError on a new connection would call it done.
            if (open.remove(connection) && connection.equals(last) && lastWasUnacknowledged) {
                onLostWrite.run();
            }
        });
        return connection;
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
        long key = route.session() == null ? info.number() : route.session().hashCode();
        return Collections.max(
                suitable,
                Comparator.comparingLong(member -> new SplittableRandom(key << 32 ^ member.hashCode()).nextLong()));
    }

    private @Nullable MemberConnection find(@Nullable ServerAddress member) {
        for (int i = 0; i < open.size(); i++) {
            if (open.get(i).member().equals(member) && open.get(i).isOpen()) {
                return open.get(i);
            }
        }
        return null;
    }
}
