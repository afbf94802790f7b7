package dev.mongogate.server.gate;

import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.wire.FrameReader;
import io.netty.channel.Channel;
import java.util.concurrent.TimeUnit;

/** Closes a client that holds memory and makes no progress. Its timer runs only while the client holds some. */
final class Watchdog {
    private static final long TICK_MILLIS = 200;
    private static final long STALLED_AFTER = TimeUnit.SECONDS.toNanos(1);
    /** About what is buffered for a client before the backend's side stops being read. */
    private static final long UNREAD_REPLY_COST = 512 * 1024;

    private final Gate gate;
    private final Channel channel;
    private final FrameReader reader;
    private boolean running;
    private boolean charged;
    private boolean progressed;
    private long lastProgress;

    Watchdog(Gate gate, Channel channel, FrameReader reader) {
        this.gate = gate;
        this.channel = channel;
        this.reader = reader;
    }

    void noteProgress() {
        progressed = true;
    }

    void update() {
        if (!running && channel.isActive() && (reader.isMidFrame() || !channel.isWritable())) {
            running = true;
            channel.eventLoop().schedule(this::tick, TICK_MILLIS, TimeUnit.MILLISECONDS);
        }
    }

    void close() {
        setCharged(false);
    }

    private void tick() {
        running = false;
        long now = System.nanoTime();
        if (progressed || reader.isWaitingForMemory()) {
            lastProgress = now;
        }
        progressed = false;
        setCharged(channel.isActive() && !channel.isWritable());
        boolean holding = charged || (reader.isMidFrame() && reader.holdsMemory());
        if (channel.isActive()
                && reader.isMidFrame()
                && now - reader.begunAt() > gate.limits().frameDeadline().toNanos()) {
            drop(Metrics.Drop.FRAME_DEADLINE);
        } else if (holding
                && now - lastProgress > STALLED_AFTER
                && gate.budget().isShort()) {
            drop(Metrics.Drop.MEMORY);
        }
        update();
    }

    private void setCharged(boolean wanted) {
        if (wanted != charged) {
            charged = wanted;
            gate.budget().charge(wanted ? UNREAD_REPLY_COST : -UNREAD_REPLY_COST);
        }
    }

    private void drop(Metrics.Drop reason) {
        gate.metrics().dropped(reason);
        // Past the TLS handler, which would wait for this client to read its goodbye.
        channel.pipeline().firstContext().close();
    }
}
