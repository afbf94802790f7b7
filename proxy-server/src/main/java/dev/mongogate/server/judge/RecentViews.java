package dev.mongogate.server.judge;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.mongodb.ServerAddress;
import dev.mongogate.server.backend.ViewCatalog;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Remembers each database's views, so that a read seldom has to ask for them. They are asked for again when a name is
 * read for the first time, when a command through this gate may have changed one, and each second. One read then asks,
 * and the others go on with what is known for a second more.
 */
public final class RecentViews {
    private static final long FRESH = TimeUnit.SECONDS.toNanos(1);
    private static final int MAX_NAMES = 20_000;

    private final AtomicLong changes = new AtomicLong();
    private final LongSupplier clock;
    private final Watch watch;
    private final Cache<Place, Known> known =
            Caffeine.newBuilder().maximumSize(10_000).executor(Runnable::run).build();

    /** A database, on the member that a client is held to, if any. */
    public record Place(@Nullable ServerAddress member, String db) {}

    private record Known(ViewCatalog catalog, long askedAt, long changes, Set<String> names, AtomicBoolean renewing) {}

    /** Hears of what is learned, and follows the views that no client reads. It is called on event loops and workers. */
    public interface Watch {
        Watch NONE = new Watch() {};

        default ViewCatalog newest(String db) {
            return ViewCatalog.EMPTY;
        }

        default void onRead(String db, ViewCatalog catalog) {}

        default void mayHaveChanged(String db) {}
    }

    public RecentViews(LongSupplier clock) {
        this(clock, Watch.NONE);
    }

    public RecentViews(LongSupplier clock, Watch watch) {
        this.clock = clock;
        this.watch = watch;
    }

    /** The views, if what is known will do for a read of this name. */
    public @Nullable ViewCatalog recent(Place place, String name) {
        Known entry = known.getIfPresent(place);
        if (entry == null || entry.changes != changes.get() || !entry.names.contains(name)) {
            return null;
        }
        long age = clock.getAsLong() - entry.askedAt;
        return age < FRESH || (age < 2 * FRESH && entry.renewing.getAndSet(true)) ? entry.catalog : null;
    }

    public CompletableFuture<ViewCatalog> renew(Place place, Supplier<CompletableFuture<ViewCatalog>> read) {
        long askedAt = clock.getAsLong();
        long changesBefore = changes.get();
        return read.get().thenApply(catalog -> {
            Known newest = known.asMap().compute(place, (key, before) -> {
                Set<String> names = before == null || before.names.size() >= MAX_NAMES
                        ? ConcurrentHashMap.newKeySet()
                        : before.names;
                return before != null && before.askedAt - askedAt > 0
                        ? before
                        : new Known(catalog, askedAt, changesBefore, names, new AtomicBoolean());
            });
            if (newest.askedAt == askedAt) {
                watch.onRead(place.db, catalog);
            }
            return catalog;
        });
    }

    /** What was last known, however old. */
    ViewCatalog last(Place place) {
        Known entry = known.getIfPresent(place);
        return entry == null ? ViewCatalog.EMPTY : entry.catalog;
    }

    /** The newest that anyone has read, on any member. */
    ViewCatalog newest(String db) {
        return watch.newest(db);
    }

    /** Notes that a name was read with views that were asked for on its account. */
    @SuppressWarnings("ReferenceEquality")
    public void noteRead(Place place, String name, ViewCatalog asked) {
        Known entry = known.getIfPresent(place);
        if (entry != null && entry.catalog == asked) {
            entry.names.add(name);
        }
    }

    /** Grows with each command through this gate that may have made or dropped a collection or a view. */
    long changes() {
        return changes.get();
    }

    public void noteChange() {
        changes.incrementAndGet();
    }

    /** For a command that has run. */
    public void noteChangeIn(String db) {
        noteChange();
        watch.mayHaveChanged(db);
    }
}
