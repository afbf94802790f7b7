package dev.mongogate.server.pool;

import java.util.EnumMap;
import java.util.HashMap;
import java.util.Map;

/**
 * Counts a pool's lent connections, and says who may have one more. A user that holds a quarter or more leaves one free for each
 * eight that it holds, so another is served at once. Its pool's lock guards it.
 */
final class Shares {
    private static final int HELD_FOR_EACH_LEFT_FREE = 8;
    /** A smaller pool cannot spare a connection for urgent commands beside the one for other users. */
    private static final int KEEPS_ONE_FOR_URGENT_FROM = 5;

    private static final Count NOTHING = new Count();

    private final int size;
    private final Count all = new Count();
    private final Map<String, Count> byAccount = new HashMap<>();

    private static final class Count {
        final Map<Priority, Integer> byPriority = new EnumMap<>(Priority.class);
        int total;

        int of(Priority priority) {
            return byPriority.getOrDefault(priority, 0);
        }

        void add(Priority priority, int change) {
            byPriority.merge(priority, change, Integer::sum);
            total += change;
        }
    }

    Shares(int size) {
        this.size = size;
    }

    int lent() {
        return all.total;
    }

    int lent(Priority priority) {
        return all.of(priority);
    }

    int mostPolls() {
        return Math.max(1, size / 2);
    }

    void add(Claim claim, int change) {
        Count own = byAccount.computeIfAbsent(claim.owner().account(), absent -> new Count());
        own.add(claim.priority(), change);
        all.add(claim.priority(), change);
        if (own.total == 0) {
            byAccount.remove(claim.owner().account());
        }
    }

    /** Whether it would admit a user that holds nothing. */
    boolean hasRoomFor(Priority priority) {
        return free(priority) > 0;
    }

    boolean admits(Claim claim) {
        Priority priority = claim.priority();
        Count own = byAccount.getOrDefault(claim.owner().account(), NOTHING);
        // A user's other commands may be waiting for this very one, so its first of this kind may take the last
        // connection.
        boolean unblocks = (priority == Priority.URGENT || priority == Priority.ADMINISTRATOR) && own.of(priority) == 0;
        int leftFree = unblocks || own.total < size / 4.0
                ? 0
                : (own.total + HELD_FOR_EACH_LEFT_FREE - 1) / HELD_FOR_EACH_LEFT_FREE;
        return free(priority) > leftFree
                && (priority != Priority.POLL || all.of(priority) < mostPolls() || own.of(priority) == 0);
    }

    private int free(Priority priority) {
        int free = size - all.total;
        int keptForUrgent = size >= KEEPS_ONE_FOR_URGENT_FROM && all.of(Priority.URGENT) == 0 ? 1 : 0;
        return switch (priority) {
            case ADMINISTRATOR -> free + 1;
            case URGENT -> free;
            case NORMAL -> free - keptForUrgent;
            // One user's slow polls may fill their half. Another's first then gets one more, unless it is the last.
            case POLL ->
                all.of(Priority.POLL) < mostPolls()
                        ? free - keptForUrgent
                        : all.of(Priority.POLL) == mostPolls() ? free - keptForUrgent - 1 : 0;
        };
    }
}
