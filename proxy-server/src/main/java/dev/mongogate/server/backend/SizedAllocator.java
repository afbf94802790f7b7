package dev.mongogate.server.backend;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;

/**
 * Network buffers from two pools. A chunk is resident whole from its first use, so small buffers come from small chunks. Large
 * batches come from chunks of 16 MiB, so that they are not allocated and zeroed each time.
 */
public final class SizedAllocator extends PooledByteBufAllocator {
    private static final int LARGE_FROM = 128 * 1024;
    private static final int ORDER_OF_1_MIB = 7;
    private static final int ORDER_OF_16_MIB = 11;
    private static final int ARENAS = Runtime.getRuntime().availableProcessors();

    private final PooledByteBufAllocator large =
            new PooledByteBufAllocator(true, 0, ARENAS, defaultPageSize(), ORDER_OF_16_MIB, 0, 0, false);

    SizedAllocator() {
        super(
                true,
                1,
                ARENAS,
                defaultPageSize(),
                ORDER_OF_1_MIB,
                defaultSmallCacheSize(),
                defaultNormalCacheSize(),
                false);
    }

    /** In use, with those that threads keep for reuse. */
    public long bytesInUse() {
        return pinnedDirectMemory() + large.pinnedDirectMemory();
    }

    @Override
    protected ByteBuf newDirectBuffer(int initialCapacity, int maxCapacity) {
        return initialCapacity < LARGE_FROM
                ? super.newDirectBuffer(initialCapacity, maxCapacity)
                : large.directBuffer(initialCapacity, maxCapacity);
    }
}
