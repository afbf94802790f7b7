package dev.mongogate.server.loop;

import static java.util.Objects.requireNonNull;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.Executor;

/** Shares one thread among users, in turn. However much one user asks, another waits for just one of its tasks. */
public final class FairExecutor {
    private final Executor thread;

    /** The user whose turn it is comes first, and stays there while its task runs. */
    private final Map<Object, Deque<Runnable>> waiting = new LinkedHashMap<>();

    /** {@code thread} must run one task at a time. */
    public FairExecutor(Executor thread) {
        this.thread = thread;
    }

    /** Tasks of equal users run in the order in which they were given. */
    public Executor forUser(Object user) {
        return task -> {
            synchronized (waiting) {
                waiting.computeIfAbsent(user, absent -> new ArrayDeque<>()).add(task);
            }
            thread.execute(this::runNext);
        };
    }

    private void runNext() {
        Object user;
        Runnable task;
        synchronized (waiting) {
            Map.Entry<Object, Deque<Runnable>> first =
                    waiting.entrySet().iterator().next();
            user = first.getKey();
            task = first.getValue().remove();
        }
        try {
            task.run();
        } finally {
            synchronized (waiting) {
                Deque<Runnable> rest = requireNonNull(waiting.remove(user));
                if (!rest.isEmpty()) {
                    waiting.put(user, rest);
                }
            }
        }
    }
}
