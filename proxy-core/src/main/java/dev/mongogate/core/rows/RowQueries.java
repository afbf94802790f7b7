package dev.mongogate.core.rows;

import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Glob;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;

/**
 * Writes a row filter for a server. A collation, be it the command's or the collection's, would make {@code acme} equal
 * {@code ACME}, so each string is also compared in a way that no collation touches.
 */
public final class RowQueries {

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
            return new BsonDocument(
                    condition.path(),
                    condition.isEquality() ? condition.values().get(0) : plainTest(condition));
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

    public static BsonDocument call(String operator, BsonValue... arguments) {
        return new BsonDocument(operator, new BsonArray(List.of(arguments)));
    }

    private static BsonDocument plainTest(RowFilter.Condition condition) {
        List<BsonValue> values = condition.values();
        if (condition.operator().equals("$nin") && values.size() == 1) {
            return new BsonDocument("$ne", values.get(0));
        }
        return new BsonDocument(
                condition.operator(), condition.operator().endsWith("in") ? new BsonArray(values) : values.get(0));
    }

    private static BsonArray exactly(List<BsonValue> values) {
        return Documents.array(
                values, value -> value instanceof BsonString text ? Glob.exactly(text.getValue()) : value);
    }

    private static BsonDocument query(RowFilter.Condition condition) {
        List<BsonValue> values = condition.values();
        if (!condition.operator().equals("$in")) {
            boolean ofStrings =
                    condition.operator().equals("$nin") && values.stream().anyMatch(BsonValue::isString);
            return new BsonDocument(
                    condition.path(), ofStrings ? new BsonDocument("$nin", exactly(values)) : plainTest(condition));
        }
        if (values.size() == 1) {
            BsonDocument test = new BsonDocument("$eq", values.get(0));
            return new BsonDocument(
                    condition.path(),
                    values.get(0) instanceof BsonString text
                            ? test.append("$regex", Glob.exactly(text.getValue()))
                            : test);
        }
        BsonDocument among = new BsonDocument(condition.path(), new BsonDocument("$in", new BsonArray(values)));

        return values.stream().noneMatch(BsonValue::isString)
                ? among
                : call("$and", among, new BsonDocument(condition.path(), new BsonDocument("$in", exactly(values))));
    }
}
