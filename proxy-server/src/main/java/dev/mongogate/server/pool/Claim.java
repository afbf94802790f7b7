package dev.mongogate.server.pool;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import io.netty.channel.EventLoop;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A client's request for a pooled connection.
 *
 * @param fresh whether the connection must have run nothing before
 */
record Claim(int client, EventLoop loop, Owner owner, Priority priority, boolean fresh) {
    /**
     * Whom the backend takes a connection's operations for. A connection serves one owner for life.
     *
     * @param account whose share of the pool it counts against, however the user's name was spelled
     */
    record Owner(List<Name> users, @Nullable String appName, String account) {
        static Owner of(Caller caller, @Nullable String appName) {
            return new Owner(
                    caller.users(),
                    appName,
                    caller.identities().stream()
                            .map(Identity::countedAs)
                            .toList()
                            .toString());
        }
    }
}
