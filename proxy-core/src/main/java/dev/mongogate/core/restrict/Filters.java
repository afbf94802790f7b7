package dev.mongogate.core.restrict;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.bson.BsonOutput;
import dev.mongogate.core.query.Condition;
import dev.mongogate.core.query.Expression;
import dev.mongogate.core.query.Filter;
import dev.mongogate.core.query.Part;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.RowExpressions;
import dev.mongogate.core.rows.RowQueries;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;

/**
 * Joins a client's filter to the row filter. A server evaluates the two in any order, so an {@code $expr} that can fail
 * would quote a hidden row in its error. Each such is put behind a test of the row filter.
 */
final class Filters {
    /** It matches nothing, since no {@code _id} is undefined. As a branch, it keeps the server from taking an {@code $or} apart. */
    private static final Filter NEVER = new Filter(List.of(new Filter.OnPath(
            "_id",
            new Condition.Tests(List.of(new Condition.Test("$type", new Part.Value(new BsonString("undefined"))))))));

    private Filters() {}

    /** One that was joined already stays as it is, which is how a cursor of another gate is recognised. */
    static BsonDocument restricted(Filter filter, Masking masking) {
        AccessScope scope = masking.scope();
        return RowQueries.both(
                scope.query(), safe(withoutRows(filter, scope), masking).write());
    }

    /**
     * For a command with the positional {@code $}, which stands for the array element that a condition last matched. The row
     * filter may match in an array too. Under an {@code $or} it does not count, and can still use an index.
     *
     * @param needed the paths whose equalities a server finds only outside the {@code $or}: a shard key, or a text index's prefix. They
     *     are never arrays, so they give no position.
     */
    static BsonDocument withoutPosition(
            BsonDocument rows, Map<String, BsonValue> equalities, Supplier<? extends Collection<String>> needed) {
        BsonDocument outside = new BsonDocument();
        outside.putAll(equalities);
        if (!outside.isEmpty()) {
            outside.keySet().retainAll(needed.get());
        }
        return RowQueries.both(outside, rows.isEmpty() ? rows : RowQueries.call("$or", rows, NEVER.write()));
    }

    /** It matches the same documents, but gives an upsert's new one no value. */
    static Filter.Clause withoutValues(Filter.Clause clause) {
        return new Filter.Logical("$or", List.of(new Filter(List.of(clause)), NEVER));
    }

    static boolean hasSearch(Filter filter) {
        return filter.any(clause -> clause.key().equals("$text"));
    }

    static boolean isPositional(String path) {
        return path.endsWith(".$") || path.contains(".$.");
    }

    /** The client's part alone. */
    static Filter safe(Filter filter, Masking masking) {
        AccessScope scope = masking.scope();
        if (scope.query().isEmpty() || !canFail(filter)) {
            return masking.filter(filter);
        }
        BsonValue guard = RowExpressions.of(scope.rows(), "$$ROOT");
        return guarded(masking.filter(filter.map(clause -> unguarded(clause, guard))), guard, false);
    }

    /** Where the guard is stricter than the query, as with a symbol for a string, the row is left out. Under a {@code $nor} too. */
    private static Filter guarded(Filter filter, BsonValue guard, boolean negated) {
        List<Filter.Clause> clauses = new ArrayList<>(filter.clauses());
        clauses.replaceAll(clause -> {
            if (clause instanceof Filter.Logical logical) {
                boolean inner = negated != logical.key().equals("$nor");
                return new Filter.Logical(
                        logical.key(),
                        logical.parts().stream()
                                .map(part -> guarded(part, guard, inner))
                                .toList());
            }
            return clause instanceof Filter.Computed computed
                            && computed.operand().canFail()
                    ? new Filter.Plain(
                            "$expr",
                            new Part.Value(RowQueries.call(
                                    "$cond", guard, computed.operand().write(), BsonBoolean.valueOf(negated))))
                    : clause;
        });
        return new Filter(clauses);
    }

    static Filter withoutRows(Filter filter, AccessScope scope) {
        BsonDocument rows = scope.query();
        List<Filter.Clause> rest = new ArrayList<>(filter.clauses());
        rest.removeIf(clause -> rows.containsKey(clause.key())
                && BsonOutput.alike(clause.operand().write(), requireNonNull(rows.get(clause.key()))));
        if (rest.size() + rows.size() == filter.clauses().size()) {
            return new Filter(rest);
        }
        return filter.clauses().size() == 1
                        && filter.clauses().get(0) instanceof Filter.Logical both
                        && both.key().equals("$and")
                        && both.parts().size() == 2
                        && BsonOutput.alike(both.parts().get(0).write(), rows)
                ? both.parts().get(1)
                : filter;
    }

    static BsonDocument join(BsonDocument one, BsonDocument other) {
        return one.isEmpty() ? other : other.isEmpty() ? one : RowQueries.call("$and", one, other);
    }

    static boolean canFail(Filter filter) {
        return filter.any(clause ->
                clause instanceof Filter.Computed computed && computed.operand().canFail());
    }

    private static Filter.Clause unguarded(Filter.Clause clause, BsonValue guard) {
        return clause.operand() instanceof Expression.Call call
                        && call.operator().equals("$cond")
                        && call.operand() instanceof Expression.Items parts
                        && parts.items().size() == 3
                        && BsonOutput.alike(parts.items().get(0).write(), guard)
                ? new Filter.Computed(parts.items().get(1))
                : clause;
    }
}
