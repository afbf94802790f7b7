package dev.mongogate.server.answer;

import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.LoadingCache;
import dev.mongogate.core.restrict.StatementGrowth;
import dev.mongogate.core.roles.RoleGraph;
import dev.mongogate.server.wire.Frames;

/**
 * The sizes at which a driver is to split its writes. It fills a message up to them, so they leave room for what a restriction adds
 * to each statement. A driver asks before it logs in, so they are the same for all users.
 */
record WriteLimits(int messageBytes, int statements) {
    private static final WriteLimits UNRESTRICTED = new WriteLimits(Frames.MAX_ADVERTISED_SIZE, 100_000);
    private static final int ROOM = 12_000_000;
    private static final LoadingCache<RoleGraph, WriteLimits> KNOWN =
            Caffeine.newBuilder().weakKeys().executor(Runnable::run).build(WriteLimits::workOut);

    static WriteLimits under(RoleGraph roles) {
        return KNOWN.get(roles);
    }

    private static WriteLimits workOut(RoleGraph roles) {
        long growth = StatementGrowth.of(roles);
        return growth == 0
                ? UNRESTRICTED
                : new WriteLimits(UNRESTRICTED.messageBytes - ROOM, (int) Math.max(1, ROOM / growth));
    }
}
