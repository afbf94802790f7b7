package dev.mongogate.core.rows;

import static dev.mongogate.core.rows.RowQueries.call;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.Documents;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonDouble;
import org.bson.BsonInt32;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonType;
import org.bson.BsonValue;

/** Writes a row filter as an expression that cannot fail, and is true of no document but those that match. */
public final class RowExpressions {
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

    private RowExpressions() {}

    /** The document is a path from {@code $$ROOT}, which no client can bind. */
    public static BsonValue of(RowFilter filter, String document) {
        if (filter instanceof RowFilter.Condition condition) {
            return of(condition, document);
        }
        return filter instanceof RowFilter.All all
                ? new BsonDocument("$and", Documents.array(all.parts(), part -> of(part, document)))
                : new BsonDocument(
                        "$or", Documents.array(((RowFilter.Any) filter).parts(), part -> of(part, document)));
    }

    public static BsonValue isOf(BsonValue value, String... types) {
        return call("$in", call("$type", value), Documents.strings(List.of(types)));
    }

    public static BsonValue literal(BsonValue value) {
        return new BsonDocument("$literal", value);
    }

    private static BsonValue of(RowFilter.Condition condition, String document) {
        List<String> path = List.of(Paths.split(condition.path()));
        if (condition.operator().equals("$exists")) {
            BsonValue exists = anyBelow(document, path, false, field -> call("$not", isOf(field, "missing")));
            return condition.values().get(0).asBoolean().getValue() ? exists : call("$not", exists);
        }
        if (!condition.operator().equals("$nin")) {
            return anyBelow(document, path, false, field -> anyElement(field, field, test(condition)));
        }
        // Under the negation, whatever some server might take for equal must count as equal.
        BsonValue mayBeEqual = call("$or", test(condition), isOf(ELEMENT, "symbol", "undefined"));
        boolean hasNull = condition.values().contains(BsonNull.VALUE);
        return call("$not", anyBelow(document, path, hasNull, field -> anyElement(field, field, mayBeEqual)));
    }

    /**
     * Walks a path as a query does, into one level of array at each step. An expression's own path would nest the arrays.
     *
     * @param countsStrays whether an array on the way passes if it is empty, or holds anything but documents
     */
    private static BsonValue anyBelow(
            String holder, List<String> path, boolean countsStrays, Function<BsonString, BsonValue> test) {
        BsonString field = new BsonString(holder + "." + path.get(0));
        if (path.size() == 1) {
            return test.apply(field);
        }
        BsonValue documents =
                new BsonDocument("$filter", new BsonDocument("input", field).append("cond", isOf(ELEMENT, "object")));
        BsonValue any = anyElement(
                field, documents, anyBelow(ELEMENT.getValue(), path.subList(1, path.size()), countsStrays, test));
        BsonValue hasStrays =
                call("$lt", call("$size", documents), call("$max", call("$size", field), new BsonInt32(1)));
        return countsStrays
                ? call("$or", any, call("$cond", call("$isArray", field), hasStrays, BsonBoolean.FALSE))
                : any;
    }

    private static BsonValue anyElement(BsonString field, BsonValue ofArray, BsonValue test) {
        BsonValue elements = call(
                "$cond",
                call("$isArray", field),
                ofArray,
                new BsonArray(List.of(call("$ifNull", field, BsonNull.VALUE))));
        return call(
                "$anyElementTrue", new BsonDocument("$map", new BsonDocument("input", elements).append("in", test)));
    }

    private static BsonValue test(RowFilter.Condition condition) {
        if (!condition.isRange()) {
            return new BsonDocument("$or", Documents.array(condition.values(), RowExpressions::equalTo));
        }
        BsonValue bound = condition.values().get(0);
        BsonValue inRange = call(condition.operator(), ELEMENT, literal(bound));
        return Scalars.isNumber(bound)
                ? call(
                        "$and",
                        isOf(ELEMENT, "int", "long", "double", "decimal"),
                        call("$gte", ELEMENT, new BsonDouble(Double.NEGATIVE_INFINITY)),
                        inRange)
                : call("$and", isOf(ELEMENT, requireNonNull(TYPE_NAMES.get(bound.getBsonType()))), inRange);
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
        return call("$cond", isOf(ELEMENT, "string"), sameBytes, BsonBoolean.FALSE);
    }
}
