package dev.mongogate.core.accounts;

import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import java.util.List;
import org.bson.BsonDocument;

/** What one command does to a store: accounts to add or replace, and accounts to drop. */
public record Change(List<User> users, List<Role> roles, List<Name> droppedUsers, List<Name> droppedRoles) {
    static Change of(User user) {
        return new Change(List.of(user), List.of(), List.of(), List.of());
    }

    static Change of(Role role) {
        return new Change(List.of(), List.of(role), List.of(), List.of());
    }

    static Change fromBson(BsonDocument document) {
        return new Change(
                Documents.array(document, "users").stream()
                        .map(user -> User.fromBson(user.asDocument()))
                        .toList(),
                Documents.array(document, "roles").stream()
                        .map(role -> Role.fromBson(role.asDocument()))
                        .toList(),
                Name.fromBsonArray(Documents.array(document, "droppedUsers"), "user", ""),
                Name.fromBsonArray(Documents.array(document, "droppedRoles"), "role", ""));
    }

    public int size() {
        return users.size() + roles.size() + droppedUsers.size() + droppedRoles.size();
    }

    BsonDocument toBson() {
        return new BsonDocument("users", Documents.array(users, User::toBson))
                .append("roles", Documents.array(roles, Role::toBson))
                .append("droppedUsers", Name.toBsonArray(droppedUsers, "user"))
                .append("droppedRoles", Name.toBsonArray(droppedRoles, "role"));
    }
}
