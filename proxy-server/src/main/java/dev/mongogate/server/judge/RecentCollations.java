package dev.mongogate.server.judge;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.OwnCommands;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.LongSupplier;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Remembers for a second which collections have no collation of their own. One read then asks again, and the others go on. */
public final class RecentCollations {
    private static final long FRESH = TimeUnit.SECONDS.toNanos(1);

    private final LongSupplier clock;
    private final Cache<Resource, Known> known =
            Caffeine.newBuilder().maximumSize(10_000).executor(Runnable::run).build();

    private record Known(boolean simple, long askedAt, long changes, AtomicBoolean renewing) {}

    public RecentCollations(LongSupplier clock) {
        this.clock = clock;
    }

    @Nullable
    Boolean recent(Resource collection, long changes) {
        Known entry = known.getIfPresent(collection);
        if (entry == null || entry.changes != changes) {
            return null;
        }
        long age = clock.getAsLong() - entry.askedAt;
        boolean usable = age < FRESH || (age < 2 * FRESH && entry.renewing.getAndSet(true));
        return usable ? entry.simple : null;
    }

    /** A collection that is not there, or a listing that fails, is not known to be simple. */
    CompletableFuture<Boolean> renew(Resource collection, long changes, Members members, Route route) {
        long askedAt = clock.getAsLong();
        BsonDocument listing =
                CollectionUuids.listing(new BsonDocument("name", new BsonString(collection.collection())));
        return members.ask(route, collection.db(), OwnCommands.onAnyMember(listing))
                .thenApply(reply -> {
                    boolean simple = OwnCommands.batch(reply).stream()
                            .anyMatch(entry -> !entry.getDocument("options", new BsonDocument())
                                    .containsKey("collation"));
                    known.put(collection, new Known(simple, askedAt, changes, new AtomicBoolean()));
                    return simple;
                });
    }
}
