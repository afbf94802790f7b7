package dev.mongogate.core.restrict;

import static dev.mongogate.core.restrict.Terms.REMOVE;
import static dev.mongogate.core.restrict.Terms.either;
import static dev.mongogate.core.restrict.Terms.entry;
import static dev.mongogate.core.restrict.Terms.filter;
import static dev.mongogate.core.restrict.Terms.isNamed;
import static dev.mongogate.core.restrict.Terms.let;
import static dev.mongogate.core.restrict.Terms.map;
import static dev.mongogate.core.restrict.Terms.text;
import static dev.mongogate.core.rows.RowExpressions.isOf;
import static dev.mongogate.core.rows.RowQueries.call;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Mask;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.roles.Caller;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * Masks values in two ways that must agree. A server does it in a pipeline, so that filters, sorts and groups see only the masked
 * value. The gate does it in the reply to a command that cannot be a pipeline, such as {@code findAndModify}.
 */
public final class Masks {
    public static final Masks WITHOUT_KEY = new Masks(null);

    private static final String STARS = "****";
    private static final int SHOWN = 4;
    private static final int SHORTEST_WITH_END = 8;
    private static final Pattern HASHED = Pattern.compile("#-?\\d{1,19}");

    /** Where a string stands in the order of types, which goes into a server's hash of it. */
    private static final int STRING_ORDER = 15;

    /** Null where nothing can be hashed, so that such fields are hidden. */
    private final @Nullable String key;

    /** What is done with a masked field. Null leaves it out. */
    interface Change {
        @Nullable
        BsonValue of(Mask mask, Field field);
    }

    private Masks(@Nullable String key) {
        this.key = key;
    }

    static Masks of(Caller caller, Facts facts) {
        return caller.hasHashMask() && facts.deployment().allFrom(Release.V5_0)
                ? new Masks(facts.maskKey())
                : WITHOUT_KEY;
    }

    /** Whether a value has the form that a mask gives, as when a client saves what it has read. */
    static boolean looksMasked(Mask mask, Field value) {
        String text = value.type() == Field.STRING ? value.string() : "";
        return switch (mask) {
            case LAST4 ->
                text.equals(STARS)
                        || (text.startsWith(STARS) && text.codePointCount(0, text.length()) == SHORTEST_WITH_END);
            case HASH -> HASHED.matcher(text).matches();
            case REDACT -> text.equals(STARS);
            case NULL -> value.isNull();
        };
    }

    /** For a server's message that is to be logged. */
    public String withoutKey(String text) {
        return key == null ? text : text.replace(key, "xxx");
    }

    /** The argument of the {@code $addFields} that masks these paths. */
    BsonDocument fields(Map<String, Mask> masks) {
        BsonDocument fields = new BsonDocument();
        byFirstField(masks).forEach((name, below) -> fields.put(name, expression(text("$$ROOT." + name), below)));
        return fields;
    }

    /** The document with its fields masked. What is unchanged stays in its bytes. */
    public BsonDocument masked(BsonView document, Map<String, Mask> masks) {
        return changed(document, masks, this::masked, array -> new BsonArray());
    }

    /** @param ofNestedArray what becomes of an array in an array on the way, into which no mask reaches */
    static BsonDocument changed(
            BsonView document, Map<String, Mask> masks, Change change, Function<Field, BsonValue> ofNestedArray) {
        Map<String, Map<String, Mask>> byField = byFirstField(masks);
        BsonDocument result = new BsonDocument();
        for (Field field : document) {
            Map<String, Mask> below = byField.get(field.name());
            Mask own = below == null ? null : below.get("");
            BsonValue value = new Slice(field);
            if (own != null) {
                value = change.of(own, field);
            } else if (below != null && field.type() == Field.DOCUMENT) {
                value = changed(field.document(), below, change, ofNestedArray);
            } else if (below != null && field.type() == Field.ARRAY) {
                BsonArray elements = new BsonArray();
                field.array()
                        .forEach(each -> elements.add(
                                each.type() == Field.DOCUMENT
                                        ? changed(each.document(), below, change, ofNestedArray)
                                        : each.type() == Field.ARRAY ? ofNestedArray.apply(each) : new Slice(each)));
                value = elements;
            }
            if (value != null) {
                result.put(field.name(), value);
            }
        }
        return result;
    }

    /** The rest of each path, which is empty for the field itself. */
    private static Map<String, Map<String, Mask>> byFirstField(Map<String, Mask> masks) {
        Map<String, Map<String, Mask>> grouped = new TreeMap<>();
        masks.forEach((path, mask) -> {
            String[] parts = path.split("\\.", 2);
            grouped.computeIfAbsent(parts[0], absent -> new TreeMap<>()).put(parts.length == 1 ? "" : parts[1], mask);
        });
        return grouped;
    }

