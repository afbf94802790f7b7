package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.query.Condition;
import dev.mongogate.core.query.Expression;
import dev.mongogate.core.query.Filter;
import dev.mongogate.core.query.Part;
import dev.mongogate.core.query.Sort;
import dev.mongogate.core.query.Unsafe;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Paths;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.StreamSupport;
import org.bson.BsonDocument;

/**
 * Rewrites what reads a stored document so that it cannot tell the hidden fields from absent ones. A path into a hidden
 * field is turned to a field that is not there. Whatever would take in a hidden field with its parent is {@link Unsafe},
 * and so is reading a masked one.
 *
 * @param choosesWrites whether it chooses the documents of a write. Taking a hidden field for absent would then write others
 *     than were meant, so naming one is unsafe too.
 * @param indexes the collection's, which are asked for only to judge a {@code $text}
 */
record Masking(AccessScope scope, boolean choosesWrites, Supplier<List<BsonDocument>> indexes) {
    /** On a parent, these see its type or its length and nothing within. */
    private static final Set<String> SEE_THE_OUTSIDE = Set.of(
            "$exists $type $size $regex $options $mod $bitsAllSet $bitsAllClear $bitsAnySet $bitsAnyClear".split(" "));

    private static final Set<String> COMPARE = Set.of("$eq", "$ne", "$gt", "$gte", "$lt", "$lte");
    private static final Set<String> FIND_VALUES = Set.of("$eq", "$gt", "$gte", "$lt", "$lte", "$regex", "$options");
    private static final Set<String> COMPARE_EACH = Set.of("$in", "$nin", "$all");

    /** For what has no filter of whole documents. */
    Masking(AccessScope scope) {
        this(scope, false, () -> {
            throw new Unsafe("$text could look at a hidden field");
        });
    }

    Masking(AccessScope scope, Resource collection, Facts facts) {
        this(scope, false, () -> facts.indexes(collection));
    }

    Masking ofAWrite() {
        return new Masking(scope, true, indexes);
    }

    /** A path whose whole value is read. */
    String path(String path, String use) {
        Paths.Relation relation = relation(path);
        if (relation == Paths.Relation.MASKED) {
            throw Unsafe.isMasked(use, path);
        }
        if (relation == Paths.Relation.PARENT
                || (relation == Paths.Relation.INSIDE && scope.hidden().isPartlyShown(path))) {
            throw Unsafe.holdsHidden(use, path);
        }
        return scope.hidden().diverted(path);
    }

    Paths.Relation relation(String path) {
        if (scope.blind() && Paths.relation(path, "_id") != Paths.Relation.INSIDE) {
            throw new Unsafe("it reads " + Unsafe.quoted(path)
                    + ", and a user who is denied find may choose documents only by _id");
        }
        Paths.Relation relation = scope.hidden().relation(path);
        if (choosesWrites && relation == Paths.Relation.INSIDE) {
            throw new Unsafe("a write chooses its documents by the hidden field " + Unsafe.quoted(path));
        }
        return relation;
    }

    Filter filter(Filter filter) {
        return scope.hidesFields() ? filter(filter, "") : filter;
    }

    Sort sort(Sort sort) {
        return scope.hidesFields()
                ? new Sort(sort.keys().stream()
                        .map(key -> key.readsPath() ? new Sort.Key(sortPath(key.path()), key.order()) : key)
                        .toList())
                : sort;
    }

    Expression expression(Expression expression) {
        if (!scope.hidesFields()) {
            return expression;
        }
        if (expression.any(each -> each instanceof Expression.Call call
                && call.operator().equals("$getField")
                && !(call.operand() instanceof Expression.Fields named
                        && named.fields().containsKey("input")))) {
            throw new Unsafe("$getField of the whole document could name a hidden field");
        }
        return expression.mapReferences(reference -> {
            if (!reference.isToDocument()) {
                return reference;
            }
            if (reference.path().isEmpty()) {
                throw new Unsafe("$$" + reference.variable() + " holds the hidden fields");
            }
            return new Expression.Reference(reference.variable(), path(reference.path(), "it reads"));
        });
    }

    private String sortPath(String path) {
        if (scope.hidden().isPartlyShown(path)) {
            throw Unsafe.holdsHidden("it sorts within", Paths.split(path)[0]);
        }
        return path(path, "it sorts by");
    }

