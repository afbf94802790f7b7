package dev.mongogate.server.simulation;

import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelPromise;
import io.netty.channel.DefaultChannelPromise;
import io.netty.channel.EventLoop;
import io.netty.channel.EventLoopGroup;
import io.netty.util.concurrent.AbstractScheduledEventExecutor;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Ticker;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.TimeUnit;

/**
 * An event loop that runs one task when the scheduler says. Unlike Netty's embedded one, it knows whether it is the one that is
 * running, so work that passes between loops is queued as it would be.
 */
final class SimulatedLoop extends AbstractScheduledEventExecutor implements EventLoop, Scheduler.Actor {
    private final Scheduler scheduler;
    private final Deque<Runnable> tasks = new ArrayDeque<>();

    SimulatedLoop(Scheduler scheduler) {
        this.scheduler = scheduler;
        scheduler.add(this);
    }

    /** Runs something as this loop's thread. */
    void runNow(Runnable task) {
        scheduler.current = this;
        task.run();
        scheduler.current = null;
    }

    @Override
    public long dueAt() {
        long timer = nextScheduledTaskDeadlineNanos();
        return !tasks.isEmpty() ? 0 : timer < 0 ? Scheduler.NEVER : timer;
    }

    @Override
    public void step() {
        runNow(() -> {
            for (Runnable due = pollScheduledTask(); due != null; due = pollScheduledTask()) {
                tasks.add(due);
            }
            if (!tasks.isEmpty()) {
                tasks.remove().run();
            }
        });
    }

    @Override
    public void execute(Runnable task) {
        tasks.add(task);
    }

    @Override
    public boolean inEventLoop(Thread thread) {
        return scheduler.current == this;
    }

    @Override
    public Ticker ticker() {
        return scheduler;
    }

    @Override
    public ChannelFuture register(Channel channel) {
        return register(new DefaultChannelPromise(channel, this));
    }

    @Override
    public ChannelFuture register(ChannelPromise promise) {
        promise.channel().unsafe().register(this, promise);
        return promise;
    }

    @Override
    @SuppressWarnings("deprecation")
    public ChannelFuture register(Channel channel, ChannelPromise promise) {
        return register(promise);
    }

    @Override
    public EventLoopGroup parent() {
        return this;
    }

    @Override
    public EventLoop next() {
        return this;
    }

    @Override
    public boolean isShuttingDown() {
        return false;
    }

    @Override
    public boolean isShutdown() {
        return false;
    }

    @Override
    public boolean isTerminated() {
        return false;
    }

    @Override
    public boolean awaitTermination(long timeout, TimeUnit unit) {
        return false;
    }

    @Override
    public Future<?> terminationFuture() {
        return newPromise();
    }

    @Override
    public Future<?> shutdownGracefully(long quietPeriod, long timeout, TimeUnit unit) {
        return terminationFuture();
    }

    @Override
    @SuppressWarnings("deprecation")
    public void shutdown() {
        tasks.clear();
    }
}
