package dev.mongogate.core.policy;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Network;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.Words;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Reads the parts that users, roles and declared commands share. */
final class GrantReader {

    private GrantReader() {}

    /** Null if the resource has a mistake, which has then been reported. */
    static @Nullable Resource resource(Section privilege) {
        Section resource = privilege.child(privilege.require("resource"), "\"resource\"");
        if (!resource.allowOnly(PolicySchema.RESOURCE)) {
            return null;
        }
        return resource.problems().attempt(resource.line(), resource.owner(), () -> {
            if (ExtensionsReader.isPattern(resource)) {
                return ExtensionsReader.pattern(resource);
            }
            BsonDocument document = new BsonDocument();
            for (String key : resource.mapping().entries().keySet()) {
                boolean isFlag = key.equals("cluster") || key.equals("anyResource");
                document.put(
                        key, isFlag ? BsonBoolean.valueOf(resource.flag(key)) : new BsonString(resource.text(key)));
            }
            return Privilege.resourceFromBson(document);
        });
    }

    static List<Action> actions(Section privilege, Keys keys) {
        if (privilege.allowOnly(keys) && privilege.items("actions").isEmpty()) {
            throw new Problems.Mistake(privilege.line(), "\"actions\" is missing or empty");
        }
        return privilege.each("actions", node -> {
            String name = Section.text(node, "an action");
            Action action = Action.named(name);
            if (action == null) {
                throw new Problems.Mistake(node.line(), Words.unknown("action", name, Action.names()));
            }
            return action;
        });
    }

    /** A role that is held or inherited: a name in the holder's database, or {@code {role, db}}. */
    static Name roleName(Node node, Section holder, String db, boolean mayEnd) {
        if (node instanceof Node.Scalar) {
            return new Name(Section.text(node, "a role"), db);
        }
        Section reference = holder.child(node, "a role");
        Keys keys = mayEnd ? PolicySchema.HELD_ROLE : PolicySchema.INHERITED_ROLE;
        Set<String> ignored = new HashSet<>(keys.ignored());
        reference.mapping().entries().forEach((key, entry) -> {
            if (entry.value() instanceof Node.Scalar value
                    && (value.isNull() || value.text().isEmpty())) {
                ignored.add(key);
            } else if (key.equals("collection")) {
                reference
                        .problems()
                        .warn(
                                Warning.IGNORED_KEY,
                                entry.line(),
                                "\"collection\" does not narrow a role, and is ignored as MongoDB ignores it");
            }
        });
        if (!mayEnd && reference.has("until") && !ignored.contains("until")) {
            throw new Problems.Mistake(
                    reference.line(), "\"until\" is for a user or a role that a user holds, not for an inherited role");
        }
        reference.allowOnly(keys.names(), ignored);
        return reference.name("role");
    }

    static Restrictions restrictions(Section holder) {
        List<Node> entries = new ArrayList<>();
        // rolesInfo wraps the list in another.
        holder.items("authenticationRestrictions")
                .forEach(node -> entries.addAll(node instanceof Node.Items inner ? inner.items() : List.of(node)));
        return Restrictions.fromBson(new BsonArray(holder.problems().each(entries, holder.owner(), node -> {
            Section entry = holder.child(node, "a restriction");
            BsonDocument document = new BsonDocument();
            boolean clean = entry.allowOnly(PolicySchema.ADDRESSES);
            for (String key : Restrictions.KEYS) {
                if (entry.has(key) || !clean) {
                    document.put(key, Documents.strings(entry.each(key, GrantReader::range)));
                }
            }
            Restrictions.fromBson(new BsonArray(List.of(document)));
            return document;
        })));
    }

    private static String range(Node node) {
        String text = Section.text(node, "an address");
        Network.parse(text);
        return text;
    }
}
