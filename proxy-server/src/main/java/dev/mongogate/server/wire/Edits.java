package dev.mongogate.server.wire;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.bson.BsonOutput;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.model.ErrorCode;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelPromise;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Changes to a command's fields, applied while its frame is written out. Large stretches are not copied. */
public final class Edits {
    private static final int COPIED_BELOW = 4096;
    private static final byte SEQUENCE_KIND = 1;
    private static final byte[] NOTHING = new byte[0];

    private final Request request;
    private final List<Splice> splices = new ArrayList<>(2);
    private int growth;

    /** @param within the innermost document that it lies in, if any */
    @SuppressWarnings("ArrayRecordComponent")
    private record Splice(
            int from,
            int to,
            byte[] inserted,
            @Nullable BsonOutput following,
            @Nullable BsonView within) {
        Splice(int from, int to, byte[] inserted, @Nullable BsonView within) {
            this(from, to, inserted, null, within);
        }

        int growth() {
            return inserted.length + (following == null ? 0 : following.size()) - (to - from);
        }
    }

    public Edits(Request request) {
        this.request = request;
    }

    /** The size of the message with the changes so far. */
    public int size() {
        return request.frame().writerIndex() + growth;
    }

    /** The memory that the changes take beside the frame. */
    public long heldBytes() {
        return splices.stream()
                .mapToLong(each -> each.inserted.length + (each.following == null ? 0L : each.following.ownSize()))
                .sum();
    }

    public void remove(Field field) {
        add(new Splice(field.start(), field.end(), NOTHING, field.parent()));
    }

    public void replace(Field field, String name, BsonValue value) {
        add(new Splice(field.start(), field.end(), Frames.element(name, value), field.parent()));
    }

    /** Puts an element in the place of a top-level field, or else at the end. Its slices must lie in this request. */
    public void put(@Nullable Field replaced, BsonOutput element) {
        BsonView body = request.command().body();
        add(new Splice(
                replaced == null ? body.end() - 1 : replaced.start(),
                replaced == null ? body.end() - 1 : replaced.end(),
                NOTHING,
                element,
                body));
    }

    /** Replaces a field, or adds it at the end. */
    public void set(String name, BsonValue value) {
        Field existing = request.command().get(name);
        int end = request.command().body().end() - 1;
        if (existing == null) {
            add(new Splice(
                    end, end, Frames.element(name, value), request.command().body()));
        } else {
            replace(existing, name, value);
        }
    }

    /**
     * Inserts values into an array, and numbers the later elements anew.
     *
     * @param after for the start of an element, what is to follow it
     */
    public void insertInto(BsonView array, Map<Integer, List<BsonDocument>> after) {
        int index = 0;
        int inserted = 0;
        for (Field element : array) {
            if (inserted > 0) {
                add(new Splice(
                        element.start() + 1,
                        element.nameEnd(),
                        String.valueOf(index).getBytes(US_ASCII),
                        array));
            }
            index++;
            for (BsonDocument value : after.getOrDefault(element.start(), List.of())) {
                add(new Splice(element.end(), element.end(), Frames.element(String.valueOf(index++), value), array));
                inserted++;
            }
        }
    }

    /** Gives a document sequence other documents. */
    public void replace(Command.Sequence sequence, BsonOutput documents) {
        int start = sequence.start();
        add(new Splice(
                start,
                start + request.frame().getIntLE(start),
                sequenceHead(sequence.name(), documents, 0),
                documents,
                null));
    }

    /** Takes an array out of the body, and sends these documents as a sequence of its name. */
    public void moveToSequence(Field array, BsonOutput documents) {
        if (request.form() != Request.Form.MESSAGE) {
            throw ErrorCode.OBJECT_TOO_LARGE.error(
                    "the command is too large with what mongogate adds to it; send fewer statements");
        }
        remove(array);
        byte[] head = sequenceHead(array.name(), documents, 1);
        head[0] = SEQUENCE_KIND;
        int end = request.command().body().end();
        add(new Splice(end, end, head, documents, null));
    }

    private static byte[] sequenceHead(String sequence, BsonOutput documents, int offset) {
        byte[] name = sequence.getBytes(UTF_8);
        int length = Integer.BYTES + name.length + 1;
        return ByteBuffer.allocate(offset + length)
                .order(ByteOrder.LITTLE_ENDIAN)
                .position(offset)
                .putInt(length + documents.size())
                .put(name)
                .array();
    }

    /** Adds an encoded element to the end of a document. */
    public void appendTo(BsonView document, byte[] element) {
        add(new Splice(document.end() - 1, document.end() - 1, element, document));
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
            forEachPiece(frame, new BsonOutput.Pieces() {
                @Override
                public void own(byte[] bytes, int from, int to) {
                    channel.write(Unpooled.wrappedBuffer(bytes, from, to - from), channel.voidPromise());
                }

                @Override
                public void sliced(int from, int to) {
                    channel.write(frame.retainedSlice(from, to - from), channel.voidPromise());
                }
            });
            channel.writeAndFlush(Unpooled.EMPTY_BUFFER, promise);
        } finally {
            frame.release();
        }
    }

    private ByteBuf copy(ByteBuf frame, ByteBuf target) {
        forEachPiece(frame, new BsonOutput.Pieces() {
            @Override
            public void own(byte[] bytes, int from, int to) {
                target.writeBytes(bytes, from, to - from);
            }

            @Override
            public void sliced(int from, int to) {
                target.writeBytes(frame, from, to - from);
            }
        });
        return target;
    }

    private void forEachPiece(ByteBuf frame, BsonOutput.Pieces pieces) {
        int position = 0;
        for (int i = 0; i < splices.size(); i++) {
            Splice splice = splices.get(i);
            pieces.sliced(position, splice.from);
            pieces.own(splice.inserted, 0, splice.inserted.length);
            if (splice.following != null) {
                splice.following.forEachPiece(pieces);
            }
            position = splice.to;
        }
        pieces.sliced(position, frame.writerIndex());
    }

    private void fixLengths(ByteBuf frame) {
        grow(frame, 0, growth);
        for (int i = 0; i < splices.size(); i++) {
            Splice splice = splices.get(i);
            BsonView outermost = splice.within;
            for (BsonView document = splice.within; document != null; document = document.enclosing()) {
                grow(frame, document.start(), splice.growth());
                outermost = document;
            }
            int sequence = outermost == null ? 0 : sequenceAround(outermost);
            if (sequence > 0) {
                grow(frame, sequence, splice.growth());
            }
        }
    }

    /** Where the length of the document sequence that holds a document stands, or 0 if none does. */
    private int sequenceAround(BsonView document) {
        List<Command.Sequence> sequences = request.command().sequences();
        int start = 0;
        for (int i = 0;
                i < sequences.size()
                        && document.start() != request.command().body().start();
                i++) {
            start = sequences.get(i).start() < document.start()
                    ? sequences.get(i).start()
                    : start;
        }
        return start;
    }

    private void add(Splice splice) {
        int index = splices.size();
        while (index > 0 && splices.get(index - 1).from > splice.from) {
            index--;
        }
        if ((index > 0 && splices.get(index - 1).to > splice.from)
                || (index < splices.size() && splices.get(index).from < splice.to)) {
            throw ErrorCode.COMMAND_NOT_SUPPORTED.error(
                    "mongogate cannot make two changes to the same part of a command");
        }
        splices.add(index, splice);
        growth += splice.growth();
    }

    private static void grow(ByteBuf frame, int lengthOffset, int by) {
        frame.setIntLE(lengthOffset, frame.getIntLE(lengthOffset) + by);
    }
}
