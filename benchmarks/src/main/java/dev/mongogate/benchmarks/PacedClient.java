package dev.mongogate.benchmarks;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.server.wire.ReplyScanner;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import java.io.EOFException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.util.concurrent.locks.LockSupport;
import org.HdrHistogram.Histogram;

/** One blocking connection at a fixed rate. Latency counts from when a request was due, so a stall is not omitted. */
final class PacedClient implements AutoCloseable {
    static final int RATE = 2000;
    private static final long SPIN_NANOS = 100_000;

    private final SocketChannel socket;
    private final ByteBuf reply = Unpooled.directBuffer(4096);
    private final ReplyScanner scanner = new ReplyScanner();

    PacedClient(Target target) throws IOException {
        socket = SocketChannel.open(new InetSocketAddress("127.0.0.1", target.port()));
        socket.setOption(StandardSocketOptions.TCP_NODELAY, true);
        if (target.logsIn()) {
            Client.logIn(json -> {
                exchange(Workload.frame(json).nioBuffer());
                return BsonView.of(ByteBufUtil.getBytes(reply.skipBytes(21))).toDocument();
            });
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
            exchange(request.rewind());
            nanos.recordValue(System.nanoTime() - due);
        }
        return nanos;
    }

    @Override
    public void close() throws IOException {
        socket.close();
    }

    private void exchange(ByteBuffer request) {
        try {
            socket.write(request);
            reply.clear();
            do {
                int from = reply.writerIndex();
                if (reply.writeBytes(socket, reply.writableBytes()) <= 0) {
                    throw new EOFException();
                }
                scanner.scan(reply, from, reply.writerIndex());
            } while (!scanner.isComplete());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        if (!scanner.isOk() || scanner.documents() == 0) {
            throw new IllegalStateException("a wrong reply: code " + scanner.code());
        }
    }
}
