package dev.mongogate.core.roles;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Glob;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonRegularExpression;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Which names a caller sees in listings: those on which it has any action that is not denied. */
public final class Visibility {
    private static final ActionSet LISTING = ActionSet.of(Action.LIST_COLLECTIONS);
    private static final BsonDocument ANY_NAME = name("$exists", BsonBoolean.TRUE);

    private final List<Privilege> granted;
    private final List<Privilege> denied;

    public Visibility(Caller caller) {
        this.granted = Stream.concat(
                        caller.privileges().stream(),
                        caller.extensions()
                                .flatMap(each -> each.restricted().stream())
                                .map(Extensions.RestrictedGrant::privilege))
                .toList();
        this.denied = caller.extensions()
                .flatMap(each -> each.denials().stream())
                .map(Extensions.Denial::privilege)
                .toList();
    }

    public boolean seesDatabase(String db) {
        return granted.stream()
                .filter(grant -> grant.resource().reachesDatabase(db))
                .map(Privilege::actions)
                .distinct()
                .anyMatch(actions ->
                        cancelling(actions).noneMatch(each -> each.isWholeDatabase() && each.reachesDatabase(db)));
    }

    /** A query on {@code name} that keeps the visible databases. */
    public BsonDocument databaseFilter() {
        return visible(
                resource -> resource.kind() != Resource.Kind.CLUSTER, Resource::isWholeDatabase, Visibility::databases);
    }

    /** A query on {@code name} that keeps the visible collections of a database. */
    public BsonDocument collectionFilter(String db) {
        return visible(
                resource -> resource.reachesDatabase(db),
                resource -> resource.reachesDatabase(db),
                resource -> collections(resource, db));
    }

    /** Grants of the same actions are cancelled by the same denials, so those are written once for all of them. */
    private BsonDocument visible(
            Predicate<Resource> grantCounts, Predicate<Resource> denialCounts, Function<Resource, BsonDocument> names) {
        Map<ActionSet, List<Resource>> byActions = granted.stream()
                .filter(grant -> grantCounts.test(grant.resource()))
                .collect(Collectors.groupingBy(
                        Privilege::actions,
                        LinkedHashMap::new,
                        Collectors.mapping(Privilege::resource, Collectors.toList())));
        Map<List<Resource>, List<Resource>> byDenials = new LinkedHashMap<>();
        byActions.forEach((actions, resources) -> byDenials
                .computeIfAbsent(cancelling(actions).filter(denialCounts).toList(), absent -> new ArrayList<>())
                .addAll(resources));
        return either(byDenials.entrySet().stream()
                .map(each -> except(
                        either(each.getValue().stream().map(names)),
                        each.getKey().stream().map(names))));
    }

    /** For one who may list all: a query that leaves out the databases whose listing is denied; null if there are none. */
    public @Nullable BsonDocument undeniedDatabases() {
        return none(cancelling(LISTING).filter(Resource::isWholeDatabase).map(Visibility::databases));
    }

    public @Nullable BsonDocument undeniedCollections(String db) {
        return none(cancelling(LISTING).filter(each -> each.reachesDatabase(db)).map(each -> collections(each, db)));
    }

    /** The resources on which all of these actions are denied. */
    private Stream<Resource> cancelling(ActionSet actions) {
        return denied.stream()
                .filter(denial -> denial.resource().kind() != Resource.Kind.CLUSTER
                        && denial.actions().containsAll(actions))
                .map(Privilege::resource);
    }

    private static BsonDocument databases(Resource resource) {
        if (resource.onlyDatabase() != null) {
            return name("$in", Documents.strings(List.of(resource.db())));
        }
        BsonDocument others = name(
                "$nin",
                Documents.strings(Stream.of(Namespaces.ADMIN, "local", "config")
                        .filter(db -> resource.isPattern() || !resource.reachesDatabase(db))
                        .toList()));
        return resource.hasDatabasePattern()
                ? both(others, new BsonDocument("name", Glob.regex(resource.db())))
                : others;
    }

    private static BsonDocument collections(Resource resource, String db) {
        BsonDocument normal =
                name("$not", new BsonRegularExpression(db.equals("local") ? "^(system|replset)\\." : "^system\\."));
        String collection = resource.collection();
        return switch (resource.kind()) {
            case ANY_RESOURCE, CLUSTER -> ANY_NAME;
            case ALL_DATABASES, DATABASE, DATABASE_PATTERN, COLLECTION_NAME, COLLECTION ->
                collection.isEmpty() ? normal : name("$in", Documents.strings(List.of(collection)));
            case COLLECTION_PATTERN, BOTH_PATTERNS -> both(normal, new BsonDocument("name", Glob.regex(collection)));
            case BUCKETS ->
                collection.isEmpty()
                        ? new BsonDocument("name", new BsonRegularExpression("^system\\.buckets\\."))
                        : name("$in", Documents.strings(List.of(Resource.BUCKETS_PREFIX + collection)));
        };
    }

    /** Plain names are gathered into one list, and so are patterns beside the same condition, since there may be thousands. */
    private static BsonDocument either(Stream<BsonDocument> queries) {
        BsonArray names = new BsonArray();
        BsonArray clauses = new BsonArray();
        Map<BsonValue, BsonArray> patterns = new LinkedHashMap<>();
        queries.distinct().forEach(query -> {
            if (query.get("name") instanceof BsonDocument test && test.get("$in") instanceof BsonArray listed) {
                names.addAll(listed);
            } else if (query.get("$and") instanceof BsonArray two
                    && two.get(1).asDocument().get("name") instanceof BsonRegularExpression pattern) {
                patterns.computeIfAbsent(two.get(0), absent -> new BsonArray()).add(pattern);
            } else {
                clauses.add(query);
            }
        });
        patterns.forEach((condition, all) -> clauses.add(both(condition.asDocument(), name("$in", all))));
        clauses.add(name("$in", names));
        return clauses.size() == 1 ? clauses.get(0).asDocument() : new BsonDocument("$or", clauses);
    }

    private static BsonDocument except(BsonDocument query, Stream<BsonDocument> exceptions) {
        BsonDocument rest = none(exceptions);
        return rest == null ? query : both(query, rest);
    }

    private static @Nullable BsonDocument none(Stream<BsonDocument> queries) {
        List<BsonDocument> all = queries.toList();
        return all.isEmpty() ? null : new BsonDocument("$nor", new BsonArray(List.of(either(all.stream()))));
    }

    private static BsonDocument both(BsonDocument one, BsonDocument other) {
        return new BsonDocument("$and", new BsonArray(List.of(one, other)));
    }

    private static BsonDocument name(String operator, BsonValue operand) {
        return new BsonDocument("name", new BsonDocument(operator, operand));
    }
}
