package dev.mongogate.server.pool;

import com.mongodb.ServerAddress;
import dev.mongogate.core.model.Name;
import dev.mongogate.server.transport.MemberConnection;
import io.netty.channel.EventLoop;
import java.net.InetAddress;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Without a pool, keeps the idle connections of clients that come and go for a second, for the next of the same user,
 * application and host. Opening one costs mongod a thread, which is most of such a visit. Each event loop has its own.
 */
final class SpareConnections {
    private static final long KEPT_MILLIS = 1000;
    private static final int MOST_KEPT = 16;

    private final EventLoop loop;
    private final Map<Key, Kept> byKey = new HashMap<>();

    record Key(
            ServerAddress member,
            List<Name> users,
            @Nullable String appName,
            InetAddress host) {}

    private static final class Kept {
        final Deque<MemberConnection> idle = new ArrayDeque<>();
        boolean visited;
    }

    SpareConnections(EventLoop loop) {
        this.loop = loop;
    }

    boolean hasJustLeft(Key key) {
        return byKey.containsKey(key);
    }

    @Nullable
    MemberConnection take(Key key) {
        Kept kept = byKey.get(key);
        if (kept == null) {
            return null;
        }
        kept.idle.removeIf(connection -> !connection.isOpen());
        return kept.idle.pollLast();
    }

    /** Notes that such a client has left, and keeps its connection if one is given. */
    void noteLeft(Key key, @Nullable MemberConnection connection) {
        Kept kept = byKey.get(key);
        if (kept == null) {
            kept = new Kept();
            byKey.put(key, kept);
            expireLater(key, kept);
        } else {
            kept.visited = true;
        }
        if (connection != null) {
            connection.setReading(true);
            kept.idle.add(connection);
        }
        if (kept.idle.size() > MOST_KEPT) {
            kept.idle.remove().close();
        }
    }

    private void expireLater(Key key, Kept kept) {
        loop.schedule(
                () -> {
                    if (kept.visited) {
                        kept.visited = false;
                        expireLater(key, kept);
                    } else {
                        byKey.remove(key);
                        kept.idle.forEach(MemberConnection::close);
                    }
                },
                KEPT_MILLIS,
                TimeUnit.MILLISECONDS);
    }
}
