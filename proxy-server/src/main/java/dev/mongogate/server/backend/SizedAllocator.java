package dev.mongogate.server.backend;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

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

    /** Netty frees a chunk whenever it falls empty, so each thread that uses large buffers keeps a byte of one for good. */
    private final Map<Thread, ByteBuf> anchors = new ConcurrentHashMap<>();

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
        if (initialCapacity < LARGE_FROM) {
            return super.newDirectBuffer(initialCapacity, maxCapacity);
        }
        anchors.computeIfAbsent(Thread.currentThread(), thread -> large.directBuffer(1));
        return large.directBuffer(initialCapacity, maxCapacity);
    }
}
