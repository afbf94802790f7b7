package dev.mongogate.server.listen;

import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.wire.FrameReader;
import dev.mongogate.server.wire.MemoryBudget;
import io.netty.channel.Channel;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/** Closes a client that holds memory, or a pooled connection, and makes no progress. Its timer runs only while the client holds some. */
public final class Watchdog {
    private static final long TICK_MILLIS = 200;
    private static final long STALLED_AFTER = TimeUnit.SECONDS.toNanos(1);
    private static final long STALLED_ON_A_LEASE = TimeUnit.SECONDS.toNanos(5);
    /** About what is buffered for a client before the backend's side stops being read. */
    private static final long UNREAD_REPLY_COST = 512 * 1024;

    private final Duration frameDeadline;
    private final MemoryBudget budget;
    private final BooleanSupplier inTheWay;
    private final Metrics metrics;
    private final Channel channel;
    private final FrameReader reader;
    private boolean running;
    private boolean charged;
    private boolean progressed;
    private long lastProgress;
    private long frame;
    private long frameBegunAt;

    public Watchdog(
            Channel channel,
            FrameReader reader,
            Duration frameDeadline,
            MemoryBudget budget,
            BooleanSupplier inTheWay,
            Metrics metrics) {
        this.inTheWay = inTheWay;
        this.frameDeadline = frameDeadline;
        this.budget = budget;
        this.metrics = metrics;
        this.channel = channel;
        this.reader = reader;
    }

    public void noteProgress() {
        progressed = true;
    }

    public void update() {
        if (reader.isMidFrame() && reader.framesBegun() != frame) {
            frame = reader.framesBegun();
            frameBegunAt = now();
        }
        if (!running && channel.isActive() && (reader.isMidFrame() || !channel.isWritable())) {
            running = true;
            channel.eventLoop().schedule(this::tick, TICK_MILLIS, TimeUnit.MILLISECONDS);
        }
    }

    public void close() {
        setCharged(false);
    }

    private void tick() {
        running = false;
        long now = now();
        if (progressed || reader.isWaitingForMemory()) {
            lastProgress = now;
        }
        progressed = false;
        setCharged(channel.isActive() && !channel.isWritable());
        boolean holding = charged || (reader.isMidFrame() && reader.holdsMemory());
        if (channel.isActive() && reader.isMidFrame() && now - frameBegunAt > frameDeadline.toNanos()) {
            drop(Metrics.Drop.FRAME_DEADLINE);
        } else if (holding && now - lastProgress > STALLED_AFTER && budget.isShort()) {
            drop(Metrics.Drop.MEMORY);
        } else if (charged && now - lastProgress > STALLED_ON_A_LEASE && inTheWay.getAsBoolean()) {
            drop(Metrics.Drop.POOL);
        }
        update();
    }

    private long now() {
        return channel.eventLoop().ticker().nanoTime();
    }

    private void setCharged(boolean wanted) {
        if (wanted != charged) {
            charged = wanted;
            budget.charge(wanted ? UNREAD_REPLY_COST : -UNREAD_REPLY_COST);
        }
    }

    private void drop(Metrics.Drop reason) {
        metrics.dropped(reason);
        // Past the TLS handler, which would wait for this client to read its goodbye.
        channel.pipeline().firstContext().close();
    }
}
