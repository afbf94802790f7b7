package dev.mongogate.it;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;

/** Repeats some work on a thread of its own, and keeps each failure. */
final class Busy implements AutoCloseable {
    final List<Throwable> failures = new CopyOnWriteArrayList<>();
    private final AtomicInteger rounds = new AtomicInteger();
    private final Thread thread;
    private volatile boolean stopping;

    interface Work {
        void run(int round) throws Exception;
    }

    Busy(long pauseMillis, Work work) {
        thread = new Thread(() -> {
            while (!stopping) {
                try {
                    work.run(rounds.get());
                } catch (Exception | AssertionError e) {
                    failures.add(e);
                }
                rounds.incrementAndGet();
                LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(pauseMillis));
            }
        });
        thread.setDaemon(true);
        thread.start();
    }

    int rounds() {
        return rounds.get();
    }

    boolean isClosed() {
        return stopping;
    }

    /** Waits until a whole round has begun and ended. */
    void awaitRound() {
        int target = rounds.get() + 2;
        Eventually.holds("another round is done", () -> rounds.get() >= target);
    }

    @Override
    public void close() throws InterruptedException {
        stopping = true;
        thread.join(TimeUnit.MINUTES.toMillis(2));
    }
}
