package dev.mongogate.server.analysis;

import java.util.NavigableMap;
import java.util.TreeMap;

/** Commands and refusals over time, in at most a fixed number of steps however long the log is. */
final class Timeline {
    static final int MAX_STEPS = 120;

    /** Each is a multiple of the one before, so that steps can be merged without loss. */
    private static final long[] WIDTH_SECONDS = {1, 5, 15, 60, 300, 900, 3600, 21_600, 86_400, 604_800, 2_419_200};

    private TreeMap<Long, long[]> steps = new TreeMap<>();
    private int level;
    private long width = 1000;

    void add(long millis, boolean refused) {
        steps.computeIfAbsent(millis / width, step -> new long[2])[refused ? 1 : 0]++;
        while (steps.lastKey() - steps.firstKey() >= MAX_STEPS) {
            widen();
        }
    }

    long widthMillis() {
        return width;
    }

    /** Step number -> allowed, refused. */
    NavigableMap<Long, long[]> steps() {
        return steps;
    }

    private void widen() {
        long wider = ++level < WIDTH_SECONDS.length ? WIDTH_SECONDS[level] * 1000 : width * 2;
        TreeMap<Long, long[]> merged = new TreeMap<>();
        steps.forEach((step, counts) ->
                merged.merge(step * width / wider, counts, (a, b) -> new long[] {a[0] + b[0], a[1] + b[1]}));
        steps = merged;
        width = wider;
    }
}
