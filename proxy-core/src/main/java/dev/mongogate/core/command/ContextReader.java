package dev.mongogate.core.command;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.rows.RequestContext;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonString;
import org.bson.BsonType;
import org.bson.BsonValue;
import org.bson.codecs.BsonDocumentCodec;
import org.bson.codecs.DecoderContext;
import org.bson.json.JsonReader;
import org.jspecify.annotations.Nullable;

/** Reads a request's context from {@code comment.mongogate}. The comment is a document, or a string of Extended JSON. */
final class ContextReader {
    static final String KEY = "mongogate";

    private static final int MAX_VALUE_BYTES = 256;
    private static final int MAX_TEXT_BYTES = 4096;

    /** The parser recurses, on a thread that serves other clients too. */
    private static final int MAX_BRACKETS = 64;

    private static final double MAX_EXACT_DOUBLE = 0x1p53;

    private ContextReader() {}

    /** @throws CommandError if one of these names has no plain value. Other names are the application's, and are not read. */
    static RequestContext read(Command command, List<String> names) {
        Field comment = command.get("comment");
        BsonView whole = comment == null
                ? null
                : comment.type() == Field.DOCUMENT
                        ? comment.document()
                        : comment.type() == Field.STRING ? parsed(comment) : null;
        Field own = whole == null ? null : whole.get(KEY);
        if (own == null) {
            return RequestContext.NONE;
        }
        if (own.type() != Field.DOCUMENT) {
            throw refusal("comment." + KEY + " must be a document, such as {" + names.get(0) + ": \"acme\"}");
        }
        Map<String, BsonValue> values = new LinkedHashMap<>(2);
        for (String name : names) {
            Field given = own.document().get(name);
            if (given != null) {
                values.put(name, value(given, name));
            }
        }
        return new RequestContext(values);
    }

    /** Null for a comment that is ordinary text. */
    private static @Nullable BsonView parsed(Field comment) {
        String text = comment.string().strip();
        if (!text.startsWith("{") || !text.contains(KEY)) {
            return null;
        }
        if (sizeOfString(comment) > MAX_TEXT_BYTES
                || text.chars().filter(each -> each == '{' || each == '[').count() > MAX_BRACKETS) {
            throw refusal("a comment that holds the context as text may have at most " + MAX_TEXT_BYTES + " bytes, and "
                    + MAX_BRACKETS + " documents and arrays");
        }
        try (JsonReader reader = new JsonReader(text)) {
            BsonDocument document = new BsonDocumentCodec()
                    .decode(reader, DecoderContext.builder().build());
            if (reader.readBsonType() == BsonType.END_OF_DOCUMENT) {
                return BsonView.of(document);
            }
        } catch (RuntimeException e) {
            throw refusal("the comment names " + KEY + ", and is not valid Extended JSON");
        }
        throw refusal("the comment names " + KEY + ", and has more text after its document");
    }

    private static BsonValue value(Field given, String name) {
        if (given.type() == Field.STRING) {
            if (sizeOfString(given) > MAX_VALUE_BYTES) {
                throw refusal("the context \"" + name + "\" is longer than " + MAX_VALUE_BYTES + " bytes");
            }
            return new BsonString(given.string());
        }
        if (given.isAnyUuid()
                || given.type() == Field.INT32
                || given.type() == Field.INT64
                || given.type() == BsonType.OBJECT_ID.getValue()) {
            return given.toValue();
        }
        // JavaScript sends a large integer as a double.
        double number =
                given.type() == Field.DOUBLE ? given.toValue().asDouble().getValue() : Double.NaN;
        if (number == Math.rint(number) && Math.abs(number) < MAX_EXACT_DOUBLE) {
            return new BsonInt64((long) number);
        }
        throw refusal("the context \"" + name + "\" must be a string, an integer, an ObjectId or a UUID");
    }

    /** Without its length and the two terminators. */
    private static int sizeOfString(Field field) {
        return field.end() - field.nameEnd() - Integer.BYTES - 2;
    }

    private static CommandError refusal(String reason) {
        return ErrorCode.UNAUTHORIZED.error(reason);
    }
}
