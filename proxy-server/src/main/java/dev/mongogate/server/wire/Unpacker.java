package dev.mongogate.server.wire;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/** Unpacks compressed frames; a large one on the workers, so that no event loop waits for it. */
public record Unpacker(Executor workers) {
    private static final int UNPACKED_AT_ONCE_BELOW = 256 * 1024;

    /** The plain frame. This uses up the caller's reference, even if it fails. */
    public CompletableFuture<ByteBuf> unpack(ByteBuf packed, ByteBufAllocator allocator) {
        Executor executor = Compression.declaredSize(packed) < UNPACKED_AT_ONCE_BELOW ? Runnable::run : workers;
        return CompletableFuture.supplyAsync(
                () -> {
                    try {
                        return Compression.unpack(packed, allocator);
                    } finally {
                        packed.release();
                    }
                },
                executor);
    }
}
