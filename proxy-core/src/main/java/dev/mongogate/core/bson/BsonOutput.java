package dev.mongogate.core.bson;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.ErrorCode;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonRegularExpression;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Writes BSON in which a large {@link Slice} is only referred to, so that it is never copied on its way to the backend. */
public final class BsonOutput {
    private static final int COPIED_BELOW = 512;
    private static final int LARGEST_CHUNK = 64 * 1024;

    private final List<Piece> finished = new ArrayList<>(0);
    private byte[] bytes = new byte[96];
    private int start;
    private int count;
    private int finishedSize;
    private @Nullable ByteBuffer source;

    /** A stretch of a chunk of its own, or of the source if that is null. */
    @SuppressWarnings("ArrayRecordComponent")
    private record Piece(byte @Nullable [] chunk, int from, int to) {}

    /** Where the length of an unfinished document or array is to stand. */
    @SuppressWarnings("ArrayRecordComponent")
    public record Mark(byte[] chunk, int at, int sizeBefore) {}

    /** Takes the output in order. */
    public interface Pieces {
        void own(byte[] bytes, int from, int to);

        /** Positions are those of the buffer that the slices lie in. */
        void sliced(int from, int to);
    }

    public static BsonOutput ofElement(String name, BsonValue value) {
        return new BsonOutput().element(name, value);
    }

    /** Whether two values are written alike. */
    public static boolean alike(BsonValue one, BsonValue other) {
        BsonOutput first = ofElement("", one);
        BsonOutput second = ofElement("", other);
        return first.size() == second.size() && Arrays.equals(first.toArray(), second.toArray());
    }

    public int size() {
        return finishedSize + count - start;
    }

    /** How much of that it holds itself. */
    public int ownSize() {
        return size()
                - finished.stream()
                        .filter(piece -> piece.chunk == null)
                        .mapToInt(piece -> piece.to - piece.from)
                        .sum();
    }

    public BsonOutput element(String name, BsonValue value) {
        header(value.getBsonType().getValue(), name);
        if (value instanceof Slice slice) {
            slice(slice.field());
        } else if (value instanceof BsonDocument document) {
            document(document);
        } else if (value instanceof BsonArray items) {
            Mark mark = begin();
            for (int i = 0; i < items.size(); i++) {
                element(String.valueOf(i), items.get(i));
            }
            end(mark);
        } else {
            scalar(value);
        }
        return this;
    }

    public BsonOutput document(BsonDocument document) {
        Mark mark = begin();
        document.forEach(this::element);
        end(mark);
        return this;
    }

    /** Begins an array whose elements follow one by one. {@link #end} takes the mark. */
    public Mark beginArray(String name) {
        header(Field.ARRAY, name);
        return begin();
    }

    public void end(Mark mark) {
        put(0);
        putInt(mark.chunk, mark.at, size() - mark.sizeBefore);
    }

    public void forEachPiece(Pieces pieces) {
        for (Piece piece : finished) {
            if (piece.chunk == null) {
                pieces.sliced(piece.from, piece.to);
            } else {
                pieces.own(piece.chunk, piece.from, piece.to);
            }
        }
        pieces.own(bytes, start, count);
    }

    /** Whether it is just what lies in a view's buffer from one position up to another. */
    public boolean repeats(BsonView view, int from, int to) {
        if (size() != to - from) {
            return false;
        }
        int position = from;
        for (Piece piece : finished) {
            if (piece.chunk == null
                    ? piece.from != position
                    : !isAt(view, position, piece.chunk, piece.from, piece.to)) {
                return false;
            }
            position += piece.to - piece.from;
        }
        return isAt(view, position, bytes, start, count);
    }

    public byte[] toArray() {
        ByteBuffer whole = ByteBuffer.allocate(size());
        forEachPiece(new Pieces() {
            @Override
            public void own(byte[] own, int from, int to) {
                whole.put(own, from, to - from);
            }

            @Override
            public void sliced(int from, int to) {
                whole.put(requireNonNull(source).slice(from, to - from));
            }
        });
        return whole.array();
    }

    private static boolean isAt(BsonView view, int position, byte[] chunk, int from, int to) {
        return view.bytes.slice(position, to - from).equals(ByteBuffer.wrap(chunk, from, to - from));
    }

    private Mark begin() {
        room(4);
        Mark mark = new Mark(bytes, count, size());
        count += 4;
        return mark;
    }

    private void header(int type, String name) {
        if (name.indexOf(0) >= 0) {
            throw ErrorCode.BAD_VALUE.error("a field's name has a NUL character");
        }
        put(type);
        text(name.getBytes(UTF_8));
    }

    private void text(byte[] encoded) {
        put(encoded, 0, encoded.length);
        put(0);
    }

    private void slice(Field field) {
        int from = field.nameEnd() + 1;
        int length = field.end() - from;
        if (length < COPIED_BELOW) {
            room(length);
            field.parent().bytes.get(from, bytes, count, length);
            count += length;
        } else {
            source = field.parent().bytes;
            finishPiece();
            finished.add(new Piece(null, from, field.end()));
            finishedSize += length;
        }
    }

    private void scalar(BsonValue value) {
        if (value instanceof BsonString string) {
            byte[] encoded = string.getValue().getBytes(UTF_8);
            writeInt(encoded.length + 1);
            text(encoded);
        } else if (value instanceof BsonInt32 number) {
            writeInt(number.getValue());
        } else if (value instanceof BsonBoolean flag) {
            put(flag.getValue() ? 1 : 0);
        } else if (value instanceof BsonRegularExpression regex
                && regex.getPattern().indexOf(0) < 0) {
            text(regex.getPattern().getBytes(UTF_8));
            text(regex.getOptions().getBytes(UTF_8));
        } else {
            byte[] wrapped = BsonView.encode(new BsonDocument("", value));
            put(wrapped, 6, wrapped.length - 7);
        }
    }

    private void writeInt(int value) {
        room(4);
        putInt(bytes, count, value);
        count += 4;
    }

    private void put(int oneByte) {
        room(1);
        bytes[count++] = (byte) oneByte;
    }

    private void put(byte[] more, int from, int length) {
        room(length);
        System.arraycopy(more, from, bytes, count, length);
        count += length;
    }

    private static void putInt(byte[] chunk, int at, int value) {
        for (int i = 0; i < 4; i++) {
            chunk[at + i] = (byte) (value >> (8 * i));
        }
    }

    /** A full chunk stays as it is, so that a large batch is never copied to grow. */
    private void room(int needed) {
        if (count + needed > bytes.length) {
            finishPiece();
            bytes = new byte[Math.max(needed, Math.min(4 * bytes.length, LARGEST_CHUNK))];
            start = 0;
            count = 0;
        }
    }

    private void finishPiece() {
        finished.add(new Piece(bytes, start, count));
        finishedSize += count - start;
        start = count;
    }
}
