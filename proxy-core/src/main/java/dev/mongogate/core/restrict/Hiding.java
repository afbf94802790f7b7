package dev.mongogate.core.restrict;

import dev.mongogate.core.model.Mask;
import dev.mongogate.core.query.Stage;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RowQueries;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;

/** The stages that make stored documents into what their user sees. */
record Hiding(Hidden hidden, Masks masks) {
    /**
     * @param prefixes where the documents lie: each is empty, or ends with a dot
     * @param others the paths beside them that are to stay
     */
    List<Stage> stages(List<String> prefixes, List<String> others) {
        BsonDocument inclusion = new BsonDocument();
        BsonDocument exclusion = new BsonDocument();
        Map<String, Mask> masked = new TreeMap<>();
        List<String> shown = hidden.shown();
        for (String prefix : prefixes) {
            (shown == null ? List.<String>of() : shown).forEach(path -> inclusion.put(prefix + path, new BsonInt32(1)));
            hidden.paths().forEach(path -> exclusion.put(prefix + path, new BsonInt32(0)));
            hidden.masks().forEach((path, mask) -> masked.put(prefix + path, mask));
        }
        BsonDocument computed = parents(Stream.concat(inclusion.keySet().stream(), exclusion.keySet().stream()));
        computed.putAll(masks.fields(masked));
        if (shown != null) {
            others.forEach(path -> inclusion.put(path, new BsonInt32(1)));
        }
        return Stream.of(
                        inclusion.isEmpty() ? null : new Stage("$project", inclusion),
                        exclusion.isEmpty() ? null : new Stage("$project", exclusion),
                        computed.isEmpty() ? null : new Stage("$addFields", computed))
                .filter(Objects::nonNull)
                .toList();
    }

    /**
     * A server moves a filter on {@code ship.0.street} ahead of a stage that removes {@code ship.street}, taking them for
     * different fields. So each parent is then computed anew, as itself, which nothing that reads it can be moved ahead of.
     */
    private static BsonDocument parents(Stream<String> paths) {
        BsonDocument parents = new BsonDocument();
        paths.filter(path -> path.contains("."))
                .map(path -> Paths.split(path)[0])
                .forEach(name -> parents.put(
                        name,
                        RowQueries.call(
                                "$ifNull", new BsonString("$$ROOT." + name), new BsonString("$$ROOT." + name))));
        return parents;
    }
}
