package dev.mongogate.server.cursors;

import com.mongodb.ServerAddress;
import dev.mongogate.core.command.Facts;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Every cursor that was opened through the gate, for all connections. An entry goes when the backend says that the
 * cursor is closed. When the table is full, the least recently used cursors of the owner who has the most are handed
 * back to be killed, so nothing is forgotten while it lives, and one user cannot push out another's few.
 */
public final class CursorTable {
    /** With {@code tails}, it was opened to wait for data at the end of a capped collection. */
    public record Cursor(long id, ServerAddress member, Facts.OpenCursor facts, boolean tails) {}

    private final int limit;
    private final Map<Long, Cursor> byId = new HashMap<>();
    private final Map<List<UUID>, LinkedHashMap<Long, Cursor>> byOwner = new HashMap<>();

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
        Cursor cursor = byId.remove(id);
        if (cursor != null) {
            byOwner.computeIfPresent(cursor.facts.owners(), (owners, owned) -> {
                owned.remove(id);
                return owned.isEmpty() ? null : owned;
            });
        }
    }

    public synchronized List<Long> ownedBy(List<UUID> owners) {
        Map<Long, Cursor> owned = byOwner.get(owners);
        return owned == null ? List.of() : List.copyOf(owned.keySet());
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
