package dev.mongogate.core.model;

import java.util.Collection;
import java.util.Locale;
import java.util.function.Function;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonDouble;
import org.bson.BsonString;
import org.bson.BsonType;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Typed access to decoded documents, failing with the codes that mongod uses. */
public final class Documents {
    private Documents() {}

    public static BsonValue required(BsonDocument document, String key, BsonType type) {
        BsonValue value = document.get(key);
        if (value == null) {
            throw ErrorCode.NO_SUCH_KEY.error("Missing expected field \"" + key + "\"");
        }
        if (value.getBsonType() != type) {
            throw wrongType(key, type.name().toLowerCase(Locale.ROOT));
        }
        return value;
    }

    public static String string(BsonDocument document, String key) {
        return required(document, key, BsonType.STRING).asString().getValue();
    }

    public static String string(BsonDocument document, String key, String fallback) {
        return document.containsKey(key) ? string(document, key) : fallback;
    }

    public static BsonArray array(BsonDocument document, String key) {
        return required(document, key, BsonType.ARRAY).asArray();
    }

    public static <T> BsonArray array(Collection<T> items, Function<T, BsonValue> convert) {
        BsonArray array = new BsonArray();
        items.forEach(item -> array.add(convert.apply(item)));
        return array;
    }

    public static BsonArray strings(Collection<?> items) {
        return array(items, item -> new BsonString(item.toString()));
    }

    public static @Nullable BsonDocument optionalDocument(BsonDocument document, String key) {
        return document.containsKey(key)
                ? required(document, key, BsonType.DOCUMENT).asDocument()
                : null;
    }

    /** A boolean, for which a number will also do. */
    public static boolean flag(BsonDocument document, String key, boolean fallback) {
        BsonValue value = document.get(key);
        if (value == null) {
            return fallback;
        }
        if (value.isNumber()) {
            return value.asNumber().doubleValue() != 0;
        }
        return required(document, key, BsonType.BOOLEAN).asBoolean().getValue();
    }

    /** A server ignores these, and so would grant more than was meant. */
    public static void refusePolicyKeys(BsonDocument document, String... keys) {
        for (String key : keys) {
            if (document.containsKey(key)) {
                throw ErrorCode.BAD_VALUE.error("\"" + key
                        + "\" exists only in mongogate's policy file, since a stored account cannot keep it");
            }
        }
    }

    /** Makes a reply successful. */
    public static BsonDocument ok(BsonDocument reply) {
        return reply.append("ok", new BsonDouble(1));
    }

    public static boolean isOk(BsonDocument reply) {
        return flag(reply, "ok", false);
    }

    public static CommandError wrongType(String key, String expected) {
        return ErrorCode.TYPE_MISMATCH.error(
                "\"" + CommandError.excerpt(key) + "\" had the wrong type. Expected " + expected);
    }
}
