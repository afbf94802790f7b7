package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RowFilter;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** What a write does to each path: gives it a value that is known here, or changes it in some other way. */
final class Assignments {
    private final Map<String, Field> known = new LinkedHashMap<>();
    private final List<Map.Entry<String, Field>> wherePresent = new ArrayList<>(0);
    private final List<String> unknown = new ArrayList<>(0);
    private final List<String> removed = new ArrayList<>(0);
    private final List<String> madeDocuments = new ArrayList<>(0);

    void set(String path, Field value) {
        known.put(path, value);
    }

    /** It gives each place that the path leads to this value, and there may be none. So it spoils no condition that the value meets. */
    void setWherePresent(String path, Field value) {
        wherePresent.add(Map.entry(path, value));
    }

    /** It takes the field away wherever it is. So it spoils no condition that holds of an absent one. */
    void remove(String path) {
        removed.add(path);
    }

    /**
     * It puts a document in the place of each other value within this top-level field. A query finds nothing below an array's
     * number, but a null below a document that lacks the field. So it can spoil a condition against null.
     */
    void makeDocumentsIn(String name) {
        madeDocuments.add(name);
    }

    void change(String path) {
        unknown.add(path);
    }

    /** Null unless it is known. */
    @Nullable
    Field valueAt(String path) {
        return known.get(path);
    }

    /** Also looks into a document that is given to a parent of the path. */
    @Nullable
    Field valueReaching(String path) {
        int dot = path.lastIndexOf('.');
        if (dot < 0 || known.containsKey(path)) {
            return known.get(path);
        }
        Field parent = valueReaching(path.substring(0, dot));
        return parent == null || parent.type() != Field.DOCUMENT
                ? null
                : Values.named(parent.document(), path.substring(dot + 1));
    }

    Stream<String> paths() {
        return Stream.of(known.keySet(), unknown, removed).flatMap(Collection::stream);
    }

    boolean touches(RowFilter.Condition condition) {
        return !bearingOn(condition).isEmpty() || maySpoil(condition);
    }

    boolean makesTrue(RowFilter.Condition condition) {
        return valueThatMeets(condition) != null;
    }

    /** The value that it leaves at the condition's path, if just one assignment bears on that and the value meets it. */
    @Nullable
    BsonValue valueThatMeets(RowFilter.Condition condition) {
        List<String> bearing = bearingOn(condition);
        String path = bearing.size() == 1 ? bearing.get(0) : "";
        Field value = known.get(path);
        return value == null || maySpoil(condition) || !(condition.path() + ".").startsWith(path + ".")
                ? null
                : meeting(condition, path, value);
    }

    private List<String> bearingOn(RowFilter.Condition condition) {
        List<String> bearing = new ArrayList<>(0);
        for (Collection<String> paths : List.of(known.keySet(), unknown)) {
            for (String path : paths) {
                if (overlaps(path, condition)) {
                    bearing.add(path);
                }
            }
        }
        return bearing;
    }

    private boolean maySpoil(RowFilter.Condition condition) {
        for (String path : removed) {
            if (overlaps(path, condition)
                    && !(path.equals(condition.path())
                            && condition.holdsOf(RowFilter.Condition.ABSENT)
                            && bearingOn(condition).isEmpty())) {
                return true;
            }
        }
        for (Map.Entry<String, Field> each : wherePresent) {
            if (overlaps(each.getKey(), condition)
                    && !(each.getKey().equals(condition.path())
                            && meeting(condition, each.getKey(), each.getValue()) != null)) {
                return true;
            }
        }
        return mayLeaveNull(condition);
    }

    private boolean mayLeaveNull(RowFilter.Condition condition) {
        return !madeDocuments.isEmpty()
                && condition.operator().equals("$nin")
                && !condition.holdsOf(RowFilter.Condition.ABSENT)
                && madeDocuments.stream().anyMatch(name -> condition.path().startsWith(name + "."))
                && wherePresent.stream().noneMatch(each -> each.getKey().equals(condition.path()));
    }

    private static @Nullable BsonValue meeting(RowFilter.Condition condition, String path, Field assigned) {
        BsonValue value = Values.below(assigned, Paths.split(condition.path()), Paths.split(path).length);
        return value != null && condition.holdsOf(value) ? value : null;
    }

    private static boolean overlaps(String path, RowFilter.Condition condition) {
        return Paths.relation(path, condition.path()) != Paths.Relation.APART;
    }
}
