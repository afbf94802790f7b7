package dev.mongogate.benchmarks;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.model.Documents;
import dev.mongogate.server.transport.Transport;
import dev.mongogate.server.wire.Frames;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Collections;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.bson.BsonString;

/** A backend that costs almost nothing: it looks at the start of each request and sends a prepared reply. */
final class Stub extends ChannelInboundHandlerAdapter {
    private static final int PEEK = 48;
    private static final int NAME = 26;
    private static final ByteBuf HELLO = body(
            BsonDocument.parse(
                    "{ismaster: true, connectionId: 1, minWireVersion: 0, maxWireVersion: 9, logicalSessionTimeoutMinutes: 30}"));
    private static final ByteBuf INSERTED = body(new BsonDocument("n", new BsonInt32(Workload.LARGE_DOCUMENTS)));
    private static final ByteBuf SMALL = batch(1, 100);
    private static final ByteBuf LARGE = batch(Workload.LARGE_DOCUMENTS, Workload.LARGE_DOCUMENT_BYTES);
    private static final ByteBuf HUGE = batch(4 * Workload.LARGE_DOCUMENTS, Workload.LARGE_DOCUMENT_BYTES);

    private final ByteBuffer head = ByteBuffer.allocate(PEEK).order(ByteOrder.LITTLE_ENDIAN);
    private int seen;

    static int start() throws IOException {
        ServerBootstrap bootstrap = Transport.server(Transport.loops("stub", 1))
                .childOption(ChannelOption.RECVBUF_ALLOCATOR, new AdaptiveRecvByteBufAllocator(2048, 2048, 256 * 1024))
                .childHandler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        channel.pipeline().addLast(new Stub());
                    }
                });
        return ((InetSocketAddress) Transport.bind(bootstrap, new InetSocketAddress("127.0.0.1", 0))
                        .localAddress())
                .getPort();
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
        ByteBuf bytes = (ByteBuf) message;
        while (bytes.isReadable()) {
            int goal = seen < 4 ? 4 : head.getInt(0);
            int count = Math.min(goal - seen, bytes.readableBytes());
            if (seen < PEEK) {
                bytes.getBytes(bytes.readerIndex(), head.array(), seen, Math.min(count, PEEK - seen));
            }
            bytes.skipBytes(count);
            seen += count;
            if (seen > 4 && seen == goal) {
                reply(context);
                seen = 0;
            }
        }
        bytes.release();
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        context.close();
    }

    private void reply(ChannelHandlerContext context) {
        boolean legacy = head.getInt(Frames.OPCODE_OFFSET) == Frames.OP_QUERY;
        byte collection = head.get(NAME + "find".length() + 5);
        ByteBuf body = legacy
                ? HELLO
                : head.get(NAME) == 'f'
                        ? (collection == 's' ? SMALL : collection == 'l' ? LARGE : HUGE)
                        : head.get(NAME + 1) == 'n' && head.get(NAME) == 'i' ? INSERTED : HELLO;
        int prefix = legacy ? 36 : 21;
        ByteBuf out = context.alloc()
                .ioBuffer(512)
                .writeIntLE(prefix + body.readableBytes())
                .writeIntLE(0)
                .writeIntLE(head.getInt(4));
        out.writeIntLE(legacy ? Frames.OP_REPLY : Frames.OP_MSG).writeZero(legacy ? 16 : 5);
        if (legacy) {
            out.writeIntLE(1);
        }
        if (body.readableBytes() < 400) {
            context.writeAndFlush(out.writeBytes(body, 0, body.readableBytes()), context.voidPromise());
        } else {
            context.write(out, context.voidPromise());
            context.writeAndFlush(body.retainedDuplicate(), context.voidPromise());
        }
    }

    private static ByteBuf batch(int count, int bytes) {
        BsonArray documents =
                new BsonArray(Collections.nCopies(count, new BsonDocument("pad", new BsonBinary(new byte[bytes]))));
        return body(new BsonDocument(
                "cursor",
                new BsonDocument("firstBatch", documents)
                        .append("id", new BsonInt64(0))
                        .append("ns", new BsonString("shop.a"))));
    }

    private static ByteBuf body(BsonDocument reply) {
        return Unpooled.directBuffer().writeBytes(BsonView.encode(Documents.ok(reply)));
    }
}
