package dev.mongogate.server.limits;

import dev.mongogate.core.model.Name;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Counts each user's connections. All are counted, since a limit may come at any time. Any thread may use it. */
public final class UserConnectionCounts {
    private final Map<Name, Integer> taken = new ConcurrentHashMap<>();

    /** Says whether there was room. */
    public boolean take(Name user, int limit) {
        if (taken.merge(user, 1, Integer::sum) <= limit) {
            return true;
        }
        release(user);
        return false;
    }

    public void release(Name user) {
        taken.computeIfPresent(user, (name, count) -> count == 1 ? null : count - 1);
    }
}
