package dev.mongogate.server.audit;

import org.jspecify.annotations.Nullable;

/** Counts one connection's heartbeats, and writes one record for them all when it closes. Its event loop uses it. */
public final class FoldedHeartbeats {
    private @Nullable CommandRecord folded;
    private @Nullable ConnectionAudit writer;
    private long nanos;

    /** The record is written as the last heartbeat's caller, with the time and the bytes of all. */
    public void add(CommandRecord heartbeat, long durationNanos, ConnectionAudit audit) {
        heartbeat.heartbeats = folded == null ? 1 : folded.heartbeats + 1;
        heartbeat.firstHeartbeatAt = folded == null ? System.currentTimeMillis() : folded.firstHeartbeatAt;
        heartbeat.bytesIn += folded == null ? 0 : folded.bytesIn;
        heartbeat.bytesOut += folded == null ? 0 : folded.bytesOut;
        nanos += durationNanos;
        folded = heartbeat;
        writer = audit;
    }

    public void close() {
        if (folded != null && writer != null) {
            writer.command(folded, nanos);
            folded = null;
        }
    }
}
