package dev.mongogate.core.model;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** A role as {@code admin.system.roles} holds it, or as a policy extends it. Its privileges are the unrestricted ones. */
public record Role(
        Name name, List<Privilege> privileges, List<Name> roles, Restrictions restrictions, Extensions extensions) {
    public Role {
        privileges = Privilege.merge(privileges);
        roles = List.copyOf(new LinkedHashSet<>(roles));
    }

    public Role(Name name, List<Privilege> privileges, List<Name> roles, Restrictions restrictions) {
        this(name, privileges, roles, restrictions, Extensions.NONE);
    }

    public static Role fromBson(BsonDocument document) {
        Name name = Name.fromBson(document, "role", "");
        return new Role(
                name,
                Documents.array(document, "privileges").stream()
                        .map(Privilege::fromStored)
                        .toList(),
                Name.fromBsonArray(Documents.array(document, "roles"), "role", name.db()),
                Restrictions.in(document));
    }

    /** Roles outside {@code admin} are confined to their database. */
    public static boolean mayReach(Name role, @Nullable String db) {
        return role.db().equals(Namespaces.ADMIN) || role.db().equals(db);
    }

    /** With the restricted ones, as if they were not. */
    public List<Privilege> allPrivileges() {
        return Stream.concat(
                        privileges.stream(),
                        extensions.restricted().stream().map(Extensions.RestrictedGrant::privilege))
                .toList();
    }

    public Role withPrivileges(List<Privilege> changed) {
        return new Role(name, changed, roles, restrictions, extensions);
    }

    public Role withRoles(List<Name> changed) {
        return new Role(name, privileges, changed, restrictions, extensions);
    }

    public BsonDocument toBson() {
        BsonDocument document = new BsonDocument("_id", new BsonString(name.documentId()));
        document.putAll(name.toBson("role"));
        document.append("privileges", Privilege.toBsonArray(privileges))
                .append("roles", Name.toBsonArray(roles, "role"));
        return restrictions.isEmpty() ? document : document.append("authenticationRestrictions", restrictions.toBson());
    }
}