    private BsonValue expression(BsonString value, Map<String, Mask> masks) {
        Mask own = masks.get("");
        if (own != null) {
            return expression(own, value);
        }
        BsonString element = text("$$element");
        BsonValue inner = text("$$field.v");
        for (Map.Entry<String, Map<String, Mask>> each : byFirstField(masks).entrySet()) {
            inner = either(
                    isNamed(text("$$field.k"), List.of(each.getKey())),
                    expression(text("$$field.v"), each.getValue()),
                    inner);
        }
        BsonValue fields = map(call("$objectToArray", element), "field", entry(text("$$field.k"), inner));
        BsonValue document =
                call("$arrayToObject", filter(fields, "field", call("$not", isOf(text("$$field.v"), "missing"))));
        // On 6.0, the stage for "show" leaves a gap where it drops an element, and a $map would make that a null.
        BsonValue present = filter(value, "element", call("$not", isOf(element, "missing")));
        BsonValue elements = map(
                either(call("$isArray", value), present, new BsonArray(List.of(value))),
                "element",
                either(isOf(element, "object"), document, either(call("$isArray", element), new BsonArray(), element)));
        BsonValue unwrapped =
                either(call("$isArray", value), text("$$all"), call("$arrayElemAt", text("$$all"), new BsonInt32(0)));
        return either(isOf(value, "object", "array"), let("all", elements, unwrapped), value);
    }

    private BsonValue expression(Mask mask, BsonString value) {
        BsonValue length = call("$strLenCP", value);
        BsonValue end = call("$substrCP", value, call("$subtract", length, new BsonInt32(SHOWN)), new BsonInt32(SHOWN));
        return switch (mask) {
            case LAST4 ->
                either(
                        isOf(value, "string"),
                        either(
                                call("$gte", length, new BsonInt32(SHORTEST_WITH_END)),
                                call("$concat", text(STARS), end),
                                text(STARS)),
                        REMOVE);
            case HASH -> key == null ? REMOVE : hashExpression(value, key);
            case REDACT -> either(isOf(value, "missing"), REMOVE, text(STARS));
            case NULL -> either(isOf(value, "missing"), REMOVE, BsonNull.VALUE);
        };
    }

    /** Only text is hashed, with a letter for its type, since a server's hash takes 2.1 for 2.9. */
    private static BsonValue hashExpression(BsonString value, String key) {
        BsonValue whole = new BsonDocument(
                "$convert",
                new BsonDocument("input", value).append("to", text("long")).append("onError", BsonNull.VALUE));
        BsonValue ofNumber =
                either(call("$eq", value, whole), call("$concat", text("n"), call("$toString", whole)), BsonNull.VALUE);
        BsonValue typed = either(
                isOf(value, "string"),
                call("$concat", text("s"), value),
                either(
                        isOf(value, "objectId"),
                        call("$concat", text("o"), call("$toString", value)),
                        either(
                                isOf(value, "date"),
                                call("$concat", text("d"), call("$toString", whole)),
                                either(isOf(value, "int", "long", "double", "decimal"), ofNumber, BsonNull.VALUE))));
        BsonValue hash = new BsonDocument("$toHashedIndexKey", call("$concat", text(key), text("$$typed")));
        return let(
                "typed",
                typed,
                either(isOf(text("$$typed"), "string"), call("$concat", text("#"), call("$toString", hash)), REMOVE));
    }

    private @Nullable BsonValue masked(Mask mask, Field field) {
        return switch (mask) {
            case LAST4 ->
                field.type() == Field.STRING
                        ? text(lastFour(field.toValue().asString().getValue()))
                        : null;
            case HASH -> {
                String typed = key == null || field.contents() != null ? null : typed(field.toValue());
                yield typed == null ? null : text("#" + serversHash(key + typed));
            }
            case REDACT -> text(STARS);
            case NULL -> BsonNull.VALUE;
        };
    }

    private static String lastFour(String text) {
        return text.codePointCount(0, text.length()) < SHORTEST_WITH_END
                ? STARS
                : STARS + text.substring(text.offsetByCodePoints(text.length(), -SHOWN));
    }

    private static @Nullable String typed(BsonValue value) {
        try {
            return switch (value.getBsonType()) {
                case STRING -> "s" + value.asString().getValue();
                case OBJECT_ID -> "o" + value.asObjectId().getValue().toHexString();
                case DATE_TIME -> "d" + value.asDateTime().getValue();
                case INT32, INT64 -> "n" + value.asNumber().longValue();
                case DOUBLE -> "n" + new BigDecimal(value.asDouble().getValue()).longValueExact();
                case DECIMAL128 ->
                    "n" + new BigDecimal(value.asDecimal128().getValue().toString()).longValueExact();
                default -> null;
            };
        } catch (ArithmeticException | NumberFormatException notWhole) {
            return null;
        }
    }

    /** As for a hashed index: the first eight bytes of an MD5 over a seed of zero, the type's order, and the string in BSON. */
    private static long serversHash(String text) {
        byte[] bytes = text.getBytes(UTF_8);
        ByteBuffer input =
                ByteBuffer.allocate(3 * Integer.BYTES + bytes.length + 1).order(ByteOrder.LITTLE_ENDIAN);
        input.putInt(0).putInt(STRING_ORDER).putInt(bytes.length + 1).put(bytes);
        return ByteBuffer.wrap(Scram.digest("MD5", input.array()))
                .order(ByteOrder.LITTLE_ENDIAN)
                .getLong();
    }
}
