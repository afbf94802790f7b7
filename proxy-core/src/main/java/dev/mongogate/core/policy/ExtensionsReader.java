package dev.mongogate.core.policy;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.UserLimits;
import dev.mongogate.core.roles.Guards;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RowsReader;
import dev.mongogate.core.text.ExtendedJson;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.Times;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Set;
import org.bson.BsonArray;
import org.bson.BsonDateTime;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/** Reads the keys that MongoDB does not have: patterns, {@code rows}, {@code hide}, {@code limits} and {@code until}. */
final class ExtensionsReader {
    private static final List<String> LIMITS =
            List.of("commandsPerSecond", "connections", "maxTimeMS", "javascript", "unfilteredWrites");
    private static final int MAX_RATE = 1_000_000_000;

    private ExtensionsReader() {}

    static boolean isPattern(Section resource) {
        return resource.has("dbPattern") || resource.has("collectionPattern");
    }

    static Resource pattern(Section resource) {
        boolean ofDatabases = resource.has("dbPattern");
        boolean ofCollections = resource.has("collectionPattern");
        String dbKey = ofDatabases ? "dbPattern" : "db";
        String collectionKey = ofCollections ? "collectionPattern" : "collection";
        if (!resource.mapping().entries().keySet().equals(Set.of(dbKey, collectionKey))) {
            throw new Problems.Mistake(
                    resource.line(),
                    "a resource with a pattern has one of db and dbPattern, and one of collection and collectionPattern; \"\" stands for all");
        }
        String db = resource.text(dbKey);
        String collection = resource.text(collectionKey);
        if ((ofDatabases && db.isEmpty()) || (ofCollections && collection.isEmpty())) {
            throw new Problems.Mistake(resource.line(), "a pattern cannot be empty; \"*\" matches every name");
        }
        // With a letter for each star, it must be a name that a privilege can have.
        Privilege.resourceFromBson(
                Resource.of(db.replace('*', 'x'), collection.replace('*', 'x')).toBson());
        if (!Namespaces.isOrdinary(db) || collection.startsWith("system.")) {
            throw new Problems.Mistake(
                    resource.line(),
                    "a pattern never matches a system collection, admin, local or config; name it without one");
        }
        for (String key : List.of("dbPattern", "collectionPattern")) {
            if (resource.has(key) && resource.text(key).matches("(?s)\\^.*|.*(\\.\\*|[?%\\[]).*|[^*]*")) {
                resource.problems()
                        .warn(
                                resource.require(key).line(),
                                "in " + key
                                        + " only * is special, and stands for any run of characters; all else matches itself");
            }
        }
        return Resource.pattern(db, ofDatabases, collection, ofCollections);
    }

    static boolean isRestricted(Section privilege) {
        return privilege.has("rows") || privilege.has("hide");
    }

    static Extensions.RestrictedGrant restricted(Section entry, Name role, Privilege privilege) {
        Resource resource = privilege.resource();
        if (List.of(Resource.Kind.CLUSTER, Resource.Kind.ANY_RESOURCE, Resource.Kind.BUCKETS)
                        .contains(resource.kind())
                || !resource.isNormalCollection()
                || Namespaces.isReserved(resource.db())) {
            throw new Problems.Mistake(
                    entry.line(), "rows and hide are for ordinary collections, which " + resource + " is not");
        }
        BsonDocument rows = new BsonDocument();
        if (entry.has("rows")) {
            Section filter = entry.child(entry.require("rows"), "\"rows\"");
            rows = entry.document("rows");
            checkRows(filter, rows);
        }
        if (entry.has("hide") && entry.items("hide").isEmpty()) {
            throw new Problems.Mistake(
                    entry.require("hide").line(), "\"hide\" is empty; leave it out if that is meant");
        }
        List<String> hide = entry.each("hide", ExtensionsReader::hiddenPath);
        ActionSet unusable = Guards.unusable(privilege.actions());
        if (!unusable.isEmpty()) {
            entry.problems()
                    .warn(
                            entry.line(),
                            (privilege.actions().contains(Action.ANY_ACTION) ? "most of anyAction" : unusable)
                                    + " cannot be held to some rows or fields, and will be refused");
        }
        return new Extensions.RestrictedGrant(role, privilege, rows, hide);
    }

    static UserLimits limits(Section role) {
        if (!role.has("limits")) {
            return UserLimits.NONE;
        }
        Section limits = role.child(role.require("limits"), "\"limits\"");
        limits.allowOnly(LIMITS, Set.of());
        return new UserLimits(
                number(limits, "commandsPerSecond"),
                number(limits, "connections"),
                number(limits, "maxTimeMS"),
                !limits.has("javascript") || limits.flag("javascript"),
                !limits.has("unfilteredWrites") || limits.flag("unfilteredWrites"));
    }

