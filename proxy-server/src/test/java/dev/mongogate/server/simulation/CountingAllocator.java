package dev.mongogate.server.simulation;

import io.netty.buffer.AbstractByteBufAllocator;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.UnpooledHeapByteBuf;
import java.util.Arrays;

/** Counts the buffers that are out. It spoils the bytes of one that comes back, so that a later read of them shows. */
final class CountingAllocator extends AbstractByteBufAllocator {
    int outstanding;

    @Override
    protected ByteBuf newHeapBuffer(int initialCapacity, int maxCapacity) {
        outstanding++;
        return new UnpooledHeapByteBuf(this, initialCapacity, maxCapacity) {
            private final byte[] first = array();

            @Override
            protected void deallocate() {
                outstanding--;
                Arrays.fill(first, (byte) 0xDE);
                super.deallocate();
            }
        };
    }

    @Override
    protected ByteBuf newDirectBuffer(int initialCapacity, int maxCapacity) {
        return newHeapBuffer(initialCapacity, maxCapacity);
    }

    @Override
    public boolean isDirectBufferPooled() {
        return false;
    }
}
