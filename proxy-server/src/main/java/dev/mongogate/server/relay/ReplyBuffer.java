package dev.mongogate.server.relay;

import static java.util.Objects.requireNonNull;

import dev.mongogate.server.transport.MemberConnection;
import dev.mongogate.server.wire.MemoryBudget;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.util.ReferenceCountUtil;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Collects the pieces of a reply that must be seen whole. That is paid for from the memory budget, and the backend is not read
 * while there is no room. One event loop uses it.
 */
final class ReplyBuffer {
    private static final int RETRY_MILLIS = 5;

    private final MemoryBudget budget;
    private final MemberConnection member;
    private final List<ByteBuf> early = new ArrayList<>(0);
    private @Nullable ByteBuf held;
    private int reserved;
    private boolean paused;

    /** Its taker releases {@code reserved} from the budget. */
    record Whole(ByteBuf bytes, int reserved) {}

    ReplyBuffer(MemoryBudget budget, MemberConnection member) {
        this.budget = budget;
        this.member = member;
    }

    /** Takes over the piece, and returns the reply once it is whole. */
    @Nullable
    Whole add(ByteBuf piece, boolean isLast) {
        if (isLast && held == null && early.isEmpty()) {
            return new Whole(piece, 0);
        }
        early.add(piece);
        if (held == null && !beginHolding(isLast)) {
            if (early.size() == 1) {
                awaitRoom();
            }
            return null;
        }
        ByteBuf bytes = requireNonNull(held);
        for (ByteBuf each : early) {
            bytes.writeBytes(each);
            each.release();
        }
        early.clear();
        if (!isLast) {
            return null;
        }
        Whole whole = new Whole(bytes, reserved);
        held = null;
        reserved = 0;
        return whole;
    }

    void close() {
        early.forEach(ByteBuf::release);
        early.clear();
        ReferenceCountUtil.release(held);
        held = null;
        budget.releaseForReply(reserved);
        reserved = 0;
    }

    /** What has all been read already is held in any case. */
    private boolean beginHolding(boolean isWhole) {
        ByteBuf start = Unpooled.wrappedUnmodifiableBuffer(
                early.stream().map(ByteBuf::slice).toArray(ByteBuf[]::new));
        if (start.readableBytes() < Integer.BYTES) {
            return false;
        }
        int length = start.getIntLE(0);
        if (!isWhole && !budget.tryReserveForReply(length)) {
            paused = true;
            member.setReading(false);
            return false;
        }
        reserved = isWhole ? 0 : length;
        held = member.channel().alloc().directBuffer(length, length);
        // A pause for a slow client is not this one's to end.
        if (paused) {
            paused = false;
            member.setReading(true);
        }
        return true;
    }

    private void awaitRoom() {
        member.channel()
                .eventLoop()
                .schedule(
                        () -> {
                            if (held == null && !early.isEmpty() && !beginHolding(false)) {
                                awaitRoom();
                            }
                        },
                        RETRY_MILLIS,
                        TimeUnit.MILLISECONDS);
    }
}
