package dev.mongogate.core.rows;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.bson.BsonType;
import org.bson.BsonValue;

/**
 * Which documents a grant covers. It is kept to what the gate can work out exactly itself, and only single conditions
 * are negated, so making one of its conditions true never makes it false.
 */
public sealed interface RowFilter {

    record All(List<RowFilter> parts) implements RowFilter {
        public static final RowFilter EVERYTHING = new All(List.of());
    }

    record Any(List<RowFilter> parts) implements RowFilter {
        public static final RowFilter NOTHING = new Any(List.of());
    }

    /**
     * The operator is {@code $in} or {@code $nin}, with any number of values; a range, with one; or {@code $exists}, with a boolean.
     * Until a request's values are put in, a value may be a {@code $context} reference.
     */
    record Condition(String path, String operator, List<BsonValue> values) implements RowFilter {
        /** What is found where a document has no such field. */
        public static final BsonValue ABSENT = new BsonDocument("absent", BsonBoolean.TRUE);

        public boolean isEquality() {
            return operator.equals("$in") && values.size() == 1;
        }

        public boolean isRange() {
            return operator.startsWith("$gt") || operator.startsWith("$lt");
        }

        /** Whether it is sure to hold of what is at its path. Any document or array may stand for another, since none is looked into. */
        public boolean holdsOf(BsonValue there) {
            if (operator.equals("$exists")) {
                return values.get(0).asBoolean().getValue() != ABSENT.equals(there);
            }
            BsonValue found = ABSENT.equals(there) ? BsonNull.VALUE : there;
            if (isRange()) {
                Integer order = Scalars.compare(found, values.get(0));
                return order != null
                        && (order == 0 ? operator.endsWith("e") : (order > 0) == operator.startsWith("$gt"));
            }
            boolean among = values.stream().anyMatch(each -> Scalars.equal(each, found));
            // A server may take a symbol for a string, and undefined for null.
            boolean doubtful = found.isArray() || found.isSymbol() || found.getBsonType() == BsonType.UNDEFINED;
            return operator.equals("$in") ? among : !among && !doubtful;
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

    /** The values that it fixes by equality, but for null, which an absent field has too. */
    default Map<String, BsonValue> equalities() {
        Map<String, BsonValue> fixed = new LinkedHashMap<>();
        for (RowFilter part : conjuncts()) {
            if (part instanceof Condition condition
                    && condition.isEquality()
                    && !condition.values.get(0).isNull()) {
                fixed.put(condition.path, condition.values.get(0));
            }
        }
        return fixed;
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
