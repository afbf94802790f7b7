package dev.mongogate.server.audit;

import dev.mongogate.core.accounts.AccountDocuments;
import dev.mongogate.core.accounts.Change;
import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.command.AccountVerb;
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
        if (request.verb() == AccountVerb.MERGE_AUTHZ_COLLECTIONS) {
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
        } else if (request.verb().subject().isEmpty()) {
            audit.event(command, new BsonDocument("db", new BsonString(request.db())), 0);
        } else {
            audit.event(command, param(request), 0);
        }
    }

    /** Records each of a command's needs that changes accounts directly, and says whether any does. */
    public static boolean recordDirectWrites(ConnectionAudit audit, List<Need> needed) {
        boolean any = false;
        for (int i = 0; i < needed.size(); i++) {
            Need need = needed.get(i);
            if (AccountDocuments.isWrittenBy(need)) {
                any = true;
                audit.event(
                        "directAuthMutation",
                        new BsonDocument("ns", new BsonString(need.resource().toString()))
                                .append(
                                        "operation",
                                        new BsonString(need.action().toString())),
                        0);
            }
        }
        return any;
    }

    private static BsonDocument param(AccountRequest request) {
        BsonDocument param = request.target().toBson(request.verb().subject());
        if (request.verb() == AccountVerb.UPDATE_USER) {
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
