package dev.mongogate.core.rows;

import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.bson.BsonValue;

/**
 * Which documents a grant covers. It is kept to what the gate can work out exactly itself, and has no negation, so making
 * one of its conditions true never makes it false.
 */
public sealed interface RowFilter {

    record All(List<RowFilter> parts) implements RowFilter {
        public static final RowFilter EVERYTHING = new All(List.of());
    }

    record Any(List<RowFilter> parts) implements RowFilter {
        public static final RowFilter NOTHING = new Any(List.of());
    }

    /** The operator is {@code $in}, with any number of values, or a range with one. */
    record Condition(String path, String operator, List<BsonValue> values) implements RowFilter {
        public boolean isEquality() {
            return !isRange() && values.size() == 1;
        }

        public boolean isRange() {
            return !operator.equals("$in");
        }

        /** Of a document, which must have no array on the way: one with two tenants would belong to both. */
        public boolean holdsOf(BsonDocument document) {
            BsonValue value = document;
            for (String segment : Paths.split(path)) {
                if (value.isArray()) {
                    return false;
                }
                value = value instanceof BsonDocument holder ? holder.get(segment, BsonNull.VALUE) : BsonNull.VALUE;
            }
            BsonValue found = value;
            if (!isRange()) {
                return values.stream().anyMatch(each -> Scalars.equal(each, found));
            }
            Integer order = Scalars.compare(found, values.get(0));
            return order != null && (order == 0 ? operator.endsWith("e") : (order > 0) == operator.startsWith("$gt"));
        }
    }

    static RowFilter all(List<RowFilter> parts) {
        List<RowFilter> flat = parts.stream()
                .flatMap(part -> part.conjuncts().stream())
                .distinct()
                .toList();
        return flat.contains(Any.NOTHING) ? Any.NOTHING : flat.size() == 1 ? flat.get(0) : new All(flat);
    }

    static RowFilter any(List<RowFilter> parts) {
        List<RowFilter> flat = parts.stream()
                .flatMap(part -> part instanceof Any inner ? inner.parts.stream() : Stream.of(part))
                .distinct()
                .toList();
        return flat.contains(All.EVERYTHING) ? All.EVERYTHING : flat.size() == 1 ? flat.get(0) : new Any(flat);
    }

    /** What must all hold. */
    default List<RowFilter> conjuncts() {
        return this instanceof All all ? all.parts : List.of(this);
    }

    default Stream<Condition> conditions() {
        return this instanceof Condition condition
                ? Stream.of(condition)
                : (this instanceof All all ? all.parts : ((Any) this).parts)
                        .stream().flatMap(RowFilter::conditions);
    }

    /** Whether it is sure to hold, given the conditions that are. */
    default boolean holds(Predicate<Condition> sure) {
        if (this instanceof Condition condition) {
            return sure.test(condition);
        }
        return this instanceof All all
                ? all.parts.stream().allMatch(part -> part.holds(sure))
                : ((Any) this).parts.stream().anyMatch(part -> part.holds(sure));
    }

    /** Whether a document that matched is sure to match after a change that makes some conditions true and may spoil others. */
    default boolean survives(Predicate<Condition> madeTrue, Predicate<Condition> touched) {
        if (this instanceof Condition condition) {
            return !touched.test(condition) || madeTrue.test(condition);
        }
        List<RowFilter> parts = this instanceof All all ? all.parts : ((Any) this).parts;
        return holds(madeTrue) || parts.stream().allMatch(part -> part.survives(madeTrue, touched));
    }
}
