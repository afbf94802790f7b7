package dev.mongogate.server.analysis;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Need;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.stream.Collectors;

/** The work in a log, by application. One that gives no name is known by its user or address. */
final class Applications {
    private static final int MAX_ROWS = 2000;
    private static final int MAX_LISTED = 8;
    private static final ActionSet CHANGES = ActionSet.of(
            Action.INSERT,
            Action.UPDATE,
            Action.REMOVE,
            Action.CREATE_COLLECTION,
            Action.DROP_COLLECTION,
            Action.DROP_DATABASE,
            Action.CREATE_INDEX,
            Action.DROP_INDEX,
            Action.COLL_MOD,
            Action.CONVERT_TO_CAPPED,
            Action.RENAME_COLLECTION_SAME_DB);

    private final Map<String, Totals> rows = new HashMap<>();

    static final class Totals {
        final SortedSet<String> who = new TreeSet<>();
        final SortedSet<String> reads = new TreeSet<>();
        final SortedSet<String> changes = new TreeSet<>();
        long commands;
        long denied;
        long wouldBeDenied;
        long narrowed;
        long last;

        /** The sets hold one more than is shown, to tell that there are more. */
        static String listed(SortedSet<String> names) {
            return names.stream().limit(MAX_LISTED).collect(Collectors.joining(", "))
                    + (names.size() > MAX_LISTED ? " and more" : "");
        }
    }

    void add(Entry entry, String who) {
        String name = entry.appName.isEmpty() ? "(no name) " + who : entry.appName;
        Totals totals = rows.computeIfAbsent(
                rows.size() < MAX_ROWS || rows.containsKey(name) ? name : "(others)", key -> new Totals());
        totals.commands++;
        totals.last = Math.max(totals.last, entry.millis);
        note(totals.who, who);
        if (entry.probe) {
            return;
        }
        totals.denied += entry.wasDenied() ? 1 : 0;
        totals.wouldBeDenied += entry.wouldBeDenied() ? 1 : 0;
        totals.narrowed += entry.narrowed || entry.wouldBeNarrowed ? 1 : 0;
        for (Need need : entry.wasLetThrough() ? entry.needed : List.<Need>of()) {
            String db = need.resource().onlyDatabase();
            if (db != null && (need.action() == Action.FIND || CHANGES.contains(need.action()))) {
                note(need.action() == Action.FIND ? totals.reads : totals.changes, db);
            }
        }
    }

    /** The busiest first. */
    List<Map.Entry<String, Totals>> rows() {
        return rows.entrySet().stream()
                .sorted(Comparator.comparingLong((Map.Entry<String, Totals> row) -> -row.getValue().commands)
                        .thenComparing(Map.Entry::getKey))
                .toList();
    }

    private static void note(SortedSet<String> names, String name) {
        if (names.add(name) && names.size() > MAX_LISTED + 1) {
            names.remove(names.last());
        }
    }
}
