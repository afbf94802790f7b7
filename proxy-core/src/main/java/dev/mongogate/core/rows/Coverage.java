package dev.mongogate.core.rows;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.bson.BsonBoolean;
import org.bson.BsonDateTime;
import org.bson.BsonDouble;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Whether one row filter covers every document that another does. A reference to an attribute or a context is a value like any other. */
public enum Coverage {
    COVERS,
    /** There is a document that it leaves out. */
    FALLS_SHORT,
    /** Neither was found. */
    UNDECIDED;

    private static final int MAX_CASES = 4096;

    public static Coverage of(RowFilter wide, RowFilter narrow) {
        if (wide.equals(narrow) || narrow.conjuncts().containsAll(wide.conjuncts())) {
            return COVERS;
        }
        List<List<RowFilter.Condition>> cases = cases(narrow);
        if (cases == null) {
            return UNDECIDED;
        }
        List<List<RowFilter.Condition>> open = cases.stream()
                .filter(known -> !wide.holds(wanted -> follows(wanted, known)))
                .toList();
        return open.isEmpty()
                ? COVERS
                : open.stream().anyMatch(known -> hasExampleOutside(known, wide)) ? FALLS_SHORT : UNDECIDED;
    }

    /** The ways in which a document can match, each as the conditions that then hold. Null if there are too many. */
    private static @Nullable List<List<RowFilter.Condition>> cases(RowFilter filter) {
        if (filter instanceof RowFilter.Condition condition) {
            return !condition.operator().equals("$in")
                    ? List.of(List.of(condition))
                    : condition.values().stream()
                            .map(value -> List.of(new RowFilter.Condition(condition.path(), "$in", List.of(value))))
                            .toList();
        }
        boolean all = filter instanceof RowFilter.All;
        List<List<RowFilter.Condition>> found = new ArrayList<>(all ? List.of(List.of()) : List.of());
        for (RowFilter part : all ? filter.conjuncts() : ((RowFilter.Any) filter).parts()) {
            List<List<RowFilter.Condition>> own = cases(part);
            if (own == null || (all ? (long) found.size() * own.size() : found.size() + own.size()) > MAX_CASES) {
                return null;
            }
            if (all) {
                found = found.stream()
                        .flatMap(one -> own.stream()
                                .map(other -> Stream.concat(one.stream(), other.stream())
                                        .toList()))
                        .toList();
            } else {
                found.addAll(own);
            }
        }
        return found;
    }

    /** A field may be an array, so a value that it has says nothing of those that it has not. */
    private static boolean follows(RowFilter.Condition wanted, List<RowFilter.Condition> known) {
        List<RowFilter.Condition> there =
                known.stream().filter(each -> each.path().equals(wanted.path())).toList();
        if (wanted.operator().equals("$nin")) {
            return wanted.values().stream()
                    .allMatch(value -> there.stream()
                            .anyMatch(each -> each.operator().equals("$nin")
                                    ? each.values().stream().anyMatch(other -> Scalars.equal(value, other))
                                    : each.equals(absent(each)) && !value.isNull()));
        }
        return there.stream().anyMatch(each -> {
            BsonValue value =
                    each.values().isEmpty() ? BsonNull.VALUE : each.values().get(0);
            if (each.equals(wanted) || wanted.equals(absent(wanted))) {
                return each.equals(wanted);
            }
            if (wanted.operator().equals("$exists")) {
                return each.isRange() || (each.isEquality() && !value.isNull());
            }
            boolean sameWay = each.isRange()
                    && wanted.isRange()
                    && each.operator().charAt(1) == wanted.operator().charAt(1);
            return ((each.isEquality() || sameWay) && wanted.holdsOf(value))
                    || (sameWay
                            && !each.operator().endsWith("e")
                            && Scalars.equal(value, wanted.values().get(0)));
        });
    }

    private static RowFilter.Condition absent(RowFilter.Condition like) {
        return new RowFilter.Condition(like.path(), "$exists", List.of(BsonBoolean.FALSE));
    }

    /** Tries each path by itself with the values that the two filters name, and those beside them. */
    private static boolean hasExampleOutside(List<RowFilter.Condition> known, RowFilter wide) {
        Map<String, BsonValue> example = new HashMap<>();
        List<RowFilter.Condition> all =
                Stream.concat(known.stream(), wide.conditions()).toList();
        for (String path :
                all.stream().map(RowFilter.Condition::path).distinct().toList()) {
            Optional<BsonValue> best = Stream.concat(
                            Stream.of(RowFilter.Condition.ABSENT, BsonNull.VALUE, new BsonString("\0")),
                            all.stream()
                                    .filter(each -> each.path().equals(path))
                                    .flatMap(each -> each.values().stream())
                                    .flatMap(Coverage::near))
                    .filter(value ->
                            known.stream().allMatch(each -> !each.path().equals(path) || each.holdsOf(value)))
                    .min(Comparator.comparingLong(value -> wide.conditions()
                            .filter(each -> each.path().equals(path) && each.holdsOf(value))
                            .count()));
            if (best.isEmpty()) {
                return false;
            }
            example.put(path, best.get());
        }
        return !wide.holds(each -> each.holdsOf(requireNonNull(example.get(each.path()))));
    }

    private static Stream<BsonValue> near(BsonValue value) {
        if (value instanceof BsonDateTime date) {
            return Stream.of(value, new BsonDateTime(date.getValue() + 1), new BsonDateTime(date.getValue() - 1));
        }
        if (!Scalars.isNumber(value)) {
            return Stream.of(value);
        }
        double number = value.asNumber().doubleValue();
        return Stream.of(value, new BsonDouble(Math.nextUp(number)), new BsonDouble(Math.nextDown(number)));
    }
}
