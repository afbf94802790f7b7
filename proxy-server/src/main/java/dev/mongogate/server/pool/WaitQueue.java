package dev.mongogate.server.pool;

import static java.util.Objects.requireNonNull;

import java.util.EnumMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** The claims that wait for a member's connections. Users take turns, and each user's claims keep their order. Its pool's lock guards it. */
final class WaitQueue {
    private static final int LOOK_AHEAD = 64;

    /** The user whose turn it is comes first. */
    private final Map<Priority, Map<String, Set<Waiter>>> queues = new EnumMap<>(Priority.class);

    private final AtomicInteger size = new AtomicInteger();
    private int polls;

    static final class Waiter {
        final Claim claim;
        final Supplier<BsonDocument> metadata;
        final long since;
        final CompletableFuture<Slot> result = new CompletableFuture<>();

        @Nullable
        Long firstPassedAt;

        Waiter(Claim claim, Supplier<BsonDocument> metadata, long since) {
            this.claim = claim;
            this.metadata = metadata;
            this.since = since;
        }
    }

    WaitQueue() {
        Stream.of(Priority.values()).forEach(priority -> queues.put(priority, new LinkedHashMap<>()));
    }

    /** Any thread may ask, without the lock. */
    int size() {
        return size.get();
    }

    int polls() {
        return polls;
    }

    boolean hasEarlierThan(Claim claim) {
        return size() > 0 && users(claim.priority()).containsKey(claim.owner().account());
    }

    void add(Waiter waiter) {
        users(waiter.claim.priority())
                .computeIfAbsent(waiter.claim.owner().account(), absent -> new LinkedHashSet<>())
                .add(waiter);
        count(waiter, 1);
    }

    /** Says whether it was there. The user of one that is served goes to the back. */
    boolean remove(Waiter waiter, boolean served) {
        Map<String, Set<Waiter>> users = users(waiter.claim.priority());
        String account = waiter.claim.owner().account();
        Set<Waiter> own = users.get(account);
        if (own == null || !own.remove(waiter)) {
            return false;
        }
        if (served || own.isEmpty()) {
            users.remove(account);
        }
        if (!own.isEmpty()) {
            users.put(account, own);
        }
        count(waiter, -1);
        return true;
    }

    /** Whose turn it is, among those that may have a connection now. */
    @Nullable
    Waiter next(Shares shares) {
        Waiter first = next(Priority.ADMINISTRATOR, shares);
        first = first != null ? first : next(Priority.URGENT, shares);
        if (first != null) {
            return first;
        }
        Waiter normal = next(Priority.NORMAL, shares);
        Waiter poll = next(Priority.POLL, shares);
        return normal == null || (poll != null && poll.since - normal.since < 0) ? poll : normal;
    }

    /** One of that priority which a free slot could serve as it is. */
    @Nullable
    Waiter fitting(Slot free, Priority priority, Shares shares) {
        Iterator<Waiter> own = users(priority)
                .getOrDefault(free.claim.owner().account(), Set.of())
                .iterator();
        for (int i = 0; i < LOOK_AHEAD && own.hasNext(); i++) {
            Waiter waiter = own.next();
            if (free.fits(waiter.claim)) {
                return shares.admits(waiter.claim) ? waiter : null;
            }
        }
        return null;
    }

    private @Nullable Waiter next(Priority priority, Shares shares) {
        for (Set<Waiter> own : shares.hasRoomFor(priority) ? users(priority).values() : List.<Set<Waiter>>of()) {
            Waiter head = own.iterator().next();
            if (shares.admits(head.claim)) {
                return head;
            }
        }
        return null;
    }

    private void count(Waiter waiter, int change) {
        size.addAndGet(change);
        polls += waiter.claim.priority() == Priority.POLL ? change : 0;
    }

    private Map<String, Set<Waiter>> users(Priority priority) {
        return requireNonNull(queues.get(priority));
    }
}
