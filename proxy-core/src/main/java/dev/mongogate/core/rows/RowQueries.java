package dev.mongogate.core.rows;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Glob;
import java.util.List;
import java.util.Map;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonDouble;
import org.bson.BsonInt32;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonType;
import org.bson.BsonValue;

/**
 * Writes a row filter for a server. A collation, be it the command's or the collection's, would make {@code acme} equal
 * {@code ACME}, so each string is also compared in a way that no collation touches.
 */
public final class RowQueries {
    private static final BsonString ELEMENT = new BsonString("$$this");
    private static final Map<BsonType, String> TYPE_NAMES = Map.of(
            BsonType.STRING,
            "string",
            BsonType.DATE_TIME,
            "date",
            BsonType.OBJECT_ID,
            "objectId",
            BsonType.TIMESTAMP,
            "timestamp");

    private RowQueries() {}

    /** A range of strings has no such form, and is right only under the simple collation. */
    public static boolean needsSimpleCollation(RowFilter filter) {
        return filter instanceof RowFilter.Condition condition
                ? condition.isRange() && condition.values().get(0).isString()
                : filter.conditions().anyMatch(RowQueries::needsSimpleCollation);
    }

    public static BsonDocument query(RowFilter filter) {
        if (filter instanceof RowFilter.Condition condition) {
            return query(condition);
        }
        if (filter instanceof RowFilter.All all) {
            return all.parts().isEmpty()
                    ? new BsonDocument()
                    : new BsonDocument("$and", Documents.array(all.parts(), RowQueries::query));
        }
        List<RowFilter> parts = ((RowFilter.Any) filter).parts();
        return parts.isEmpty()
                ? new BsonDocument("_id", new BsonDocument("$in", new BsonArray()))
                : new BsonDocument("$or", Documents.array(parts, RowQueries::query));
    }

    /** As one would write it by hand, which costs a server less. It is right only under the simple collation. */
    public static BsonDocument plainQuery(RowFilter filter) {
        if (filter instanceof RowFilter.Condition condition) {
            BsonValue first = condition.values().get(0);
            return new BsonDocument(
                    condition.path(),
                    condition.isEquality()
                            ? first
                            : new BsonDocument(
                                    condition.operator(),
                                    condition.isRange() ? first : new BsonArray(condition.values())));
        }
        if (filter instanceof RowFilter.Any any) {
            return any.parts().isEmpty()
                    ? query(filter)
                    : new BsonDocument("$or", Documents.array(any.parts(), RowQueries::plainQuery));
        }
        return filter.conjuncts().stream().map(RowQueries::plainQuery).reduce(new BsonDocument(), RowQueries::both);
    }

    /** Side by side if they have no key in common. Neither is changed. */
    public static BsonDocument both(BsonDocument one, BsonDocument other) {
        if (one.isEmpty() || other.isEmpty()) {
            return one.isEmpty() ? other : one;
        }
        BsonDocument merged = new BsonDocument();
        merged.putAll(one);
        merged.putAll(other);
        return merged.size() == one.size() + other.size() ? merged : call("$and", one, other);
    }

    /** What is left of an equality that the client's filter repeats. An upsert may not have one twice. */
    public static BsonDocument withoutEquality(RowFilter.Condition equality) {
        return equality.values().get(0) instanceof BsonString text
                ? new BsonDocument(equality.path(), Glob.exactly(text.getValue()))
                : new BsonDocument();
    }

    /** An expression that cannot fail, and that is true of no document but those that match. */
    public static BsonValue expression(RowFilter filter) {
        if (filter instanceof RowFilter.Condition condition) {
            BsonString field = new BsonString("$" + condition.path());
            BsonValue elements = call(
                    "$cond",
                    call("$isArray", field),
                    field,
                    new BsonArray(List.of(call("$ifNull", field, BsonNull.VALUE))));
            return call(
                    "$anyElementTrue",
                    new BsonDocument("$map", new BsonDocument("input", elements).append("in", test(condition))));
        }
        return filter instanceof RowFilter.All all
                ? new BsonDocument("$and", Documents.array(all.parts(), RowQueries::expression))
                : new BsonDocument("$or", Documents.array(((RowFilter.Any) filter).parts(), RowQueries::expression));
    }

    public static BsonDocument call(String operator, BsonValue... arguments) {
        return new BsonDocument(operator, new BsonArray(List.of(arguments)));
    }

    private static BsonDocument query(RowFilter.Condition condition) {
        List<BsonValue> values = condition.values();
        if (values.size() == 1) {
            BsonDocument test = new BsonDocument(condition.isRange() ? condition.operator() : "$eq", values.get(0));
            return new BsonDocument(
                    condition.path(),
                    condition.isEquality() && values.get(0) instanceof BsonString text
                            ? test.append("$regex", Glob.exactly(text.getValue()))
                            : test);
        }
        BsonDocument among = new BsonDocument(condition.path(), new BsonDocument("$in", new BsonArray(values)));
        BsonArray exact = Documents.array(
                values, value -> value instanceof BsonString text ? Glob.exactly(text.getValue()) : value);
        return values.stream().noneMatch(BsonValue::isString)
                ? among
                : call("$and", among, new BsonDocument(condition.path(), new BsonDocument("$in", exact)));
    }

    private static BsonValue test(RowFilter.Condition condition) {
        if (!condition.isRange()) {
            return new BsonDocument("$or", Documents.array(condition.values(), RowQueries::equalTo));
        }
        BsonValue bound = condition.values().get(0);
        BsonValue inRange = call(condition.operator(), ELEMENT, literal(bound));
        return Scalars.isNumber(bound)
                ? call(
                        "$and",
                        isOf("int", "long", "double", "decimal"),
                        call("$gte", ELEMENT, new BsonDouble(Double.NEGATIVE_INFINITY)),
                        inRange)
                : call("$and", isOf(requireNonNull(TYPE_NAMES.get(bound.getBsonType()))), inRange);
    }

    private static BsonValue equalTo(BsonValue value) {
        if (!(value instanceof BsonString text)) {
            return call("$eq", ELEMENT, literal(value));
        }
        BsonValue sameBytes = call(
                "$and",
                call(
                        "$eq",
                        call("$strLenBytes", ELEMENT),
                        new BsonInt32(text.getValue().getBytes(UTF_8).length)),
                call("$eq", call("$indexOfBytes", ELEMENT, literal(value)), new BsonInt32(0)));
        return call("$cond", isOf("string"), sameBytes, BsonBoolean.FALSE);
    }

    private static BsonValue isOf(String... types) {
        return call("$in", call("$type", ELEMENT), Documents.strings(List.of(types)));
    }

    private static BsonValue literal(BsonValue value) {
        return new BsonDocument("$literal", value);
    }
}
