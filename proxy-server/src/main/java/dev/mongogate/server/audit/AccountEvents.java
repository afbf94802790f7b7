package dev.mongogate.server.audit;

import dev.mongogate.core.accounts.Change;
import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Restrictions;
import java.util.List;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** Describes an account change as MongoDB's audit log does. */
public final class AccountEvents {
    private AccountEvents() {}

    public static void record(ConnectionAudit audit, AccountRequest request, Change change) {
        String command = request.command();
        if (command.equals("_mergeAuthzCollections")) {
            change.users()
                    .forEach(user ->
                            audit.event("createUser", withRoles(user.name().toBson("user"), user.roles()), 0));
            change.roles()
                    .forEach(role -> audit.event(
                            "createRole",
                            withRoles(role.name().toBson("role"), role.roles())
                                    .append("privileges", Privilege.toBsonArray(role.privileges())),
                            0));
            change.droppedUsers().forEach(user -> audit.event("dropUser", user.toBson("user"), 0));
            change.droppedRoles().forEach(role -> audit.event("dropRole", role.toBson("role"), 0));
        } else if (command.startsWith("dropAll")) {
            audit.event(command, new BsonDocument("db", new BsonString(request.db())), 0);
        } else {
            audit.event(command, param(request), 0);
        }
    }

    public static void recordDirectWrite(ConnectionAudit audit, Need need) {
        audit.event(
                "directAuthMutation",
                new BsonDocument("ns", new BsonString(need.resource().toString()))
                        .append("operation", new BsonString(need.action().toString())),
                0);
    }

    private static BsonDocument param(AccountRequest request) {
        BsonDocument param = request.target().toBson(request.command().endsWith("User") ? "user" : "role");
        if (request.command().equals("updateUser")) {
            param.append("passwordChanged", BsonBoolean.valueOf(request.password() != null));
        }
        List<Name> roles = request.roles();
        if (roles != null) {
            withRoles(param, roles);
        }
        List<Privilege> privileges = request.privileges();
        if (privileges != null) {
            param.append("privileges", Privilege.toBsonArray(privileges));
        }
        if (request.hasRestrictions()) {
            param.append(
                    "authenticationRestrictions",
                    request.restrictionsOr(Restrictions.NONE).toBson());
        }
        return param;
    }

    private static BsonDocument withRoles(BsonDocument param, List<Name> roles) {
        return param.append("roles", Name.toBsonArray(roles, "role"));
    }
}
