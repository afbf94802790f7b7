package dev.mongogate.core.model;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.time.Instant;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.UUID;
import org.bson.BsonBinary;
import org.bson.BsonBinarySubType;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonType;
import org.jspecify.annotations.Nullable;

/**
 * A user as {@code admin.system.users} holds it.
 *
 * @param id tells a user from an earlier one of the same name
 */
public record User(
        Name name,
        UUID id,
        Credentials credentials,
        List<Name> roles,
        Restrictions restrictions,
        @Nullable BsonDocument customData,
        Expiry expiry) {
    public User {
        roles = List.copyOf(new LinkedHashSet<>(roles));
    }

    public User(
            Name name,
            UUID id,
            Credentials credentials,
            List<Name> roles,
            Restrictions restrictions,
            @Nullable BsonDocument customData) {
        this(name, id, credentials, roles, restrictions, customData, Expiry.NEVER);
    }

    public static User fromBson(BsonDocument document) {
        Name name = Name.fromBson(document, "user", "");
        // Old servers stored no userId.
        UUID id = document.get("userId") instanceof BsonBinary binary && binary.getData().length == 16
                ? new BsonBinary(BsonBinarySubType.UUID_STANDARD, binary.getData()).asUuid()
                : UUID.nameUUIDFromBytes(name.documentId().getBytes(UTF_8));
        return new User(
                name,
                id,
                Credentials.fromBson(Documents.required(document, "credentials", BsonType.DOCUMENT)
                        .asDocument()),
                Name.fromBsonArray(Documents.array(document, "roles"), "role", name.db()),
                Restrictions.in(document),
                Documents.optionalDocument(document, "customData"));
    }

    public boolean isExternal() {
        return name.db().equals(Namespaces.EXTERNAL);
    }

    public User withRoles(List<Name> changed) {
        return new User(name, id, credentials, changed, restrictions, customData, expiry);
    }

    /** The roles that have not ended. */
    public List<Name> rolesAt(Instant now) {
        return expiry.ofRoles().isEmpty()
                ? roles
                : roles.stream().filter(role -> !expiry.hasEnded(role, now)).toList();
    }

    public User withIdentity(UUID changedId, Credentials changed) {
        return new User(name, changedId, changed, roles, restrictions, customData, expiry);
    }

    public BsonDocument toBson() {
        BsonDocument document = toBsonWithoutCredentials();
        BsonDocument keys = isExternal() ? new BsonDocument("external", BsonBoolean.TRUE) : credentials.toBson();
        return document.append("credentials", keys);
    }

    public BsonDocument toBsonWithoutCredentials() {
        BsonDocument document =
                new BsonDocument("_id", new BsonString(name.documentId())).append("userId", new BsonBinary(id));
        document.putAll(name.toBson("user"));
        if (!restrictions.isEmpty()) {
            document.append("authenticationRestrictions", restrictions.toBson());
        }
        if (customData != null) {
            document.append("customData", customData);
        }
        return document.append("roles", Name.toBsonArray(roles, "role"));
    }
}
