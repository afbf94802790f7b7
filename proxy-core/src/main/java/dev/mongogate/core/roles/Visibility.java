package dev.mongogate.core.roles;

import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonRegularExpression;
import org.bson.BsonValue;

/** Which names a caller sees in listings: those on which the caller has any action at all. */
public final class Visibility {
    private final List<Resource> granted;

    public Visibility(Caller caller) {
        this.granted = caller.privileges().stream().map(Privilege::resource).toList();
    }

    public boolean seesDatabase(String db) {
        return granted.stream().anyMatch(resource -> reaches(resource, db));
    }

    /** A query on {@code name} that keeps the visible databases. */
    public BsonDocument databaseFilter() {
        if (granted.stream().anyMatch(each -> each.db().isEmpty() && each.kind() != Resource.Kind.CLUSTER)) {
            List<String> hidden =
                    Stream.of("local", "config").filter(db -> !seesDatabase(db)).toList();
            return name("$nin", Documents.strings(hidden));
        }
        return name(
                "$in",
                Documents.strings(granted.stream().map(Resource::db).distinct().toList()));
    }

    /** A query on {@code name} that keeps the visible collections of a database. */
    public BsonDocument collectionFilter(String db) {
        Set<BsonDocument> patterns = new LinkedHashSet<>();
        Set<String> names = new LinkedHashSet<>();
        for (Resource resource : granted) {
            if (!reaches(resource, db)) {
                continue;
            }
            switch (resource.kind()) {
                case ANY_RESOURCE, CLUSTER -> patterns.add(name("$exists", BsonBoolean.TRUE));
                case ALL_DATABASES, DATABASE ->
                    patterns.add(name(
                            "$not",
                            new BsonRegularExpression(db.equals("local") ? "^(system|replset)\\." : "^system\\.")));
                case COLLECTION_NAME, COLLECTION -> names.add(resource.collection());
                case BUCKETS -> {
                    if (resource.collection().isEmpty()) {
                        patterns.add(new BsonDocument("name", new BsonRegularExpression("^system\\.buckets\\.")));
                    } else {
                        names.add(Resource.BUCKETS_PREFIX + resource.collection());
                    }
                }
            }
        }
        patterns.add(name("$in", Documents.strings(names)));
        return new BsonDocument("$or", new BsonArray(List.copyOf(patterns)));
    }

    private static boolean reaches(Resource resource, String db) {
        return switch (resource.kind()) {
            case CLUSTER -> false;
            case ANY_RESOURCE, COLLECTION_NAME -> true;
            case ALL_DATABASES -> !Namespaces.isReserved(db);
            case DATABASE, COLLECTION, BUCKETS ->
                resource.db().isEmpty() || resource.db().equals(db);
        };
    }

    private static BsonDocument name(String operator, BsonValue operand) {
        return new BsonDocument("name", new BsonDocument(operator, operand));
    }
}
