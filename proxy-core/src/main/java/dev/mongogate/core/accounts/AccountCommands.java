package dev.mongogate.core.accounts;

import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import java.io.IOException;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.jspecify.annotations.Nullable;

/** Runs an allowed user or role command against a snapshot. It changes nothing itself, and says what to change. */
public final class AccountCommands {
    /** What these commands need from outside the library. */
    public interface Environment {
        List<BsonDocument> readAll(Resource collection) throws IOException;
    }

    public record Outcome(@Nullable Change change, BsonDocument reply) {
        Outcome(Change change) {
            this(change, new BsonDocument());
        }

        static Outcome counted(Change change, int count, AccountRequest request) {
            boolean narrow = request.deployment().allFrom(Release.V5_0);
            return new Outcome(change, new BsonDocument("n", narrow ? new BsonInt32(count) : new BsonInt64(count)));
        }
    }

    private AccountCommands() {}

    public static Outcome run(AccountRequest request, Caller caller, Accounts accounts, Environment environment)
            throws IOException {
        UserCommands users = new UserCommands(request, accounts);
        RoleCommands roles = new RoleCommands(request, accounts);
        return switch (request.verb()) {
            case CREATE_USER -> new Outcome(users.create(caller));
            case UPDATE_USER -> new Outcome(users.update());
            case GRANT_ROLES_TO_USER -> new Outcome(users.changeRoles(true));
            case REVOKE_ROLES_FROM_USER -> new Outcome(users.changeRoles(false));
            case DROP_USER -> new Outcome(users.drop());
            case DROP_ALL_USERS_FROM_DATABASE -> users.dropAll();
            case CREATE_ROLE -> new Outcome(roles.create());
            case UPDATE_ROLE -> new Outcome(roles.update());
            case GRANT_ROLES_TO_ROLE -> new Outcome(roles.grantRoles());
            case REVOKE_ROLES_FROM_ROLE -> new Outcome(roles.revokeRoles());
            case GRANT_PRIVILEGES_TO_ROLE -> new Outcome(roles.grantPrivileges());
            case REVOKE_PRIVILEGES_FROM_ROLE -> new Outcome(roles.revokePrivileges());
            case DROP_ROLE -> new Outcome(roles.drop());
            case DROP_ALL_ROLES_FROM_DATABASE -> roles.dropAll();
            case MERGE_AUTHZ_COLLECTIONS -> new Outcome(Restore.merge(request, accounts, environment));
            case USERS_INFO -> new Outcome(null, AccountInfo.users(request, accounts));
            case ROLES_INFO -> new Outcome(null, AccountInfo.roles(request, accounts));
            case INVALIDATE_USER_CACHE -> new Outcome(null, new BsonDocument());
        };
    }

    static CommandError inPolicy(String kind, Name name, Accounts accounts) {
        return ErrorCode.ILLEGAL_OPERATION.error(kind + " \"" + name + "\" is defined in the policy file "
                + accounts.policy().file() + "; change it there");
    }

    static void requireRoles(List<Name> roles, Accounts accounts) {
        for (Name role : roles) {
            if (!accounts.roles().exists(role)) {
                throw ErrorCode.ROLE_NOT_FOUND.error("Could not find role: " + CommandError.excerpt(role.toString()));
            }
        }
    }

    static void require(boolean condition, String otherwise) {
        if (!condition) {
            throw ErrorCode.BAD_VALUE.error(otherwise);
        }
    }

    static <T> List<T> joined(List<T> first, List<T> second) {
        return Stream.concat(first.stream(), second.stream()).toList();
    }

    static List<Name> without(List<Name> names, Predicate<Name> gone) {
        return names.stream().filter(gone.negate()).toList();
    }
}
