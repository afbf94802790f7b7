package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.query.Condition;
import dev.mongogate.core.query.Filter;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RowFilter;
import dev.mongogate.core.rows.RowQueries;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** What a write's filter says that each of its documents has. A server begins an upsert's new document with those values. */
final class Equalities {
    private static final Set<String> GIVE_NO_VALUE = Set.of("$ne", "$nin", "$exists");

    final Assignments certain = new Assignments();

    /** Servers differ in what else they take from a filter, so any other mention of a path leaves its value unknown. */
    final Assignments mentioned = new Assignments();

    /** The paths that must have the one value of an {@code $in}. */
    private final Map<String, Field> listedAlone = new HashMap<>(0);

    Equalities(Filter filter) {
        collect(filter, true);
    }

    /**
     * Also takes {@code {$in: [value]}} for an equality, where the value meets a condition of the rows. Nothing else may mention the path,
     * so that the new document has that value or none, however a server reads the list.
     */
    static Equalities ofUpsert(Filter filter, RowFilter rows) {
        Equalities found = new Equalities(filter);
        rows.conditions().forEach(condition -> {
            Field value = found.listedAlone.get(condition.path());
            if (value != null && isScalarThatMeets(value, condition) && found.mentionsOf(condition.path()) == 1) {
                found.certain.set(condition.path(), value);
            }
        });
        return found;
    }

    /**
     * The row filter as it is to stand beside this filter. An equality that both have is sent once, since an upsert fails
     * otherwise, and a mongos of 4.2 then finds no shard key.
     */
    BsonDocument rowsBeside(AccessScope scope) {
        List<RowFilter> parts = scope.rows().conjuncts();
        if (parts.stream().noneMatch(this::repeats)) {
            return scope.query();
        }
        return parts.stream()
                .map(part ->
                        repeats(part) ? RowQueries.withoutEquality((RowFilter.Condition) part) : RowQueries.query(part))
                .reduce(new BsonDocument(), Filters::join);
    }

    /** The row filter's equalities that this filter does not repeat. */
    BsonDocument addedBy(RowFilter rows) {
        BsonDocument added = new BsonDocument();
        added.putAll(RowFilter.all(
                        rows.conjuncts().stream().filter(part -> !repeats(part)).toList())
                .equalities());
        return added;
    }

    /** A null below another path does not follow from that one's value, which may be just one element of an array. */
    private boolean repeats(RowFilter part) {
        return part instanceof RowFilter.Condition equality
                && equality.isEquality()
                && certain.makesTrue(equality)
                && (!equality.values().get(0).isNull() || certain.paths().anyMatch(equality.path()::equals));
    }

    boolean contradict(RowFilter rows) {
        return rows.conjuncts().stream()
                .anyMatch(part -> part instanceof RowFilter.Condition equality
                        && equality.isEquality()
                        && (certain.touches(equality) ? !certain.makesTrue(equality) : listsAnother(equality)));
    }

    private boolean listsAnother(RowFilter.Condition equality) {
        Field listed = listedAlone.get(equality.path());
        return listed != null && !isScalarThatMeets(listed, equality);
    }

    private static boolean isScalarThatMeets(Field value, RowFilter.Condition condition) {
        return value.contents() == null && condition.holdsOf(value.toValue());
    }

    /** The value that a new document is to have at a condition's path, if one is known that meets it. */
    @Nullable
    BsonValue valueThatMeets(RowFilter.Condition condition, RowFilter rows, Map<String, BsonValue> stamps) {
        if (certain.touches(condition) || mentioned.touches(condition)) {
            return certain.valueThatMeets(condition);
        }
        BsonValue stamp = stamps.get(condition.path());
        if (stamp != null
                && rows.conditions()
                        .noneMatch(other -> Paths.relation(other.path(), condition.path()) != Paths.Relation.APART
                                && !other.holdsOf(stamp))) {
            return condition.holdsOf(stamp) ? stamp : null;
        }
        List<RowFilter.Condition> bearing = rows.conditions()
                .filter(other -> Paths.relation(other.path(), condition.path()) != Paths.Relation.APART)
                .distinct()
                .toList();
        List<RowFilter.Condition> fixing = bearing.stream()
                .filter(other -> other.isEquality() && rows.conjuncts().contains(other))
                .toList();
        BsonValue value = fixing.size() == 1 && fixing.get(0).path().equals(condition.path())
                ? fixing.get(0).values().get(0)
                : (bearing.equals(List.of(condition)) && rows.conjuncts().contains(condition))
                                || bearing.stream()
                                        .noneMatch(other -> other.operator().equals("$in"))
                        ? RowFilter.Condition.ABSENT
                        : null;
        return value != null && condition.holdsOf(value) ? value : null;
    }

    private void collect(Filter filter, boolean sure) {
        for (Filter.Clause clause : filter.clauses()) {
            if (clause instanceof Filter.Logical logical) {
                logical.parts()
                        .forEach(part -> collect(part, sure && logical.key().equals("$and")));
            } else if (clause instanceof Filter.OnPath onPath && !givesNoValue(onPath.operand())) {
                mentioned.change(onPath.key());
                Field equal = sure ? equalValue(onPath.operand()) : null;
                if (equal != null) {
                    certain.set(onPath.key(), equal);
                }
                Field listed = sure ? onlyListedValue(onPath.operand()) : null;
                if (listed != null) {
                    listedAlone.put(onPath.key(), listed);
                }
            }
        }
    }

    private long mentionsOf(String path) {
        return mentioned
                .paths()
                .filter(other -> Paths.relation(other, path) != Paths.Relation.APART)
                .count();
    }

    private static @Nullable Field onlyListedValue(Condition condition) {
        if (condition instanceof Condition.Tests all
                && all.tests().size() == 1
                && all.tests().get(0).operator().equals("$in")
                && all.tests().get(0).operand().write() instanceof Slice list
                && list.field().type() == Field.ARRAY) {
            Field first = list.field().array().first();
            return first == null || first.next() != null || first.type() == Field.REGEX ? null : first;
        }
        return null;
    }

    private static boolean givesNoValue(Condition condition) {
        return condition instanceof Condition.Tests all
                && all.tests().stream().allMatch(test -> GIVE_NO_VALUE.contains(test.operator()));
    }

    private static @Nullable Field equalValue(Condition condition) {
        if (condition instanceof Condition.Equal equal) {
            return equal.value().type() == Field.REGEX ? null : equal.value();
        }
        for (Condition.Test test : ((Condition.Tests) condition).tests()) {
            if (test.operator().equals("$eq") && test.operand().write() instanceof Slice slice) {
                return slice.field();
            }
        }
        return null;
    }
}
