package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.query.Condition;
import dev.mongogate.core.query.Filter;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Paths;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;

/**
 * The filter of a replacement upsert that is sent as a pipeline. A server begins a pipeline's new document with the filter's values,
 * where a replacement takes only the {@code _id}. So a clause whose values would be in the way is written so that it gives none. The
 * others stay as they are, since a mongos looks for the shard key among them.
 */
final class UpsertFilter {
    private final BsonView replacement;
    private final AccessScope scope;
    private final Set<String> fixed;

    /** The paths that have a value so far. A server fails on a second one. */
    private final List<String> taken;

    private UpsertFilter(BsonView replacement, AccessScope scope, Equalities equalities) {
        this.replacement = replacement;
        this.scope = scope;
        this.fixed = scope.rows().equalities().keySet();
        this.taken = new ArrayList<>(equalities.addedBy(scope.rows()).keySet());
    }

    static Filter of(Filter given, BsonView replacement, AccessScope scope, Equalities equalities) {
        List<Filter.Clause> clauses = conjuncts(given).toList();
        List<Filter.Clause> sent = new ArrayList<>(clauses);
        sent.replaceAll(new UpsertFilter(replacement, scope, equalities)::harmless);
        return sent.equals(clauses)
                ? given
                : new Filter(List.of(new Filter.Logical(
                        "$and",
                        sent.stream().map(each -> new Filter(List.of(each))).toList())));
    }

    private static Stream<Filter.Clause> conjuncts(Filter filter) {
        return filter.clauses().stream()
                .flatMap(clause -> clause instanceof Filter.Logical logical && isConjunction(logical)
                        ? logical.parts().stream().flatMap(UpsertFilter::conjuncts)
                        : Stream.of(clause));
    }

    /** An empty one is left for the server to refuse. */
    private static boolean isConjunction(Filter.Logical logical) {
        return logical.key().equals("$or")
                ? logical.parts().size() == 1
                : logical.key().equals("$and") && !logical.parts().isEmpty();
    }

    private Filter.Clause harmless(Filter.Clause clause) {
        String path = clause.key();
        long values = clause instanceof Filter.OnPath onPath ? valuesOf(onPath.operand()) : 0;
        if (values == 0 || Paths.split(path)[0].equals("_id")) {
            return clause;
        }
        if (values == 1
                && taken.stream().allMatch(other -> Paths.relation(path, other) == Paths.Relation.APART)
                && (fixed.contains(path) || hasItsParents(path))) {
            taken.add(path);
            return clause;
        }
        return Filters.withoutValues(clause);
    }

    /** The value makes a document of each field on its way. One that holds hidden fields could then neither go nor change its type. */
    private boolean hasItsParents(String path) {
        BsonView holder = replacement;
        for (int start = 0, dot = path.indexOf('.'); dot >= 0; start = dot + 1, dot = path.indexOf('.', start)) {
            if (scope.hidden().relation(path.substring(0, dot)) != Paths.Relation.PARENT) {
                return true;
            }
            Field parent = Values.named(holder, path.substring(start, dot));
            if (parent == null || parent.type() != Field.DOCUMENT) {
                return false;
            }
            holder = parent.document();
        }
        return true;
    }

    private static long valuesOf(Condition condition) {
        if (condition instanceof Condition.Equal equal) {
            return equal.value().type() == Field.REGEX ? 0 : 1;
        }
        return ((Condition.Tests) condition)
                .tests().stream()
                        .mapToLong(test -> switch (test.operator()) {
                            case "$eq" -> 1;
                            case "$all" -> length(test);
                            case "$in" -> length(test) == 1 ? 1 : 0;
                            default -> 0;
                        })
                        .sum();
    }

    private static long length(Condition.Test test) {
        return test.operand().write() instanceof Slice slice && slice.field().type() == Field.ARRAY
                ? StreamSupport.stream(slice.field().array().spliterator(), false)
                        .count()
                : 0;
    }
}
