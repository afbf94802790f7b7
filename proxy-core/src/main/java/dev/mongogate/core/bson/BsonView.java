package dev.mongogate.core.bson;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Iterator;
import java.util.NoSuchElementException;
import org.bson.BSONException;
import org.bson.BsonBinaryReader;
import org.bson.BsonBinaryWriter;
import org.bson.BsonDocument;
import org.bson.codecs.BsonDocumentCodec;
import org.bson.codecs.DecoderContext;
import org.bson.codecs.EncoderContext;
import org.bson.io.BasicOutputBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A document or array inside a little-endian buffer. Nothing is read until it is asked for, and every length is
 * checked against the enclosing document before it is used. The view is valid as long as the buffer is.
 */
public final class BsonView implements Iterable<Field>, NamedFields {
    /** MongoDB's own limit. */
    public static final int DEFAULT_MAX_DEPTH = 200;

    private static final int EMPTY_SIZE = 5;
    private static final BsonDocumentCodec CODEC = new BsonDocumentCodec();

    final ByteBuffer bytes;
    final int depthLeft;
    private final @Nullable Field holder;
    private final int start;
    private final int end;

    /** The document that begins at {@code start} and must end at or before {@code limit}. */
    public BsonView(ByteBuffer bytes, int start, int limit, int maxDepth) {
        this(bytes, start, limit, maxDepth, null);
    }

    BsonView(ByteBuffer bytes, int start, int limit, int maxDepth, @Nullable Field holder) {
        if (maxDepth < 1) {
            throw new MalformedMessage("the command is nested too deeply");
        }
        int size = limit - start < EMPTY_SIZE ? -1 : bytes.getInt(start);
        if (size < EMPTY_SIZE || size > limit - start || bytes.get(start + size - 1) != 0) {
            throw new MalformedMessage("a document's length does not fit its content");
        }
        this.bytes = bytes;
        this.start = start;
        this.end = start + size;
        this.depthLeft = maxDepth;
        this.holder = holder;
    }

    public static BsonView of(byte[] encoded) {
        return new BsonView(
                ByteBuffer.wrap(encoded).order(ByteOrder.LITTLE_ENDIAN), 0, encoded.length, DEFAULT_MAX_DEPTH);
    }

    public static BsonView of(BsonDocument document) {
        return of(encode(document));
    }

    public static byte[] encode(BsonDocument document) {
        BasicOutputBuffer buffer = new BasicOutputBuffer(256);
        CODEC.encode(
                new BsonBinaryWriter(buffer), document, EncoderContext.builder().build());
        return buffer.toByteArray();
    }

    public int start() {
        return start;
    }

    public int end() {
        return end;
    }

    /** The document that this one is a value in, if any. */
    public @Nullable BsonView enclosing() {
        return holder == null ? null : holder.parent();
    }

    /** The field that has this document as its value, if any. */
    public @Nullable Field holder() {
        return holder;
    }

    /** A stretch of the buffer that it lies in. */
    public ByteBuffer range(int from, int to) {
        return bytes.slice(from, to - from).order(ByteOrder.LITTLE_ENDIAN);
    }

    /** Whether the bytes hold one of two ASCII words anywhere. Both begin with the same character. */
    public boolean spellsEither(String one, String other) {
        for (int at = Text.indexOf(bytes, start, end, one.charAt(0));
                at >= 0;
                at = Text.indexOf(bytes, at + 1, end, one.charAt(0))) {
            if (Text.startsWith(bytes, at, end, one) || Text.startsWith(bytes, at, end, other)) {
                return true;
            }
        }
        return false;
    }

    public @Nullable Field first() {
        return at(start + 4);
    }

    /** The field of this ASCII name. It is an error if there are two. */
    @Override
    public @Nullable Field get(String name) {
        Field found = null;
        for (Field field = first(); field != null; field = field.next()) {
            if (field.is(name)) {
                if (found != null) {
                    throw MalformedMessage.repeated(name);
                }
                found = field;
            }
        }
        return found;
    }

    /** Decodes the whole document, after checking its depth and lengths. For the rare commands that need a tree. */
    public BsonDocument toDocument() {
        validate();
        try (BsonBinaryReader reader = new BsonBinaryReader(bytes.slice(start, end - start))) {
            return CODEC.decode(reader, DecoderContext.builder().build());
        } catch (BSONException | IllegalArgumentException e) {
            throw new MalformedMessage("the document is not valid BSON");
        }
    }

    /** Walks everything, to any depth that the limit allows. */
    public void validate() {
        for (Field field = first(); field != null; field = field.next()) {
            field.validate();
        }
    }

    @Override
    public Iterator<Field> iterator() {
        return new Iterator<>() {
            private @Nullable Field upcoming = first();

            @Override
            public boolean hasNext() {
                return upcoming != null;
            }

            @Override
            public Field next() {
                Field field = upcoming;
                if (field == null) {
                    throw new NoSuchElementException();
                }
                upcoming = field.next();
                return field;
            }
        };
    }

    @Nullable
    Field at(int position) {
        return position == end - 1 ? null : new Field(this, position, end - 1);
    }
}
