package dev.mongogate.server.clients;

import dev.mongogate.core.roles.Identity;
import dev.mongogate.server.listen.Origin;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** All of this gate's client connections. Any thread may use it, and each connection is asked on its own event loop. */
public final class ConnectedClients {
    private final Set<Connection> all = ConcurrentHashMap.newKeySet();
    private final BackendWork work;

    /** But for {@link #loop}, its methods run on that loop. */
    public interface Connection {
        Executor loop();

        Description describe();

        Origin origin();

        /** Closes it at once, dropping what is not yet delivered. Returns the command that may still run on the backend. */
        @Nullable
        SentCommand cutOff();
    }

    /** Its users are none if nobody is logged in. */
    public record Description(
            int number,
            List<Identity> users,
            Origin origin,
            @Nullable String appName,
            long sinceMillis) {}

    public ConnectedClients(BackendWork work) {
        this.work = work;
    }

    public BackendWork work() {
        return work;
    }

    public void add(Connection connection) {
        all.add(connection);
    }

    public void remove(Connection connection) {
        all.remove(connection);
    }

    /** The oldest first. */
    public CompletableFuture<List<Description>> list() {
        Queue<Description> found = new ConcurrentLinkedQueue<>();
        return onEach(connection -> found.add(connection.describe()))
                .thenApply(done -> found.stream()
                        .sorted(Comparator.comparingInt(Description::number))
                        .toList());
    }

    /**
     * Closes the chosen connections, and ends their work and that of earlier ones. Completes with how many were closed.
     *
     * @param spared the number of a connection that is to stay open for its answer
     */
    public CompletableFuture<Integer> end(Predicate<Origin> chosen, int spared) {
        AtomicInteger closed = new AtomicInteger();
        Queue<SentCommand> running = new ConcurrentLinkedQueue<>();
        return onEach(connection -> {
                    if (chosen.test(connection.origin()) && connection.describe().number != spared) {
                        closed.incrementAndGet();
                        Optional.ofNullable(connection.cutOff()).ifPresent(running::add);
                    }
                })
                .thenCompose(done -> work.end(chosen, List.copyOf(running)))
                .thenApply(done -> closed.get());
    }

    private CompletableFuture<?> onEach(Consumer<Connection> step) {
        return CompletableFuture.allOf(all.stream().collect(Collectors.groupingBy(Connection::loop)).entrySet().stream()
                .map(group -> CompletableFuture.runAsync(
                        () -> group.getValue().stream().filter(all::contains).forEach(step), group.getKey()))
                .toArray(CompletableFuture<?>[]::new));
    }
}