    /** A search reads what its index does: the text, the field that names its language, other keys, and a partial index's filter. */
    private void checkSearch() {
        for (BsonDocument index : indexes.get()) {
            if (index.get("weights") instanceof BsonDocument weights) {
                Set<String> read = new LinkedHashSet<>(weights.keySet());
                index.getDocument("key").keySet().stream()
                        .filter(key -> !key.startsWith("_fts")
                                && !scope.rows().equalities().containsKey(key))
                        .forEach(read::add);
                // Under "show" this one is hidden unless it is listed, though few documents have it. It only picks the
                // stemming.
                String language = Documents.string(index, "language_override", "language");
                read.addAll(
                        scope.hidden().paths().contains(language)
                                        || scope.hidden().masks().containsKey(language)
                                ? List.of(language)
                                : List.of());
                read.addAll(index.getDocument("partialFilterExpression", new BsonDocument())
                        .keySet());
                for (String path : read) {
                    if (path.startsWith("$") || relation(path) != Paths.Relation.APART) {
                        throw Unsafe.holdsHidden("$text searches an index of", path);
                    }
                }
            }
        }
    }

    /** @param prefix the path of the array whose elements the filter is for, with its dot; or empty */
    private Filter filter(Filter filter, String prefix) {
        return filter.map(clause -> {
            if (clause instanceof Filter.Computed computed) {
                return new Filter.Computed(expression(computed.operand()));
            }
            if (clause.key().equals("$text") && !scope.blind()) {
                checkSearch();
            } else if (clause instanceof Filter.OnDocument) {
                throw new Unsafe(clause.key() + " could look at a hidden field");
            }
            if (!(clause instanceof Filter.OnPath onPath)) {
                return clause;
            }
            String path = prefix + onPath.key();
            Paths.Relation relation = relation(path);
            if (relation == Paths.Relation.MASKED) {
                throw Unsafe.isMasked("it filters by", path);
            }
            if (scope.hidden().isPartlyShown(path)
                    && (relation != Paths.Relation.APART || !findsOnlyValues(onPath.operand()))) {
                throw Unsafe.holdsHidden("it filters within", Paths.split(path)[0]);
            }
            Condition condition =
                    relation == Paths.Relation.PARENT ? onParent(path, onPath.operand()) : onPath.operand();
            return new Filter.OnPath(scope.hidden().diverted(path).substring(prefix.length()), condition);
        });
    }

    /** Whether it is false wherever its path leads to nothing. */
    private static boolean findsOnlyValues(Condition condition) {
        if (condition instanceof Condition.Equal equal) {
            return isOrdinary(equal.value());
        }
        return ((Condition.Tests) condition).tests().stream().allMatch(test -> {
            Field operand = test.operand().write() instanceof Slice slice ? slice.field() : null;
            return operand != null
                    && (test.operator().equals("$in")
                            ? StreamSupport.stream(operand.array().spliterator(), false)
                                    .allMatch(Masking::isOrdinary)
                            : FIND_VALUES.contains(test.operator()) && isOrdinary(operand));
        });
    }

    /** Not null, and neither of the two keys that every value compares with. */
    private static boolean isOrdinary(Field value) {
        return Field.fixedSize(value.type()) != 0;
    }

    private Condition onParent(String path, Condition condition) {
        if (condition instanceof Condition.Equal equal) {
            requireScalar(path, equal.value());
            return condition;
        }
        return new Condition.Tests(((Condition.Tests) condition)
                .tests().stream()
                        .map(test ->
                                new Condition.Test(test.operator(), onParent(path, test.operator(), test.operand())))
                        .toList());
    }

    private Part onParent(String path, String operator, Part operand) {
        if (operand instanceof Filter ofElements) {
            return filter(ofElements, path + ".");
        }
        if (operand instanceof Condition inner) {
            return onParent(path, inner);
        }
        Field literal =
                operand instanceof Part.Value value && value.write() instanceof Slice slice ? slice.field() : null;
        if (literal != null && COMPARE.contains(operator)) {
            requireScalar(path, literal);
        } else if (literal != null && COMPARE_EACH.contains(operator)) {
            literal.array().forEach(each -> requireScalar(path, each));
        } else if (!SEE_THE_OUTSIDE.contains(operator)) {
            throw Unsafe.holdsHidden("it uses " + operator + " on", path);
        }
        return operand;
    }

    /** Comparing a document with a value of another type does not look inside it. */
    private static void requireScalar(String path, Field value) {
        if (value.type() == Field.DOCUMENT
                || (value.type() == Field.ARRAY && value.array().first() != null)) {
            throw Unsafe.holdsHidden("it compares the whole of", path);
        }
    }
}
