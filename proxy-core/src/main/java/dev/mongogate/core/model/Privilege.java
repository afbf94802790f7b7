package dev.mongogate.core.model;

import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonValue;

/** Actions granted on a resource. */
public record Privilege(Resource resource, ActionSet actions) {
    /** Reads a privilege from a command: an unknown action is an error. */
    public static Privilege fromBson(BsonValue value) {
        if (value instanceof BsonDocument privilege) {
            Documents.refusePolicyKeys(privilege, "rows", "hide", "show", "mask", "stamp", "deny", "limits", "until");
            if (privilege.get("resource") instanceof BsonDocument resource) {
                Documents.refusePolicyKeys(
                        resource, "dbPattern", "collectionPattern", "rows", "hide", "show", "mask", "stamp");
            }
        }
        return read(value, unknown -> {
            throw invalid("Unrecognized action privilege strings: " + CommandError.excerpt(unknown));
        });
    }

    /** Reads a stored privilege. A newer server may have written it, so unknown actions grant nothing. */
    public static Privilege fromStored(BsonValue value) {
        return read(value, unknown -> {});
    }

    /** One privilege for each resource, in order of first mention. */
    public static List<Privilege> merge(Collection<Privilege> privileges) {
        Map<Resource, ActionSet> merged = new LinkedHashMap<>();
        privileges.forEach(each -> merged.merge(each.resource, each.actions, ActionSet::union));
        return merged.entrySet().stream()
                .filter(entry -> !entry.getValue().isEmpty())
                .map(entry -> new Privilege(entry.getKey(), entry.getValue()))
                .toList();
    }

    public static BsonArray toBsonArray(Collection<Privilege> privileges) {
        return Documents.array(
                privileges,
                each -> new BsonDocument("resource", each.resource.toBson())
                        .append("actions", Documents.strings(each.actions.toList())));
    }

    @Override
    public String toString() {
        return actions + " on " + resource;
    }

    private static Privilege read(BsonValue value, Consumer<String> onUnknownAction) {
        if (!(value instanceof BsonDocument document)) {
            throw invalid("Elements in privilege arrays must be objects");
        }
        if (!(document.get("actions") instanceof BsonArray names) || names.isEmpty()) {
            throw invalid("missing actions field");
        }
        if (!(document.get("resource") instanceof BsonDocument resource)) {
            throw invalid("missing resource field");
        }
        ActionSet actions = ActionSet.NONE;
        for (BsonValue name : names) {
            if (!name.isString()) {
                throw invalid("actions must be strings");
            }
            Action action = Action.named(name.asString().getValue());
            if (action == null) {
                onUnknownAction.accept(name.asString().getValue());
            } else {
                actions = actions.union(ActionSet.of(action));
            }
        }
        return new Privilege(resourceFromBson(resource), actions);
    }

    public static Resource resourceFromBson(BsonDocument resource) {
        boolean buckets = resource.containsKey("system_buckets");
        boolean named = buckets || resource.containsKey("db") || resource.containsKey("collection");
        List<String> flags = Stream.of("cluster", "anyResource")
                .filter(resource::containsKey)
                .toList();
        if (flags.size() + (named ? 1 : 0) != 1) {
            throw invalid("a resource has either db and collection, or cluster, or anyResource");
        }
        if (!named) {
            if (!BsonBoolean.TRUE.equals(resource.get(flags.get(0)))) {
                throw invalid(flags.get(0) + " must be true when specified");
            }
            return flags.contains("cluster") ? Resource.CLUSTER : Resource.ANY;
        }
        if (buckets && resource.containsKey("collection")) {
            throw ErrorCode.BAD_VALUE.error("a resource cannot have both collection and system_buckets");
        }
        BsonValue dbValue = resource.get("db", buckets ? new BsonString("") : BsonNull.VALUE);
        if (!(dbValue instanceof BsonString dbText)
                || !(resource.get(buckets ? "system_buckets" : "collection") instanceof BsonString nameText)) {
            throw invalid("a resource needs both db and collection as strings; \"\" stands for all");
        }
        String db = dbText.getValue();
        String name = nameText.getValue();
        if (!db.isEmpty() && !Namespaces.isValidDatabase(db)) {
            throw invalid(CommandError.excerpt(db) + " is not a valid database name");
        }
        boolean oldOplog = db.equals("local") && name.equals("oplog.$main");
        if (name.startsWith(".") || name.indexOf(0) >= 0 || (name.contains("$") && !oldOplog)) {
            throw invalid(CommandError.excerpt(name) + " is not a valid collection name");
        }
        return buckets ? Resource.buckets(db, name) : Resource.of(db, name);
    }

    private static CommandError invalid(String message) {
        return ErrorCode.FAILED_TO_PARSE.error(message);
    }
}
