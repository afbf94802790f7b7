package dev.mongogate.server.gate;

import com.mongodb.ServerAddress;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.Backend;
import dev.mongogate.server.backend.Link;
import dev.mongogate.server.backend.Topology;
import io.netty.channel.Channel;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** One client's own connections to the backend, at most one to each member, opened when first needed. */
final class Links {
    private static final long RETRY_MILLIS = 100;
    /** Enough for a quick restart. Elections get the longer time of {@code serverSelectionTimeoutMS}. */
    private static final long OUTAGE_PATIENCE = TimeUnit.SECONDS.toNanos(3);

    private final Backend backend;
    private final Channel client;
    private final Peer peer;
    private final ClientInfo info;
    private final List<Link> open = new ArrayList<>(1);
    private Caller openedFor = Caller.NOBODY;
    private @Nullable Link last;
    private boolean lastWasUnacknowledged;

    Links(Backend backend, Channel client, Peer peer, ClientInfo info) {
        this.backend = backend;
        this.client = client;
        this.peer = peer;
        this.info = info;
    }

    /** The member that the client's port stands for, if it stands for one. */
    @Nullable
    ServerAddress pinnedMember() {
        MemberPorts.Port port = peer.port();
        return port == null ? null : port.member();
    }

    /** Where {@code getLastError} must go. */
    Route lastRoute() {
        return last == null ? Route.PRIMARY : Route.to(last.member());
    }

    void noteSent(Link link, boolean acknowledged) {
        last = link;
        lastWasUnacknowledged = !acknowledged;
    }

    void resumeReading() {
        open.forEach(link -> link.setReading(true));
    }

    /** A link that can be used at once, or null. */
    @Nullable
    Link ready(Route route, Caller caller) {
        follow(caller);
        Topology topology = backend.topology();
        Link link = find(choose(route, topology));
        boolean unsure = link != null
                && mustBePrimary(route, topology)
                && (!link.isPrimary() || backend.isDoubtedSince(link.member(), link.checkedAt()));
        return unsure ? null : link;
    }

    /** A link, after connecting and waiting for an election if need be. */
    CompletableFuture<Link> acquire(Route route, Caller caller) {
        Link link = ready(route, caller);
        return link != null ? CompletableFuture.completedFuture(link) : attempt(route, System.nanoTime());
    }

    void close() {
        List<Link> closing = List.copyOf(open);
        open.clear();
        last = null;
        closing.forEach(Link::close);
    }

    /** The backend knows a connection's user from its handshake, so another user needs other connections. */
    @SuppressWarnings("ReferenceEquality")
    private void follow(Caller caller) {
        if (caller != openedFor && !caller.users().equals(openedFor.users())) {
            close();
        }
        openedFor = caller;
    }

    private CompletableFuture<Link> attempt(Route route, long since) {
        Topology topology = backend.topology();
        ServerAddress member = choose(route, topology);
        if (member == null) {
            return retry(route, since);
        }
        Link existing = find(member);
        CompletableFuture<Link> checked = existing != null
                ? existing.check(new BsonDocument()).thenApply(hello -> existing)
                : backend.open(client.eventLoop(), member, info.metadata(openedFor, peer))
                        .thenApply(this::keep);
        return checked.handleAsync(
                        (link, failure) -> {
                            if (failure == null) {
                                return link.isPrimary() || !mustBePrimary(route, topology)
                                        ? CompletableFuture.completedFuture(link)
                                        : retry(route, since);
                            }
                            if (Delay.cause(failure) instanceof CommandError error
                                    && error.code() != ErrorCode.HOST_UNREACHABLE) {
                                throw error;
                            }
                            backend.doubt(member);
                            return retry(route, since);
                        },
                        client.eventLoop())
                .thenCompose(next -> next);
    }

    private CompletableFuture<Link> retry(Route route, long since) {
        Topology topology = backend.topology();
        boolean electing = topology.followsPrimary() && !topology.reachable().isEmpty();
        long waited = System.nanoTime() - since;
        boolean fixed = route.member() != null || pinnedMember() != null;
        if (client.isActive() && !fixed && waited < (electing ? backend.selectionTimeoutNanos() : OUTAGE_PATIENCE)) {
            return Delay.on(client.eventLoop(), RETRY_MILLIS).thenCompose(elapsed -> attempt(route, since));
        }
        CommandError error = electing && route.preference() != null && !fixed
                ? ErrorCode.FAILED_TO_SATISFY_READ_PREFERENCE.error("Could not find host matching read preference "
                        + route.preference().getName())
                : topology.writable().isEmpty()
                        ? topology.outage()
                        : ErrorCode.HOST_UNREACHABLE.error("mongogate cannot connect to its backend");
        return CompletableFuture.failedFuture(error);
    }

    private Link keep(Link link) {
        if (!client.isActive()) {
            link.close();
            return link;
        }
        open.add(link);
        link.channel().closeFuture().addListener(closed -> {
            // A write may have been lost, and a later getLastError on a new connection would call it done.
            if (open.remove(link) && link.equals(last) && lastWasUnacknowledged) {
                client.close();
            }
        });
        return link;
    }

    private boolean mustBePrimary(Route route, Topology topology) {
        return topology.followsPrimary()
                && route.member() == null
                && route.preference() == null
                && pinnedMember() == null;
    }

    private @Nullable ServerAddress choose(Route route, Topology topology) {
        ServerAddress fixed = route.member() != null ? route.member() : pinnedMember();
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

    private @Nullable Link find(@Nullable ServerAddress member) {
        for (int i = 0; i < open.size(); i++) {
            if (open.get(i).member().equals(member) && open.get(i).isOpen()) {
                return open.get(i);
            }
        }
        return null;
    }
}
