package dev.mongogate.core.model;

import java.util.LinkedHashSet;
import java.util.List;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** A role as {@code admin.system.roles} holds it. */
public record Role(Name name, List<Privilege> privileges, List<Name> roles, Restrictions restrictions) {
    public Role {
        privileges = Privilege.merge(privileges);
        roles = List.copyOf(new LinkedHashSet<>(roles));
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

    public Role withPrivileges(List<Privilege> changed) {
        return new Role(name, changed, roles, restrictions);
    }

    public Role withRoles(List<Name> changed) {
        return new Role(name, privileges, changed, restrictions);
    }

    public BsonDocument toBson() {
        BsonDocument document = new BsonDocument("_id", new BsonString(name.documentId()));
        document.putAll(name.toBson("role"));
        document.append("privileges", Privilege.toBsonArray(privileges))
                .append("roles", Name.toBsonArray(roles, "role"));
        return restrictions.isEmpty() ? document : document.append("authenticationRestrictions", restrictions.toBson());
    }
}
