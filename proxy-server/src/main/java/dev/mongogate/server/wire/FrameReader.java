package dev.mongogate.server.wire;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.bson.MalformedMessage;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.util.ReferenceCountUtil;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/**
 * Cuts one client's bytes into frames, when asked for the next. A frame that arrives whole is a slice of the read
 * buffer. Any other gets one buffer of its announced size, paid for from the {@link MemoryBudget} first; the socket
 * may then read straight into it. The reader owns every buffer that it is given, and the caller owns each frame.
 */
public final class FrameReader {
    private static final int NEVER_WAITS_BELOW = 16 * 1024;

    private final ByteBufAllocator allocator;
    private final MemoryBudget budget;
    private final ArrayDeque<ByteBuf> unread = new ArrayDeque<>(2);
    private final ByteBuffer head = ByteBuffer.allocate(Compression.HEADER_SIZE).order(ByteOrder.LITTLE_ENDIAN);
    private @Nullable ByteBuf partial;
    private @Nullable ByteBuf lent;
    private long reserved;
    private long framesBegun;
    private boolean waiting;

    public FrameReader(ByteBufAllocator allocator, MemoryBudget budget) {
        this.allocator = allocator;
        this.budget = budget;
    }

    @SuppressWarnings("ReferenceEquality")
    public void add(ByteBuf bytes) {
        if (bytes == lent && partial != null) {
            partial.writerIndex(partial.writerIndex() + bytes.readableBytes());
            bytes.release();
        } else {
            unread.add(bytes);
        }
        lent = null;
    }

    /** The unfilled rest of the frame in progress, for the socket to read into and hand to {@link #add}. */
    public @Nullable ByteBuf lendSpace() {
        boolean usable = partial != null && unread.isEmpty() && partial.writableBytes() > 0;
        lent = partial != null && usable
                ? partial.retainedSlice(partial.writerIndex(), partial.writableBytes())
                        .clear()
                : null;
        return lent;
    }

    /**
     * The next whole frame, or null. Call {@link #releaseReservation} once its memory is free.
     *
     * @throws MalformedMessage if a length is impossible; the stream cannot go on
     */
    public @Nullable ByteBuf next(int maxSize) {
        ByteBuf first = unread.peek();
        if (first != null && !isMidFrame() && first.readableBytes() >= Frames.HEADER_SIZE) {
            int length = checked(first.getIntLE(first.readerIndex()), maxSize);
            boolean compressed = first.getIntLE(first.readerIndex() + Frames.OPCODE_OFFSET) == Frames.OP_COMPRESSED;
            if (!compressed && length == first.readableBytes() && first.readerIndex() == 0) {
                return unread.remove();
            }
            if (!compressed && length <= first.readableBytes()) {
                ByteBuf frame = first.readRetainedSlice(length);
                dropIfConsumed(first);
                return frame;
            }
        }
        if (partial == null && !begin(maxSize)) {
            return null;
        }
        ByteBuf frame = requireNonNull(partial);
        for (ByteBuf source = unread.peek(); source != null && frame.isWritable(); source = unread.peek()) {
            frame.writeBytes(source, Math.min(source.readableBytes(), frame.writableBytes()));
            dropIfConsumed(source);
        }
        if (frame.isWritable()) {
            return null;
        }
        partial = null;
        return frame;
    }

    public boolean hasUnread() {
        return !unread.isEmpty();
    }

    public boolean isMidFrame() {
        return partial != null || head.position() > 0;
    }

    /** Tells one frame in progress from the next. */
    public long framesBegun() {
        return framesBegun;
    }

    /** Whether a frame is announced for which the budget has no room yet. */
    public boolean isWaitingForMemory() {
        return waiting;
    }

    public boolean holdsMemory() {
        return reserved > 0;
    }

    /** Counts memory that the present frame has led to, until its own is released. */
    public void charge(long bytes) {
        budget.charge(bytes);
        reserved += bytes;
    }

    public void releaseReservation() {
        if (reserved > 0) {
            budget.release(reserved);
            reserved = 0;
        }
    }

    public void close() {
        unread.forEach(ByteBuf::release);
        unread.clear();
        ReferenceCountUtil.release(partial);
        partial = null;
        releaseReservation();
    }

    private boolean begin(int maxSize) {
        if (head.position() == 0 && !unread.isEmpty()) {
            framesBegun++;
        }
        if (!fillHead(4)) {
            return false;
        }
        int length = checked(head.getInt(0), maxSize);
        if (!fillHead(Frames.HEADER_SIZE)) {
            return false;
        }
        long cost = length;
        if (head.getInt(Frames.OPCODE_OFFSET) == Frames.OP_COMPRESSED) {
            if (length < Compression.HEADER_SIZE) {
                throw new MalformedMessage("a compressed message is shorter than its header");
            }
            if (!fillHead(Compression.HEADER_SIZE)) {
                return false;
            }
            cost += checked((long) head.getInt(Compression.SIZE_OFFSET) + Frames.HEADER_SIZE, maxSize);
        }
        waiting = cost >= NEVER_WAITS_BELOW && !budget.tryReserve(cost);
        if (waiting) {
            return false;
        }
        if (cost < NEVER_WAITS_BELOW) {
            budget.charge(cost);
        }
        reserved += cost;
        partial = allocator.directBuffer(length, length).writeBytes(head.array(), 0, head.position());
        head.clear();
        return true;
    }

    private boolean fillHead(int size) {
        for (ByteBuf source = unread.peek(); source != null && head.position() < size; source = unread.peek()) {
            if (source.isReadable()) {
                head.put(source.readByte());
            }
            dropIfConsumed(source);
        }
        return head.position() >= size;
    }

    private void dropIfConsumed(ByteBuf first) {
        if (!first.isReadable()) {
            unread.remove().release();
        }
    }

    private static int checked(long length, int maxSize) {
        if (length < Frames.HEADER_SIZE || length > maxSize) {
            throw new MalformedMessage("a message of " + length + " bytes is outside the limits of 16 to " + maxSize);
        }
        return (int) length;
    }
}
