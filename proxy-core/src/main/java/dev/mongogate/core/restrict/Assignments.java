package dev.mongogate.core.restrict;

import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RowFilter;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/** What a write does to each path: gives it a value that is known here, or changes it in some other way. */
final class Assignments {
    private final Map<String, BsonValue> known = new LinkedHashMap<>();
    private final List<String> unknown = new ArrayList<>();

    void set(String path, BsonValue value) {
        known.put(path, value);
    }

    void change(String path) {
        unknown.add(path);
    }

    Stream<String> paths() {
        return Stream.concat(known.keySet().stream(), unknown.stream());
    }

    boolean touches(RowFilter.Condition condition) {
        return paths().anyMatch(path -> overlaps(path, condition));
    }

    /** Whether just one assignment bears on the condition, and makes it hold. */
    boolean makesTrue(RowFilter.Condition condition) {
        List<String> bearing = paths().filter(path -> overlaps(path, condition)).toList();
        String path = bearing.size() == 1 ? bearing.get(0) : "";
        BsonValue value = known.get(path);
        if (value == null || !(condition.path() + ".").startsWith(path + ".")) {
            return false;
        }
        String[] segments = Paths.split(path);
        for (int i = segments.length - 1; i >= 0; i--) {
            value = new BsonDocument(segments[i], value);
        }
        return condition.holdsOf(value.asDocument());
    }

    private static boolean overlaps(String path, RowFilter.Condition condition) {
        return Paths.relation(path, condition.path()) != Paths.Relation.APART;
    }
}
