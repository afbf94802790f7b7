package dev.mongogate.server.app;

import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.LongSupplier;

/** Notices a thread that has stopped taking work, by how long an empty task has been waiting for it. */
final class StallDetector {
    /** From then on, another gate would serve clients better. */
    static final Duration UNREADY_AFTER = Duration.ofSeconds(10);

    /** Longer than any wait that has a limit. */
    static final Duration RESTART_AFTER = Duration.ofMinutes(2);

    private static final String PROBER = "following the policy, the settings and the backend";

    private final LongSupplier nanoTime;
    private final Map<String, Executor> threads = new ConcurrentHashMap<>();
    private final Map<String, Long> waitingSince = new ConcurrentHashMap<>();

    StallDetector(LongSupplier nanoTime) {
        this.nanoTime = nanoTime;
    }

    /** @param work what the thread does, for the message */
    void watch(String work, Executor thread) {
        threads.put(work, thread);
    }

    /** To be called often, by the maintenance thread. That is stuck itself when the calls stop. */
    void probe() {
        long now = nanoTime.getAsLong();
        waitingSince.put(PROBER, now);
        threads.forEach((work, thread) -> {
            if (waitingSince.putIfAbsent(work, now) == null) {
                try {
                    thread.execute(() -> waitingSince.remove(work));
                } catch (RejectedExecutionException ended) {
                    // It will never run the task, and so counts as stuck.
                    return;
                }
            }
        });
    }

    /** One line for each kind of work that has made no progress for that long. */
    List<String> longerThan(Duration limit) {
        long now = nanoTime.getAsLong();
        return waitingSince.entrySet().stream()
                .filter(each -> now - each.getValue() > limit.toNanos())
                .map(each -> "%s has been stuck for %d s"
                        .formatted(
                                each.getKey(),
                                Duration.ofNanos(now - each.getValue()).toSeconds()))
                .sorted()
                .toList();
    }
}
