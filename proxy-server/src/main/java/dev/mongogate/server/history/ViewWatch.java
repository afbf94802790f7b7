package dev.mongogate.server.history;

import static java.util.Objects.requireNonNull;

import com.mongodb.ServerAddress;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.server.backend.BackgroundCommands;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.backend.ViewCatalog;
import dev.mongogate.server.transport.CommandRunner;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.bson.BsonDocument;

/**
 * Finds the views for the history: those of each database once after the start, and again when a command through this gate may
 * have changed one. Clients' reads bring the rest.
 */
public final class ViewWatch {
    private static final int DATABASES_AT_A_TIME = 25;
    private static final int MAX_UNRECORDED_PER_DATABASE = 8;
    /** A connection that cannot be opened tells nobody. */
    private static final long GIVE_UP_AFTER = TimeUnit.SECONDS.toNanos(10);

    private final AccountHistory history;
    private final Supplier<Topology> topology;
    private final BackgroundCommands background;
    private final BooleanSupplier byListing;
    private final LongSupplier clock;
    private final Set<String> pending = ConcurrentHashMap.newKeySet();
    /** Event loops leave these here, since the history may be busy writing all accounts. */
    private final Map<String, List<ViewCatalog>> unrecorded = new ConcurrentHashMap<>();

    /** Of the databases that have views. */
    private final Map<String, ViewCatalog> newest = new ConcurrentHashMap<>();

    private volatile boolean listed;
    private volatile boolean busy;
    private long begunAt;

    public ViewWatch(
            AccountHistory history,
            Supplier<Topology> topology,
            BackgroundCommands background,
            BooleanSupplier byListing,
            LongSupplier clock) {
        this.history = history;
        this.topology = topology;
        this.background = background;
        this.byListing = byListing;
        this.clock = clock;
    }

    public void noteChange(String db) {
        pending.add(db);
    }

    /** Earlier catalogs are kept too, since a view may be made, read and dropped between two polls. */
    public void noteRead(String db, ViewCatalog catalog) {
        newest.compute(db, (key, before) -> catalog.isEmpty() ? null : catalog);
        unrecorded.merge(
                db,
                List.of(catalog),
                (earlier, newest) -> Stream.concat(
                                earlier.stream().limit(MAX_UNRECORDED_PER_DATABASE - 1), newest.stream())
                        .toList());
    }

    public ViewCatalog newest(String db) {
        return newest.getOrDefault(db, ViewCatalog.EMPTY);
    }

    /** To be called often, from one thread. It does not wait for the backend. */
    public void poll() {
        for (String db : List.copyOf(unrecorded.keySet())) {
            requireNonNull(unrecorded.remove(db)).forEach(catalog -> history.noteViews(db, catalog.allSources()));
        }
        List<ServerAddress> members = topology.get().writable();
        boolean waiting = busy && clock.getAsLong() - begunAt < GIVE_UP_AFTER;
        if (waiting || members.isEmpty() || (listed && pending.isEmpty())) {
            return;
        }
        busy = true;
        begunAt = clock.getAsLong();
        background.run(
                members.get(0),
                member -> (listed ? CompletableFuture.completedFuture(true) : list(member))
                        .thenCompose(done -> read(member, pending.iterator(), DATABASES_AT_A_TIME))
                        .whenComplete((done, failure) -> busy = false));
    }

    /** A backend that refuses the listing is not asked again. */
    private CompletableFuture<Boolean> list(CommandRunner member) {
        return member.ask(Namespaces.ADMIN, BsonDocument.parse("{listDatabases: 1, nameOnly: true}"))
                .thenApply(reply -> {
                    AccountFormat.documents(reply, "databases").stream()
                            .map(each -> Documents.string(each, "name"))
                            .filter(db -> !Namespaces.isReserved(db))
                            .forEach(pending::add);
                    listed = true;
                    return true;
                });
    }

    private CompletableFuture<Boolean> read(CommandRunner member, Iterator<String> databases, int left) {
        if (left == 0 || !databases.hasNext()) {
            return CompletableFuture.completedFuture(true);
        }
        String db = databases.next();
        databases.remove();
        return ViewCatalog.read(member, db, byListing.getAsBoolean())
                .thenAccept(catalog -> noteRead(db, catalog))
                .thenCompose(done -> read(member, databases, left - 1));
    }
}
