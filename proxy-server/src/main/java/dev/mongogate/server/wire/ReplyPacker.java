package dev.mongogate.server.wire;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundBuffer;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * Compresses the replies that are written to one client. A header names its compressed length, so a reply has to be held
 * whole. That is paid for from the budget until the client has read it, and a reply for which there is no room streams by
 * uncompressed, which every client accepts. While a worker compresses, the channel counts as full.
 */
public final class ReplyPacker extends ChannelOutboundHandlerAdapter {
    private static final int PACKED_AT_ONCE_BELOW = 32 * 1024;
    private static final int WRITABILITY_FLAG = 1;

    private final MemoryBudget budget;
    private final Executor workers;
    private final ArrayDeque<Piece> queued = new ArrayDeque<>(2);
    private int compressor = Compression.NONE;
    private int length;
    private int lengthBytesSeen;
    private int toPass;
    private @Nullable ByteBuf plain;
    private long reserved;
    private boolean packing;

    private record Piece(ByteBuf bytes, ChannelPromise promise) {}

    public ReplyPacker(MemoryBudget budget, Executor workers) {
        this.budget = budget;
        this.workers = workers;
    }

    /** For the replies from now on. */
    public void use(int next) {
        compressor = next;
    }

    @Override
    public void write(ChannelHandlerContext context, Object message, ChannelPromise promise) {
        queued.add(new Piece((ByteBuf) message, promise));
        drain(context);
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext context) {
        queued.forEach(piece -> piece.bytes.release());
        queued.clear();
        if (plain != null) {
            plain.release();
            plain = null;
            budget.release(reserved);
        }
    }

    /** A piece's promise goes with an empty write after it, since a reply's last piece may be followed by a close. */
    private void drain(ChannelHandlerContext context) {
        while (!packing && !queued.isEmpty()) {
            Piece piece = queued.element();
            if (piece.bytes.isReadable()) {
                take(context, piece.bytes);
            } else {
                queued.remove().bytes.release();
                if (!piece.promise.isVoid()) {
                    context.write(Unpooled.EMPTY_BUFFER, piece.promise);
                }
            }
        }
    }

    private void take(ChannelHandlerContext context, ByteBuf bytes) {
        ByteBuf message = plain;
        if (toPass > 0) {
            int count = Math.min(toPass, bytes.readableBytes());
            toPass -= count;
            context.write(bytes.readRetainedSlice(count), context.voidPromise());
        } else if (message != null) {
            message.writeBytes(bytes, Math.min(message.writableBytes(), bytes.readableBytes()));
            if (!message.isWritable()) {
                plain = null;
                pack(context, message, reserved);
            }
        } else {
            length |= bytes.readUnsignedByte() << (8 * lengthBytesSeen);
            if (++lengthBytesSeen == Integer.BYTES) {
                begin(context, length);
                length = 0;
                lengthBytesSeen = 0;
            }
        }
    }

    private void begin(ChannelHandlerContext context, int size) {
        reserved = (long) size + Compression.packedSizeLimit(size);
        // Near the largest size, what does not shrink would come out too large for the client.
        if (compressor != Compression.NONE
                && Compression.packedSizeLimit(size) < Frames.MAX_ADVERTISED_SIZE
                && budget.tryReserveSpare(reserved)) {
            plain = context.alloc().directBuffer(size, size).writeIntLE(size);
        } else {
            toPass = size - Integer.BYTES;
            context.write(context.alloc().ioBuffer(Integer.BYTES).writeIntLE(size), context.voidPromise());
        }
    }

    private void pack(ChannelHandlerContext context, ByteBuf message, long cost) {
        int chosen = compressor;
        if (message.writerIndex() < PACKED_AT_ONCE_BELOW) {
            send(context, packed(message, chosen, context.alloc()), cost);
            return;
        }
        setPacking(context, true);
        CompletableFuture.supplyAsync(() -> packed(message, chosen, context.alloc()), workers)
                .thenAcceptAsync(
                        result -> {
                            send(context, result, cost);
                            packing = false;
                            drain(context);
                            context.flush();
                            setPacking(context, packing);
                        },
                        context.executor());
    }

    private void send(ChannelHandlerContext context, ByteBuf message, long cost) {
        context.write(message).addListener(written -> budget.release(cost));
    }

    private void setPacking(ChannelHandlerContext context, boolean busy) {
        packing = busy;
        ChannelOutboundBuffer outbound = context.channel().unsafe().outboundBuffer();
        if (outbound != null) {
            outbound.setUserDefinedWritability(WRITABILITY_FLAG, !busy);
        }
    }

    /** The plain message, if a compressor fails or its native library does not load. */
    private static ByteBuf packed(ByteBuf message, int compressor, ByteBufAllocator allocator) {
        try {
            ByteBuf packed = Compression.pack(message, compressor, allocator);
            message.release();
            return packed;
        } catch (IOException | RuntimeException | LinkageError | OutOfMemoryError e) {
            return message;
        }
    }
}
