package dev.mongogate.server.analysis;

import dev.mongogate.core.model.ActionSet;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** Counts by key within a bounded number of rows. When it is full, the rarer half is folded into one total. */
final class Tally<K> {
    private static final int MAX_ROWS = 40_000;

    private final Map<K, Count> rows = new HashMap<>();
    private long total;

    static final class Count {
        long times;
        long documents;
        long first = Long.MAX_VALUE;
        long last;

        ActionSet actions = ActionSet.NONE;
    }

    Count add(K key, Entry entry) {
        if (rows.size() == MAX_ROWS && !rows.containsKey(key)) {
            rows.keySet()
                    .retainAll(rows.entrySet().stream()
                            .sorted(Comparator.comparingLong(row -> -row.getValue().times))
                            .limit(MAX_ROWS / 2)
                            .map(Map.Entry::getKey)
                            .collect(Collectors.toSet()));
        }
        Count count = rows.computeIfAbsent(key, added -> new Count());
        count.times++;
        count.documents += entry.documents;
        count.first = Math.min(count.first, entry.millis);
        count.last = Math.max(count.last, entry.millis);
        total++;
        return count;
    }

    long total() {
        return total;
    }

    /** The most frequent first. */
    List<Map.Entry<K, Count>> top(int limit) {
        return rows.entrySet().stream()
                .sorted(Comparator.comparingLong((Map.Entry<K, Count> row) -> -row.getValue().times)
                        .thenComparing(row -> String.valueOf(row.getKey())))
                .limit(limit)
                .toList();
    }
}
