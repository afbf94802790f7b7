package dev.mongogate.server.simulation;

import io.netty.util.concurrent.Ticker;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;

/** The simulation's only thread and only clock. The seed chooses what runs next among all that could. */
final class Scheduler implements Ticker {
    static final long NEVER = Long.MAX_VALUE;

    final Random random;
    /** The loop whose task is running, if any. */
    SimulatedLoop current;

    private final List<Actor> actors = new ArrayList<>();
    private final List<Actor> ready = new ArrayList<>();
    private long now = 1;

    interface Actor {
        /** The time from which it has something to do. */
        long dueAt();

        void step();

        default boolean isGone() {
            return false;
        }
    }

    Scheduler(long seed) {
        this.random = new Random(new SplittableRandom(seed).nextLong());
    }

    void add(Actor actor) {
        actors.add(actor);
    }

    /** Runs a task after a time, on no event loop. */
    void after(long millis, Runnable task) {
        long due = in(millis);
        add(new Actor() {
            private boolean done;

            @Override
            public long dueAt() {
                return due;
            }

            @Override
            public void step() {
                done = true;
                task.run();
            }

            @Override
            public boolean isGone() {
                return done;
            }
        });
    }

    /** Threads that take their time, and finish in any order. */
    Executor workers() {
        return task -> after(chance(3) ? random.nextInt(30) : 0, task);
    }

    /** Runs all that is due within this time, and checks after each step. */
    void runFor(long millis, Runnable check) {
        long end = in(millis);
        while (true) {
            actors.removeIf(Actor::isGone);
            ready.clear();
            long next = NEVER;
            for (Actor actor : actors) {
                long due = actor.dueAt();
                next = Math.min(next, due);
                if (due <= now) {
                    ready.add(actor);
                }
            }
            if (!ready.isEmpty()) {
                pick(ready).step();
                check.run();
            } else if (next <= end) {
                now = next;
            } else {
                now = end;
                return;
            }
        }
    }

    long in(long millis) {
        return now + TimeUnit.MILLISECONDS.toNanos(millis);
    }

    boolean chance(int oneIn) {
        return random.nextInt(oneIn) == 0;
    }

    <T> T pick(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }

    /** How many of these bytes move in one step: mostly all, and else any number. */
    int someOf(int bytes) {
        return chance(4) ? 1 + random.nextInt(bytes) : bytes;
    }

    @Override
    public long initialNanoTime() {
        return 0;
    }

    @Override
    public long nanoTime() {
        return now;
    }

    @Override
    public void sleep(long delay, TimeUnit unit) {
        throw new AssertionError("nothing may block");
    }
}
