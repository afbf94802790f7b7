package dev.mongogate.server.route;

import com.mongodb.ServerAddress;
import dev.mongogate.server.backend.Cluster;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** The connections that clients borrow for each command, up to a number for each member. Any thread may use it. */
public final class Pool {
    private final Cluster backend;
    private final Options options;
    private final Map<ServerAddress, MemberPool> members = new ConcurrentHashMap<>();

    /** With the size 0 there is no pool, and each client has connections of its own. */
    public record Options(int size, Duration patience) {}

    /** The first two are as of now, and the others are since the start. */
    public record Counts(long connections, long waiting, long waits, long waitedNanos, long timeouts) {}

    public Pool(Cluster backend, Options options) {
        this.backend = backend;
        this.options = options;
    }

    public long total(java.util.function.ToLongFunction<Counts> which) {
        return members.values().stream()
                .map(MemberPool::counts)
                .mapToLong(which)
                .sum();
    }

    boolean isOn() {
        return options.size > 0;
    }

    MemberPool of(ServerAddress member) {
        MemberPool known = members.get(member);
        return known != null ? known : members.computeIfAbsent(member, key -> new MemberPool(backend, key, options));
    }
}
