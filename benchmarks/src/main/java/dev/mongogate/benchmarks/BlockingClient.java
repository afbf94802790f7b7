package dev.mongogate.benchmarks;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.server.wire.Compression;
import dev.mongogate.server.wire.ReplyScanner;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import java.io.EOFException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import org.bson.BsonDocument;

/** One blocking connection. It checks every reply. */
final class BlockingClient implements AutoCloseable {
    private final SocketChannel socket;
    private final ByteBuf reply = Unpooled.buffer(4096);
    private final ReplyScanner scanner = new ReplyScanner();

    BlockingClient(int port) throws IOException {
        socket = SocketChannel.open(new InetSocketAddress("127.0.0.1", port));
        socket.setOption(StandardSocketOptions.TCP_NODELAY, true);
    }

    void logIn() {
        Client.logIn(this::ask);
    }

    BsonDocument ask(String json) {
        exchange(Workload.frame(json).nioBuffer());
        return BsonView.of(ByteBufUtil.getBytes(reply.skipBytes(21))).toDocument();
    }

    /** Does not wait for the reply. */
    void send(String json) throws IOException {
        socket.write(Workload.frame(json).nioBuffer());
    }

    /** Returns the size of the reply. */
    int exchange(ByteBuffer request) {
        try {
            socket.write(request);
            reply.clear();
            do {
                int from = reply.writerIndex();
                if (reply.writeBytes(socket, Math.max(4096, reply.writableBytes())) <= 0) {
                    throw new EOFException();
                }
                scanner.scan(reply, from, reply.writerIndex());
            } while (!scanner.isComplete());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        check();
        return reply.readableBytes();
    }

    private void check() {
        if (!scanner.isOk() || scanner.documents() == 0) {
            throw new IllegalStateException("a wrong reply: code " + scanner.code());
        }
    }

    /** Returns the size of the reply as it came. */
    int exchangeCompressed(ByteBuf request) throws IOException {
        socket.write(request.nioBuffer());
        ByteBuf packed = Unpooled.directBuffer();
        while (packed.readableBytes() < 4 || packed.readableBytes() < packed.getIntLE(0)) {
            if (packed.writeBytes(socket, 1 << 16) <= 0) {
                throw new EOFException();
            }
        }
        ByteBuf plain = Compression.isCompressed(packed)
                ? Compression.unpack(packed, UnpooledByteBufAllocator.DEFAULT)
                : packed;
        scanner.scan(plain, 0, plain.writerIndex());
        check();
        return packed.readableBytes();
    }

    @Override
    public void close() throws IOException {
        socket.close();
    }
}
