package dev.mongogate.server.cursors;

import static java.util.Objects.requireNonNull;

import com.mongodb.ServerAddress;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.listen.Origin;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Every cursor that was opened through the gate, for all connections. An entry goes when the backend says that the
 * cursor is closed. When the table is full, the least recently used cursors of the owner who has the most are handed
 * back to be killed, so nothing is forgotten while it lives, and one user cannot push out another's few.
 */
public final class CursorTable {
    /**
     * A cursor on one member.
     *
     * @param tails whether it was opened to wait for data at the end of a capped collection
     * @param views those that it reads, each with what it draws on
     * @param origin null for one that was taken over, until it is used
     */
    public record Cursor(
            long id,
            ServerAddress member,
            Facts.OpenCursor facts,
            boolean tails,
            Map<Resource, Set<String>> views,
            @Nullable Origin origin) {
        public Cursor(long id, ServerAddress member, Facts.OpenCursor facts, boolean tails) {
            this(id, member, facts, tails, Map.of(), null);
        }

        public Cursor usedFrom(Origin user) {
            return new Cursor(id, member, facts, tails, views, user);
        }
    }

    private final int limit;
    private final Map<Long, Cursor> byId = new HashMap<>();
    private final Map<List<UUID>, LinkedHashMap<Long, Cursor>> byOwner = new HashMap<>();

    /** For each cursor that has not been used since the last sweep, in how many sweeps running its member did not list it. */
    private final Map<Long, Integer> misses = new HashMap<>();

    public CursorTable(int limit) {
        this.limit = limit;
    }

    public synchronized @Nullable Cursor get(long id) {
        return byId.get(id);
    }

    public synchronized int size() {
        return byId.size();
    }

    /** Adds a cursor, or marks it as just used. Returns those that the caller must now kill to make room. */
    public synchronized List<Cursor> put(Cursor cursor) {
        remove(cursor.id);
        List<Cursor> evicted = byId.size() < limit ? List.of() : evict();
        byId.put(cursor.id, cursor);
        byOwner.computeIfAbsent(cursor.facts.owners(), owners -> new LinkedHashMap<>())
                .put(cursor.id, cursor);
        return evicted;
    }

    public synchronized void remove(long id) {
        misses.remove(id);
        Cursor cursor = byId.remove(id);
        if (cursor != null) {
            byOwner.computeIfPresent(cursor.facts.owners(), (owners, owned) -> {
                owned.remove(id);
                return owned.isEmpty() ? null : owned;
            });
        }
    }

    synchronized List<Cursor> from(Predicate<Origin> chosen) {
        return byId.values().stream()
                .filter(cursor -> cursor.origin != null && chosen.test(cursor.origin))
                .toList();
    }

    public synchronized List<Long> ownedBy(List<UUID> owners) {
        Map<Long, Cursor> owned = byOwner.get(owners);
        return owned == null ? List.of() : List.copyOf(owned.keySet());
    }

    /** Returns the members of the cursors that have not been used since the last call. */
    synchronized Set<ServerAddress> membersWithIdleCursors() {
        Set<ServerAddress> members = new LinkedHashSet<>();
        for (Cursor cursor : byId.values()) {
            if (misses.putIfAbsent(cursor.id, 0) != null) {
                members.add(cursor.member);
            }
        }
        return members;
    }

    /** Removes the idle cursors that this member has left out twice running. Once may be a cursor that was just being taken up. */
    synchronized void keepListed(ServerAddress member, Set<Long> listed) {
        for (Long id : List.copyOf(misses.keySet())) {
            if (requireNonNull(byId.get(id)).member.equals(member)) {
                int missed = listed.contains(id) ? 0 : misses.getOrDefault(id, 0) + 1;
                misses.put(id, missed);
                if (missed == 2) {
                    remove(id);
                }
            }
        }
    }

    /** A batch at a time, so that the search for the largest owner and the connection to kill them are rare. */
    private List<Cursor> evict() {
        Map<Long, Cursor> largest = Collections.max(byOwner.values(), Comparator.comparingInt(Map::size));
        List<Cursor> oldest = largest.values().stream()
                .limit(Math.min(1000, 1 + largest.size() / 20))
                .toList();
        oldest.forEach(cursor -> remove(cursor.id));
        return oldest;
    }
}