    /** {@link Instant#MAX} for none. As with any key of a reference to a role, one without a value is passed over. */
    static Instant endOfRole(Node reference, Section holder) {
        Node end = reference instanceof Node.Mapping mapping ? mapping.get("until") : null;
        if (end instanceof Node.Scalar value && (value.isNull() || value.text().isEmpty())) {
            holder.problems().warn(end.line(), "\"until\" has no value, so the role never ends");
            return Instant.MAX;
        }
        return end == null ? Instant.MAX : until(holder.child(reference, "a role"));
    }

    static Instant until(Section holder) {
        Node node = holder.require("until");
        try {
            BsonValue value =
                    BsonDocument.parse("{v: " + ExtendedJson.of(node) + "}").get("v");
            return value instanceof BsonDateTime date
                            && (!(node instanceof Node.Scalar call) || Times.hasZone(call.text()))
                    ? Instant.ofEpochMilli(date.getValue())
                    : Times.parseZoned(holder.text("until")).truncatedTo(ChronoUnit.MILLIS);
        } catch (DateTimeException | org.bson.json.JsonParseException e) {
            throw new Problems.Mistake(
                    node.line(),
                    "\"until\" must be a time with a zone, such as 2027-01-31T18:00:00Z or 2027-01-31T19:00+01:00");
        }
    }

    /** Each key by itself, so that a mistake gets its own line. */
    private static void checkRows(Section filter, BsonDocument rows) {
        if (rows.isEmpty()) {
            filter.problems().attempt(filter.line(), filter.owner(), () -> RowsReader.read(rows, new BsonDocument()));
        }
        filter.mapping()
                .entries()
                .forEach((key, entry) -> filter.problems().attempt(entry.line(), filter.owner(), () -> {
                    requireTypedValues(entry.value());
                    if (key.startsWith("$")
                            && entry.value() instanceof Node.Items clauses
                            && clauses.items().stream().allMatch(Node.Mapping.class::isInstance)) {
                        clauses.items()
                                .forEach(clause -> checkRows(
                                        filter.child(clause, key), BsonDocument.parse(ExtendedJson.of(clause))));
                        return RowsReader.read(
                                new BsonDocument(
                                        key,
                                        new BsonArray(clauses.items().stream()
                                                .map(each -> BsonDocument.parse("{a: 1}"))
                                                .toList())),
                                new BsonDocument());
                    }
                    return RowsReader.read(new BsonDocument(key, rows.get(key)), new BsonDocument());
                }));
    }

    /** A forgotten value would match documents without the field, and a bare date would be compared as text. */
    private static void requireTypedValues(Node node) {
        if (node instanceof Node.Scalar scalar && scalar.plain()) {
            if (scalar.text().isEmpty()) {
                throw new Problems.Mistake(node.line(), "rows: a value is missing; write null if that is meant");
            }
            if (scalar.text().matches("\\d{4}-\\d\\d-\\d\\d([T ].*)?")) {
                throw new Problems.Mistake(
                        node.line(),
                        "rows: write a date as {$date: \"2027-01-31T00:00:00Z\"}, or put it in quotes if the field is text");
            }
            if (scalar.text().matches("\\$\\$?(?i:user).*")) {
                throw new Problems.Mistake(
                        node.line(), "rows: write an attribute as {$user: PATH}, or put this in quotes if it is text");
            }
        } else if (node instanceof Node.Mapping mapping && mapping.get("$date") == null) {
            mapping.entries().values().forEach(entry -> requireTypedValues(entry.value()));
        } else if (node instanceof Node.Items list && !list.items().stream().allMatch(Node.Mapping.class::isInstance)) {
            list.items().forEach(ExtensionsReader::requireTypedValues);
        }
    }

    private static String hiddenPath(Node node) {
        String path = Paths.checked(Section.text(node, "a hidden field"));
        if (Paths.relation(path, "_id") == Paths.Relation.INSIDE) {
            throw new Problems.Mistake(node.line(), "_id cannot be hidden");
        }
        if (path.contains("*") || path.contains(",")) {
            throw new Problems.Mistake(
                    node.line(), "hide takes a list of whole paths, such as [card, ship.street], without patterns");
        }
        return path;
    }

    private static int number(Section limits, String key) {
        if (!limits.has(key)) {
            return UserLimits.UNLIMITED;
        }
        String text = limits.text(key);
        if (!text.matches("[1-9]\\d{0,9}") || Long.parseLong(text) > MAX_RATE) {
            throw new Problems.Mistake(
                    limits.require(key).line(),
                    "\"" + key + "\" must be a whole number from 1 to " + MAX_RATE + "; leave it out for no limit");
        }
        return Integer.parseInt(text);
    }
}
