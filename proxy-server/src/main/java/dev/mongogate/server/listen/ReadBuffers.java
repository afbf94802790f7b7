package dev.mongogate.server.listen;

import dev.mongogate.server.wire.FrameReader;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.util.UncheckedBooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Chooses the buffer for each read from a client. The rest of a large frame is read in place, without a copy. */
@SuppressWarnings("deprecation") // Netty's transports still ask for Handle.
final class ReadBuffers extends AdaptiveRecvByteBufAllocator {
    private @Nullable FrameReader reader;

    ReadBuffers() {
        super(2048, 2048, 64 * 1024);
    }

    /** Only for a pipeline that passes the socket's buffers on untouched. */
    void fill(FrameReader frames) {
        reader = frames;
    }

    @Override
    public Handle newHandle() {
        return new Lending((ExtendedHandle) super.newHandle());
    }

    private final class Lending extends DelegatingHandle implements ExtendedHandle {
        private final ExtendedHandle adaptive;

        Lending(ExtendedHandle adaptive) {
            super(adaptive);
            this.adaptive = adaptive;
        }

        @Override
        public ByteBuf allocate(ByteBufAllocator allocator) {
            ByteBuf lent = reader == null ? null : reader.lendSpace();
            return lent != null ? lent : adaptive.allocate(allocator);
        }

        @Override
        public boolean continueReading(UncheckedBooleanSupplier maybeMoreData) {
            return adaptive.continueReading(maybeMoreData);
        }
    }
}
