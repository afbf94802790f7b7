package dev.mongogate.server.app;

import io.netty.util.concurrent.DefaultThreadFactory;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Runs the gate's periodic tasks on one thread. A task that throws is reported, and is run again like any other. */
final class Maintenance implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Maintenance.class);
    private static final long INTERVAL_MILLIS = 250;

    private final ScheduledExecutorService thread =
            Executors.newSingleThreadScheduledExecutor(new DefaultThreadFactory("maintenance", true));
    private final Map<String, String> failing = new ConcurrentHashMap<>();

    private final Set<String> lost = ConcurrentHashMap.newKeySet();

    interface Task {
        void run() throws InterruptedException;
    }

    void repeat(String name, Task task) {
        thread.scheduleWithFixedDelay(() -> attempt(name, task), 0, INTERVAL_MILLIS, TimeUnit.MILLISECONDS);
    }

    void once(String name, Task task) {
        thread.execute(() -> attempt(name, task));
    }

    /** For a thread that nothing will start again. */
    void noteLost(String name, Throwable cause) {
        lost.add("the thread " + name + " has ended, and mongogate needs a restart: " + cause);
    }

    /** One line for each such thread. */
    List<String> lostThreads() {
        return List.copyOf(lost);
    }

    /** One line for each task whose last run failed. */
    List<String> problems() {
        return List.copyOf(failing.values());
    }

    @Override
    public void close() {
        thread.shutdownNow();
    }

    private void attempt(String name, Task task) {
        try {
            task.run();
            failing.remove(name);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } catch (Throwable e) {
            report(name, e);
        }
    }

    private void report(String name, Throwable cause) {
        try {
            if (failing.put(name, name + " failed: " + cause) == null) {
                LOG.error("{} failed", name, cause);
            }
        } catch (OutOfMemoryError again) {
            // Even the report failed. The task must go on, and is reported when it next fails.
            failing.remove(name);
        }
    }
}
