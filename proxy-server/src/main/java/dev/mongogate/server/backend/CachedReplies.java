package dev.mongogate.server.backend;

import com.mongodb.ServerAddress;
import com.mongodb.connection.ServerDescription;
import com.mongodb.connection.TopologyVersion;
import dev.mongogate.core.model.Namespaces;
import io.netty.channel.EventLoop;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.jspecify.annotations.Nullable;

/** The replies to commands without arguments that hardly change, so that clients without a login cost the backend nothing. */
public final class CachedReplies {
    private static final long LIFE = TimeUnit.MINUTES.toNanos(1);

    /** A backend that is failing must not be dialled once for each client. */
    private static final long LIFE_OF_A_FAILURE = TimeUnit.SECONDS.toNanos(1);

    private final Cluster backend;
    private final Supplier<EventLoop> loops;
    private final LongSupplier clock;
    private final Map<List<Object>, Cached> cache = new ConcurrentHashMap<>();

    /** The source tells one run of a member from the next, which may be another version. */
    private record Cached(List<Object> source, long at, CompletableFuture<BsonDocument> reply) {}

    public CachedReplies(Cluster backend, Supplier<EventLoop> loops, LongSupplier clock) {
        this.backend = backend;
        this.loops = loops;
        this.clock = clock;
    }

    public CompletableFuture<BsonDocument> reply(@Nullable ServerAddress pinned, String command) {
        ServerDescription member = backend.topology().presented(pinned);
        if (member == null) {
            throw backend.topology().outage(pinned);
        }
        TopologyVersion run = member.getTopologyVersion();
        List<Object> source = Arrays.asList(member.getMaxWireVersion(), run == null ? null : run.getProcessId());
        long now = clock.getAsLong();
        Cached cached = cache.compute(
                List.of(member.getAddress(), command),
                (key, known) -> known != null
                                && known.source.equals(source)
                                && now - known.at < (known.reply.isCompletedExceptionally() ? LIFE_OF_A_FAILURE : LIFE)
                        ? known
                        : new Cached(source, now, ask(member.getAddress(), command)));
        return cached.reply.thenApply(BsonDocument::clone);
    }

    private CompletableFuture<BsonDocument> ask(ServerAddress member, String command) {
        return backend.withConnection(
                loops.get(),
                member,
                connection -> connection.ask(Namespaces.ADMIN, new BsonDocument(command, new BsonInt32(1))));
    }
}
