package dev.mongogate.server.pool;

import com.mongodb.ServerAddress;
import dev.mongogate.server.backend.Cluster;
import io.netty.channel.EventLoop;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.LongSupplier;
import java.util.function.ToLongFunction;

/** Gives each client its {@link ConnectionSource}, and holds what those share. Any thread may use it. */
public final class Pool {
    private final Cluster backend;
    private final Options options;
    private final LongSupplier clock;
    private final Map<ServerAddress, MemberPool> members = new ConcurrentHashMap<>();
    private final Map<EventLoop, SpareConnections> spares = new ConcurrentHashMap<>();

    /** The size is for each member. With 0 there is no pool, and each client has connections of its own. */
    public record Options(int size, Duration patience) {}

    /** The first three are as of now, and the others are since the start. */
    public record Counts(long connections, long lent, long waiting, long waits, long waitedNanos, long timeouts) {}

    public Pool(Cluster backend, Options options, LongSupplier clock) {
        this.backend = backend;
        this.options = options;
        this.clock = clock;
    }

    public ConnectionSource sourceFor(Borrower client) {
        return options.size > 0
                ? new PooledSource(this::of, client, clock)
                : new DedicatedSource(backend, spares.computeIfAbsent(client.loop(), SpareConnections::new), client);
    }

    public long total(ToLongFunction<Counts> which) {
        return members.values().stream()
                .map(MemberPool::counts)
                .mapToLong(which)
                .sum();
    }

    private MemberPool of(ServerAddress member) {
        MemberPool known = members.get(member);
        return known != null
                ? known
                : members.computeIfAbsent(member, key -> new MemberPool(backend, key, options, clock));
    }
}
