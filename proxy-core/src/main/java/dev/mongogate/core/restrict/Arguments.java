package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.rows.RowQueries;
import dev.mongogate.core.rows.Sight;
import java.util.List;
import java.util.Set;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.bson.BsonNumber;
import org.bson.BsonString;
import org.bson.BsonType;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Takes a command's arguments in the one form that each is understood in. */
final class Arguments {
    static final BsonDocument SIMPLE = new BsonDocument("locale", new BsonString("simple"));

    private Arguments() {}

    static Set<String> names(String words) {
        return Set.of(words.strip().split("\\s+"));
    }

    static void allowOnly(BsonDocument holder, Set<String> allowed) {
        for (String key : holder.keySet()) {
            if (!allowed.contains(key)) {
                throw new Unsafe("the option " + Unsafe.quoted(key) + " is not allowed");
            }
        }
    }

    /** An empty one if it is absent or null. */
    static BsonDocument document(BsonDocument holder, String key) {
        BsonValue value = holder.get(key);
        return value == null || value.isNull() ? new BsonDocument() : document(value, key);
    }

    static BsonDocument document(BsonValue value, String what) {
        if (!value.isDocument()) {
            throw Documents.wrongType(what, "an object");
        }
        return value.asDocument();
    }

    static List<BsonDocument> documents(@Nullable BsonValue value, String what) {
        if (value == null || !value.isArray()) {
            throw Documents.wrongType(what, "an array");
        }
        return value.asArray().stream().map(each -> document(each, what)).toList();
    }

    /** MongoDB's truth: all but false, zero, null and undefined. */
    static boolean truthy(@Nullable BsonValue value) {
        if (value == null || value.isNull() || value.getBsonType() == BsonType.UNDEFINED) {
            return false;
        }
        return value.isBoolean()
                ? value.asBoolean().getValue()
                : !(value instanceof BsonNumber number) || number.doubleValue() != 0;
    }

    /** Where the rows have a range of strings, sets the simple collation or refuses another. */
    static void pinCollation(BsonDocument holder, Sight sight) {
        if (RowQueries.needsSimpleCollation(sight.rows())) {
            BsonDocument given = document(holder, "collation");
            if (!given.isEmpty() && !given.equals(SIMPLE)) {
                throw new Unsafe("a collation would change which strings lie in the range of the row filter");
            }
            holder.put("collation", SIMPLE);
        }
    }

    /** An index gives away, by its order and by what it leaves out, the fields that it is on. */
    static void checkHint(BsonDocument holder, Sight sight) {
        BsonValue hint = holder.get("hint");
        boolean plain = hint == null
                || hint.equals(new BsonString("_id_"))
                || (hint instanceof BsonDocument keys
                        && keys.size() < 2
                        && Set.of("_id", "$natural").containsAll(keys.keySet()));
        if (!plain && sight.hidesFields()) {
            throw new Unsafe("a hint could choose an index of a hidden field");
        }
    }

    /** Decodes a value. A plain decoder would keep one of two fields of a name, and a server might read the other. */
    static BsonValue decoded(Field field) {
        return switch (field.type()) {
            case Field.DOCUMENT -> decoded(field.document());
            case Field.ARRAY -> {
                BsonArray items = new BsonArray();
                field.array().forEach(item -> items.add(decoded(item)));
                yield items;
            }
            case Field.STRING -> new BsonString(field.string());
            case Field.INT32 -> new BsonInt32((int) field.longValue());
            case Field.INT64 -> new BsonInt64(field.longValue());
            case Field.BOOLEAN -> BsonBoolean.valueOf(field.truthy());
            default -> field.toValue();
        };
    }

    static BsonDocument decoded(BsonView view) {
        BsonDocument document = new BsonDocument();
        for (Field field = view.first(); field != null; field = field.next()) {
            putOnce(document, field);
        }
        return document;
    }

    static void putOnce(BsonDocument document, Field field) {
        if (document.put(field.name(), decoded(field)) != null) {
            throw new Unsafe("the field " + Unsafe.quoted(field.name()) + " comes twice");
        }
    }
}
