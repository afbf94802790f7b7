package dev.mongogate.benchmarks;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.Histogram;

/** One blocking connection at a fixed rate. Latency counts from when a request was due, so a stall is not omitted. */
final class PacedClient implements AutoCloseable {
    static final int RATE = 2000;
    private static final long SPIN_NANOS = 100_000;

    private final BlockingClient socket;

    PacedClient(Target target) throws IOException {
        socket = new BlockingClient(target.port());
        if (target.logsIn()) {
            socket.logIn();
        }
    }

    Histogram run(int perSecond, double seconds) {
        Histogram nanos = new Histogram(3);
        ByteBuffer request = Workload.smallFind().request().nioBuffer();
        long start = System.nanoTime();
        for (long i = 0; i < perSecond * seconds && System.nanoTime() - start < 2e9 * seconds; i++) {
            long due = start + i * 1_000_000_000L / perSecond;
            // Spinning all the way would take a processor from the proxy; sleeping all the way wakes late.
            LockSupport.parkNanos(due - SPIN_NANOS - System.nanoTime());
            while (System.nanoTime() < due) {
                Thread.onSpinWait();
            }
            socket.exchange(request.rewind());
            nanos.recordValue(System.nanoTime() - due);
        }
        return nanos;
    }

    @Override
    public void close() throws IOException {
        socket.close();
    }
}
