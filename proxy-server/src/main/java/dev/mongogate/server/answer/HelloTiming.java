package dev.mongogate.server.answer;

import static java.util.Objects.requireNonNull;

import com.mongodb.connection.ServerDescription;
import com.mongodb.connection.TopologyVersion;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.PresentedVersion;
import dev.mongogate.server.loop.Delay;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.bson.BsonDocument;
import org.bson.BsonNumber;
import org.bson.BsonType;
import org.jspecify.annotations.Nullable;

/** Decides when a hello is answered. Futures complete on the client's loop. */
record HelloTiming(Cluster backend, PresentedVersion presented, ClientContext client) {
    private static final CompletableFuture<Boolean> NOW = CompletableFuture.completedFuture(true);
    private static final long PATIENCE_FOR_THE_MONITOR = TimeUnit.MILLISECONDS.toNanos(1500);
    private static final long SHORTEST_WAIT = TimeUnit.MILLISECONDS.toNanos(25);
    private static final long UNSETTLED_FOR = TimeUnit.SECONDS.toNanos(2);

    /** A monitor's wish to hear of whatever comes after a version, or else to hear the same again in some time. */
    record AwaitedChange(TopologyVersion seen, long nanos) {
        /** Null if the hello is to be answered at once. */
        static @Nullable AwaitedChange in(BsonDocument hello) {
            if (hello.containsKey("topologyVersion") != hello.containsKey("maxAwaitTimeMS")) {
                throw ErrorCode.AWAIT_NEEDS_BOTH.error(
                        "A request with 'topologyVersion' or 'maxAwaitTimeMS' must include both");
            }
            if (!hello.containsKey("topologyVersion")) {
                return null;
            }
            BsonDocument version = Documents.required(hello, "topologyVersion", BsonType.DOCUMENT)
                    .asDocument();
            if (!(hello.get("maxAwaitTimeMS") instanceof BsonNumber millis)) {
                throw Documents.wrongType("maxAwaitTimeMS", "a number");
            }
            if (millis.longValue() < 0) {
                throw ErrorCode.BAD_VALUE.error("maxAwaitTimeMS must not be negative");
            }
            return new AwaitedChange(
                    new TopologyVersion(
                            Documents.required(version, "processId", BsonType.OBJECT_ID)
                                    .asObjectId()
                                    .getValue(),
                            Documents.required(version, "counter", BsonType.INT64)
                                    .asInt64()
                                    .getValue()),
                    TimeUnit.MILLISECONDS.toNanos(Math.min(millis.longValue(), Integer.MAX_VALUE)));
        }

        /** For the next of a stream, which must not spin. */
        AwaitedChange after(TopologyVersion sent) {
            return new AwaitedChange(sent, Math.max(nanos, SHORTEST_WAIT));
        }
    }

    @Nullable
    TopologyVersion version(@Nullable ServerDescription server) {
        return version(server, backend.changes().version());
    }

    /**
     * A member's own, since drivers compare it with those in its errors. A server before 4.4 has none, and so is polled, unless it
     * is presented as 4.4.
     */
    @Nullable
    TopologyVersion version(@Nullable ServerDescription server, TopologyVersion gates) {
        if (server == null) {
            return null;
        }
        TopologyVersion members = server.getTopologyVersion();
        if (members == null) {
            return presented.bridges(server) ? gates : null;
        }
        return client.peer().pinnedMember() != null ? members : gates;
    }

    @Nullable
    ServerDescription server() {
        return backend.topology().presented(client.peer().pinnedMember());
    }

    CompletableFuture<Boolean> untilChange(AwaitedChange awaitedChange) {
        TopologyVersion now = version(server());
        boolean behind = now == null
                || !now.getProcessId().equals(awaitedChange.seen.getProcessId())
                || now.getCounter() > awaitedChange.seen.getCounter();
        CompletableFuture<Boolean> changes = behind ? NOW : new CompletableFuture<>();
        if (!behind) {
            awaitOtherThan(requireNonNull(now), System.nanoTime(), awaitedChange.nanos, changes);
        }
        return changes.thenCompose(heard -> untilUnsuspected(System.nanoTime()));
    }

    /** A plain hello takes as long as the member's would, or {@code nearest} would see the gate's distance alone. */
    CompletableFuture<Boolean> untilCurrent(boolean mayBeTimed) {
        ServerDescription member = client.peer().pinnedMember() == null ? null : server();
        long millis = member == null || !mayBeTimed ? 0 : TimeUnit.NANOSECONDS.toMillis(member.getRoundTripTimeNanos());
        long since = System.nanoTime();
        return millis < 2
                ? untilUnsuspected(since)
                : Delay.on(client.loop(), millis).thenCompose(waited -> untilUnsuspected(since));
    }

    /** A driver retries only once, so it must not be told again of a primary that has been suspected since the monitor saw it. */
    private CompletableFuture<Boolean> untilUnsuspected(long since) {
        ServerDescription member = client.peer().pinnedMember() == null ? null : server();
        return member != null
                        && member.isPrimary()
                        && System.nanoTime() - since < PATIENCE_FOR_THE_MONITOR
                        && backend.changes()
                                .isSuspectedSince(member.getAddress(), member.getLastUpdateTime(TimeUnit.NANOSECONDS))
                ? client.info()
                        .awaiting(backend.changes().nextChange(client.loop(), 50))
                        .thenCompose(waited -> untilUnsuspected(since))
                : NOW;
    }

    /**
     * A driver that gets a failover's error forgets the server until its monitor next hears from it, and that error may arrive
     * after the news. So for a while after a suspicion, the news is repeated at growing intervals.
     */
    private void awaitOtherThan(TopologyVersion known, long since, long nanos, CompletableFuture<Boolean> changes) {
        long waited = System.nanoTime() - since;
        long calm = backend.changes().nanosSinceSuspicion();
        long limit = calm < UNSETTLED_FOR ? Math.min(nanos, Math.max(SHORTEST_WAIT, calm - waited)) : nanos;
        if (waited >= limit || !known.equals(version(server()))) {
            changes.complete(true);
            return;
        }
        CompletableFuture<Boolean> next = backend.changes()
                .nextChangeOrSuspicion(client.loop(), TimeUnit.NANOSECONDS.toMillis(limit - waited) + 1);
        // A change between the look above and the start of the wait would go unheard.
        if (!known.equals(version(server()))) {
            next.complete(true);
        }
        client.info().awaiting(next).whenComplete((woken, cancelled) -> {
            if (cancelled == null) {
                awaitOtherThan(known, since, nanos, changes);
            }
        });
    }
}
