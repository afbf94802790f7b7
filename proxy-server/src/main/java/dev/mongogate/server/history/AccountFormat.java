package dev.mongogate.server.history;

import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Expiry;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Mask;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.UUID;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.bson.json.JsonMode;
import org.bson.json.JsonWriterSettings;
import org.jspecify.annotations.Nullable;

/** Users and roles as the log has them: what decides their rights, without credentials or custom data. */
final class AccountFormat {
    private static final JsonWriterSettings EXACT =
            JsonWriterSettings.builder().outputMode(JsonMode.EXTENDED).build();

    private AccountFormat() {}

    static BsonDocument user(User user) {
        BsonDocument document =
                withEnd(user.name().toBson("user"), user.expiry().ofUser());
        document.append(
                "roles",
                Documents.array(
                        user.roles(),
                        role -> withEnd(
                                role.toBson("role"), user.expiry().ofRoles().get(role))));
        return withRestrictions(document, user.restrictions());
    }

    static User user(BsonDocument document) {
        Map<Name, Instant> ends = new HashMap<>();
        BsonArray roles = Documents.array(document, "roles");
        for (BsonValue role : roles) {
            Instant end = end(role.asDocument());
            if (end != null) {
                ends.put(Name.fromBson(role, "role", ""), end);
            }
        }
        return new User(
                Name.fromBson(document, "user", ""),
                new UUID(0, 0),
                Credentials.none(),
                Name.fromBsonArray(roles, "role", ""),
                Restrictions.NONE,
                null,
                new Expiry(end(document), ends));
    }

    /** With {@code isGroup}, the members of a directory's or an issuer's group of that name hold it. */
    static BsonDocument role(Role role, boolean isGroup) {
        BsonArray privileges = Privilege.toBsonArray(role.privileges());
        role.extensions().restricted().forEach(grant -> privileges.add(restricted(grant)));
        BsonDocument document = role.name()
                .toBson("role")
                .append("roles", Name.toBsonArray(role.roles(), "role"))
                .append("privileges", privileges);
        if (!role.extensions().denials().isEmpty()) {
            document.append("deny", denials(role.extensions().denials()));
        }
        if (!role.extensions().limitsByRole().isEmpty()) {
            document.append("limits", role.extensions().limits().toBson());
        }
        return withRestrictions(isGroup ? document.append("group", BsonBoolean.TRUE) : document, role.restrictions());
    }

    static Role role(BsonDocument document) {
        Name name = Name.fromBson(document, "role", "");
        List<BsonDocument> grants = documents(document, "privileges");
        return new Role(
                name,
                grants.stream()
                        .filter(grant -> !isRestricted(grant))
                        .map(AccountFormat::privilege)
                        .toList(),
                Name.fromBsonArray(Documents.array(document, "roles"), "role", ""),
                Restrictions.NONE,
                new Extensions(
                        documents(document, "deny").stream()
                                .map(denial -> new Extensions.Denial(name, privilege(denial)))
                                .toList(),
                        grants.stream()
                                .filter(AccountFormat::isRestricted)
                                .map(grant -> new Extensions.RestrictedGrant(
                                        name,
                                        privilege(grant),
                                        BsonDocument.parse(Documents.string(grant, "rows", "{}")),
                                        strings(grant, "hide"),
                                        strings(grant, "show"),
                                        masks(grant),
                                        Documents.flag(grant, "stamp", false)))
                                .toList(),
                        Map.of()));
    }

    /** The filter and the masks are text, since a log store would make a field of each of their paths. */
    static BsonDocument restricted(Extensions.RestrictedGrant grant) {
        BsonDocument document = grant.toBson();
        for (String key : List.of("rows", "mask")) {
            document.computeIfPresent(
                    key, (name, value) -> new BsonString(value.asDocument().toJson(EXACT)));
        }
        return document;
    }

    private static Map<String, Mask> masks(BsonDocument grant) {
        Map<String, Mask> masks = new TreeMap<>();
        BsonDocument.parse(Documents.string(grant, "mask", "{}"))
                .forEach((path, name) -> masks.put(
                        path,
                        Objects.requireNonNullElse(Mask.named(name.asString().getValue()), Mask.REDACT)));
        return masks;
    }

    static BsonArray denials(List<Extensions.Denial> denials) {
        return Privilege.toBsonArray(
                denials.stream().map(Extensions.Denial::privilege).toList());
    }

    static List<BsonDocument> documents(BsonDocument holder, String key) {
        return holder.getArray(key, new BsonArray()).stream()
                .map(BsonValue::asDocument)
                .toList();
    }

    static List<String> strings(BsonDocument holder, String key) {
        return holder.getArray(key, new BsonArray()).stream()
                .map(each -> each.asString().getValue())
                .toList();
    }

    private static boolean isRestricted(BsonDocument grant) {
        return Extensions.RestrictedGrant.KEYS.stream().anyMatch(grant::containsKey);
    }

    private static Privilege privilege(BsonDocument document) {
        BsonDocument resource = document.getDocument("resource");
        boolean dbPattern = resource.containsKey("dbPattern");
        boolean collectionPattern = resource.containsKey("collectionPattern");
        if (!dbPattern && !collectionPattern) {
            return Privilege.fromStored(document);
        }
        return new Privilege(
                Resource.pattern(
                        Documents.string(resource, dbPattern ? "dbPattern" : "db"),
                        dbPattern,
                        Documents.string(resource, collectionPattern ? "collectionPattern" : "collection"),
                        collectionPattern),
                Privilege.fromStored(document.clone().append("resource", Resource.ANY.toBson()))
                        .actions());
    }

    private static BsonDocument withEnd(BsonDocument document, @Nullable Instant end) {
        return end == null ? document : document.append("until", new BsonString(end.toString()));
    }

    private static @Nullable Instant end(BsonDocument document) {
        return document.get("until") instanceof BsonString end ? Instant.parse(end.getValue()) : null;
    }

    private static BsonDocument withRestrictions(BsonDocument document, Restrictions restrictions) {
        return restrictions.isEmpty() ? document : document.append("authenticationRestrictions", restrictions.toBson());
    }
}
