package dev.mongogate.server.analysis;

import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Pairs the two records that {@code --audit-sync} makes of a write, in whichever order they are read. A write that has only the
 * first was under way in a crash, and counts as interrupted.
 */
final class WriteIntents {
    static final String TYPE = "writeIntent";

    /** By connection, which runs one command at a time. */
    private final Map<String, Open> open = new HashMap<>();

    private record Open(int unanswered, Entry latestIntent) {}

    /** Says whether the entry is to be passed on. */
    boolean take(Entry entry) {
        boolean intent = entry.type.equals(TYPE);
        if (intent || entry.announced) {
            Open before = open.getOrDefault(entry.connection, new Open(0, new Entry()));
            int unanswered = before.unanswered + (intent ? 1 : -1);
            Entry latest = intent && entry.millis >= before.latestIntent.millis ? entry : before.latestIntent;
            open.put(entry.connection, new Open(unanswered, latest));
            if (unanswered == 0) {
                open.remove(entry.connection);
            }
        }
        return !intent;
    }

    void finish(Consumer<Entry> consumer) {
        open.values().stream().filter(each -> each.unanswered > 0).forEach(each -> {
            each.latestIntent.type = Entry.COMMAND;
            each.latestIntent.failed = true;
            consumer.accept(each.latestIntent);
        });
    }
}
