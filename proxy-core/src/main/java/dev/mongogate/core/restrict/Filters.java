package dev.mongogate.core.restrict;

import dev.mongogate.core.model.Documents;
import dev.mongogate.core.rows.RowQueries;
import dev.mongogate.core.rows.Sight;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/**
 * Joins a client's filter to the row filter. A server evaluates the two in any order, so an {@code $expr} that can fail
 * would quote a hidden row in its error. Each such is put behind a test of the row filter.
 */
final class Filters {
    private Filters() {}

    /** One that was joined already stays as it is, which is how a cursor of another gate is recognised. */
    static BsonDocument restricted(BsonDocument filter, Sight sight) {
        return RowQueries.both(sight.query(), safe(withoutRows(filter, sight), sight));
    }

    /**
     * For a command with the positional {@code $}, which stands for the array element that a condition last matched. The row
     * filter may match in an array too. Under an {@code $or} it does not count, and can still use an index. The other
     * branch matches nothing, since no {@code _id} is undefined, and keeps the server from taking the {@code $or} apart.
     */
    static BsonDocument restrictedForPosition(BsonDocument filter, Sight sight) {
        BsonDocument rows = sight.query();
        return rows.isEmpty()
                ? safe(filter, sight)
                : join(
                        RowQueries.call(
                                "$or", rows, new BsonDocument("_id", BsonDocument.parse("{$type: 'undefined'}"))),
                        safe(filter, sight));
    }

    static boolean isPositional(String path) {
        return path.endsWith(".$") || path.contains(".$.");
    }

    /** The client's part alone. */
    static BsonDocument safe(BsonDocument filter, Sight sight) {
        Operators.check(filter);
        BsonDocument masked = new Masking(sight).filter(sight.hidesFields() ? unguarded(filter, sight) : filter);
        return sight.query().isEmpty() || cannotFail(masked) ? masked : guarded(unguarded(masked, sight), sight);
    }

    static BsonDocument withoutRows(BsonDocument filter, Sight sight) {
        if (filter.entrySet().containsAll(sight.query().entrySet())) {
            BsonDocument rest = new BsonDocument();
            rest.putAll(filter);
            rest.keySet().removeAll(sight.query().keySet());
            return rest;
        }
        return filter.size() == 1
                        && filter.get("$and") instanceof BsonArray both
                        && both.size() == 2
                        && both.get(0).equals(sight.query())
                        && both.get(1) instanceof BsonDocument own
                ? own
                : filter;
    }

    static BsonDocument join(BsonDocument one, BsonDocument other) {
        return one.isEmpty() ? other : other.isEmpty() ? one : RowQueries.call("$and", one, other);
    }

    static boolean cannotFail(BsonDocument filter) {
        for (Map.Entry<String, BsonValue> entry : filter.entrySet()) {
            boolean sure = entry.getKey().equals("$expr")
                    ? Operators.cannotFail(entry.getValue())
                    : !isLogical(entry.getKey())
                            || Arguments.documents(entry.getValue(), entry.getKey()).stream()
                                    .allMatch(Filters::cannotFail);
            if (!sure) {
                return false;
            }
        }
        return true;
    }

    private static BsonDocument guarded(BsonDocument filter, Sight sight) {
        return eachExpression(
                filter,
                expression -> Operators.cannotFail(expression)
                        ? expression
                        : RowQueries.call("$cond", RowQueries.expression(sight.rows()), expression, BsonBoolean.FALSE));
    }

    private static BsonDocument unguarded(BsonDocument filter, Sight sight) {
        return eachExpression(
                filter,
                expression -> expression instanceof BsonDocument call
                                && call.get("$cond") instanceof BsonArray parts
                                && parts.size() == 3
                                && call.equals(RowQueries.call(
                                        "$cond", RowQueries.expression(sight.rows()), parts.get(1), BsonBoolean.FALSE))
                        ? parts.get(1)
                        : expression);
    }

    private static BsonDocument eachExpression(BsonDocument filter, UnaryOperator<BsonValue> change) {
        BsonDocument changed = new BsonDocument();
        filter.forEach((key, value) -> changed.put(
                key,
                key.equals("$expr")
                        ? change.apply(value)
                        : isLogical(key)
                                ? Documents.array(
                                        Arguments.documents(value, key), clause -> eachExpression(clause, change))
                                : value));
        return changed;
    }

    private static boolean isLogical(String key) {
        return key.equals("$and") || key.equals("$or") || key.equals("$nor");
    }
}
