package dev.mongogate.server.wire;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelPromise;
import java.util.ArrayList;
import java.util.List;
import org.bson.BsonValue;

/** Changes to a command's top-level fields, applied while its frame is written out. Large stretches are not copied. */
public final class Edits {
    private static final int COPIED_BELOW = 4096;
    private static final byte[] NOTHING = new byte[0];

    private final Request request;
    private final List<Splice> splices = new ArrayList<>(2);
    private int growth;

    /** @param enclosing where the length of a nested document that the splice lies in stands, or -1 */
    @SuppressWarnings("ArrayRecordComponent")
    private record Splice(int from, int to, byte[] inserted, int enclosing) {}

    public Edits(Request request) {
        this.request = request;
    }

    /** The size of the message with the changes so far. */
    public int size() {
        return request.frame().writerIndex() + growth;
    }

    public void remove(Field field) {
        add(new Splice(field.start(), field.end(), NOTHING, -1));
    }

    public void replace(Field field, String name, BsonValue value) {
        add(new Splice(field.start(), field.end(), Frames.element(name, value), -1));
    }

    /** Replaces a field, or adds it at the end. */
    public void set(String name, BsonValue value) {
        Field existing = request.command().get(name);
        int end = request.command().body().end() - 1;
        if (existing == null) {
            add(new Splice(end, end, Frames.element(name, value), -1));
        } else {
            replace(existing, name, value);
        }
    }

    /** Adds an encoded element to a document that is the value of a top-level field. */
    public void appendTo(BsonView document, byte[] element) {
        add(new Splice(document.end() - 1, document.end() - 1, element, document.start()));
    }

    /** Writes and flushes the message. This uses up the caller's reference to the frame. */
    public void writeTo(Channel channel, ChannelPromise promise) {
        ByteBuf frame = request.frame();
        if (splices.isEmpty()) {
            channel.writeAndFlush(frame, promise);
            return;
        }
        try {
            fixLengths(frame);
            if (frame.writerIndex() < COPIED_BELOW) {
                channel.writeAndFlush(copy(frame, channel.alloc().ioBuffer(size())), promise);
                return;
            }
            int position = 0;
            for (Splice splice : splices) {
                channel.write(frame.retainedSlice(position, splice.from - position), channel.voidPromise());
                channel.write(Unpooled.wrappedBuffer(splice.inserted), channel.voidPromise());
                position = splice.to;
            }
            channel.writeAndFlush(frame.retainedSlice(position, frame.writerIndex() - position), promise);
        } finally {
            frame.release();
        }
    }

    private ByteBuf copy(ByteBuf frame, ByteBuf target) {
        int position = 0;
        for (int i = 0; i < splices.size(); i++) {
            Splice splice = splices.get(i);
            target.writeBytes(frame, position, splice.from - position).writeBytes(splice.inserted);
            position = splice.to;
        }
        return target.writeBytes(frame, position, frame.writerIndex() - position);
    }

    private void fixLengths(ByteBuf frame) {
        grow(frame, 0, growth);
        grow(frame, request.command().body().start(), growth);
        BsonView wrapper = request.wrapper();
        if (wrapper != null) {
            grow(frame, wrapper.start(), growth);
        }
        for (int i = 0; i < splices.size(); i++) {
            Splice splice = splices.get(i);
            if (splice.enclosing >= 0) {
                grow(frame, splice.enclosing, splice.inserted.length);
            }
        }
    }

    private void add(Splice splice) {
        int index = splices.size();
        while (index > 0 && splices.get(index - 1).from > splice.from) {
            index--;
        }
        splices.add(index, splice);
        growth += splice.inserted.length - (splice.to - splice.from);
    }

    private static void grow(ByteBuf frame, int lengthOffset, int by) {
        frame.setIntLE(lengthOffset, frame.getIntLE(lengthOffset) + by);
    }
}
