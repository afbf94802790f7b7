package dev.mongogate.core.rows;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonValue;

/** Fields that do not exist for someone. None of the paths lies inside another. */
public record Hidden(List<String> paths) {
    public static final Hidden NONE = new Hidden(List.of());

    /** No document is taken to have a field that begins so. If one does, it is a visible field like any other. */
    public static final String ABSENT = "__hidden__";

    public Hidden {
        List<String> all = paths;
        paths = all.stream()
                .filter(path -> all.stream().noneMatch(other -> path.startsWith(other + ".")))
                .distinct()
                .sorted()
                .toList();
    }

    public Hidden and(Hidden other) {
        return other.isEmpty()
                ? this
                : new Hidden(Stream.concat(paths.stream(), other.paths.stream()).toList());
    }

    public boolean isEmpty() {
        return paths.isEmpty();
    }

    public Paths.Relation relation(String path) {
        Paths.Relation found = Paths.Relation.APART;
        for (String hidden : paths) {
            Paths.Relation relation = Paths.relation(path, hidden);
            if (relation == Paths.Relation.INSIDE) {
                return relation;
            }
            found = relation == Paths.Relation.PARENT ? relation : found;
        }
        return found;
    }

    /** For a path inside a hidden field: one that goes the same way, to a field that is not there. */
    public String diverted(String path) {
        String[] segments = Paths.split(path);
        for (String hidden : paths) {
            int end = Paths.end(segments, Paths.split(hidden));
            if (end >= 0) {
                segments[end] = ABSENT + segments[end];
                break;
            }
        }
        return String.join(".", segments);
    }

    /** The projection that takes them out of the documents under a prefix, which is empty or ends with a dot. */
    public BsonDocument exclusion(String prefix) {
        BsonDocument projection = new BsonDocument();
        paths.forEach(path -> projection.append(prefix + path, new BsonInt32(0)));
        return projection;
    }

    /** Takes them out of a value that stands at a path, or of a whole document if that is empty. Says whether it had any. */
    public boolean strip(String path, BsonValue value) {
        boolean found = false;
        if (value instanceof BsonArray elements) {
            for (BsonValue element : elements) {
                found |= strip(path, element);
            }
        } else if (value instanceof BsonDocument document) {
            for (String key : List.copyOf(document.keySet())) {
                String inner = path.isEmpty() ? key : path + "." + key;
                found |= switch (relation(inner)) {
                    case APART -> false;
                    case INSIDE -> document.remove(key) != null;
                    case PARENT -> strip(inner, requireNonNull(document.get(key)));
                };
            }
        }
        return found;
    }
}
