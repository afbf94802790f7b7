package dev.mongogate.server.route;

import com.mongodb.ServerAddress;
import dev.mongogate.core.model.Name;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.MemberConnection;
import io.netty.channel.EventLoop;
import io.netty.util.concurrent.FastThreadLocal;
import java.net.InetAddress;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the idle connections of clients that come and go for a second, for the next of the same user, application and host.
 * Opening one costs mongod a thread, which is most of such a visit. Each event loop has its own.
 */
final class Spares {
    private static final long KEPT_MILLIS = 1000;
    private static final int MOST_KEPT = 16;
    private static final FastThreadLocal<Map<Key, Spares>> BY_KEY = new FastThreadLocal<>() {
        @Override
        protected Map<Key, Spares> initialValue() {
            return new HashMap<>();
        }
    };

    private final Deque<MemberConnection> idle = new ArrayDeque<>();
    private boolean visited;

    record Key(
            Cluster backend,
            ServerAddress member,
            List<Name> users,
            @Nullable String appName,
            InetAddress host) {}

    private Spares() {}

    /** Null unless such a client has just left. */
    static @Nullable Spares of(Key key) {
        return BY_KEY.get().get(key);
    }

    /** Notes that such a client has left. */
    static Spares afterLeaving(Key key, EventLoop loop) {
        Spares spares = of(key);
        if (spares == null) {
            spares = new Spares();
            BY_KEY.get().put(key, spares);
            spares.expireLater(key, loop);
        } else {
            spares.visited = true;
        }
        return spares;
    }

    @Nullable
    MemberConnection take() {
        idle.removeIf(connection -> !connection.isOpen());
        return idle.pollLast();
    }

    void keep(MemberConnection connection) {
        connection.setReading(true);
        idle.add(connection);
        if (idle.size() > MOST_KEPT) {
            idle.remove().close();
        }
    }

    private void expireLater(Key key, EventLoop loop) {
        loop.schedule(
                () -> {
                    if (visited) {
                        visited = false;
                        expireLater(key, loop);
                    } else {
                        BY_KEY.get().remove(key);
                        idle.forEach(MemberConnection::close);
                    }
                },
                KEPT_MILLIS,
                TimeUnit.MILLISECONDS);
    }
}
