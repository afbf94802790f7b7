package dev.mongogate.core.policy;

import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.UserLimits;
import dev.mongogate.core.text.ExtendedJson;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.Times;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Set;
import org.bson.BsonDateTime;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/** Reads the keys that MongoDB does not have: patterns, {@code limits} and {@code until}. */
final class ExtensionsReader {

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
                                Warning.NOT_A_WILDCARD,
                                resource.require(key).line(),
                                "in " + key
                                        + " only * is special, and stands for any run of characters; all else matches itself");
            }
        }
        return Resource.pattern(db, ofDatabases, collection, ofCollections);
    }

    static UserLimits limits(Section role) {
        if (!role.has("limits")) {
            return UserLimits.NONE;
        }
        Section limits = role.child(role.require("limits"), "\"limits\"");
        limits.allowOnly(PolicySchema.LIMITS);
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
            holder.problems().warn(Warning.IGNORED_KEY, end.line(), "\"until\" has no value, so the role never ends");
            return Instant.MAX;
        }
        return end == null ? Instant.MAX : until(holder.child(reference, "a role"));
    }

    static Instant until(Section holder) {
        Node node = holder.require("until");
        Instant meant = node instanceof Node.Scalar text ? Times.fromNow(text.text()) : null;
        if (meant != null) {
            throw new Problems.Mistake(
                    node.line(),
                    "\"until\" cannot be a time from now, since that would move with each reload; write " + meant);
        }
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
