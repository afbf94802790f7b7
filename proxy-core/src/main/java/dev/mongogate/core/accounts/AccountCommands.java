package dev.mongogate.core.accounts;

import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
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
        boolean matches(BsonDocument document, BsonDocument filter);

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

    public static Outcome run(AccountRequest request, Accounts accounts, Environment environment) throws IOException {
        UserCommands users = new UserCommands(request, accounts);
        RoleCommands roles = new RoleCommands(request, accounts);
        return switch (request.command()) {
            case "createUser" -> new Outcome(users.create());
            case "updateUser" -> new Outcome(users.update());
            case "grantRolesToUser" -> new Outcome(users.changeRoles(true));
            case "revokeRolesFromUser" -> new Outcome(users.changeRoles(false));
            case "dropUser" -> new Outcome(users.drop());
            case "dropAllUsersFromDatabase" -> users.dropAll();
            case "createRole" -> new Outcome(roles.create());
            case "updateRole" -> new Outcome(roles.update());
            case "grantRolesToRole" -> new Outcome(roles.grantRoles());
            case "revokeRolesFromRole" -> new Outcome(roles.revokeRoles());
            case "grantPrivilegesToRole" -> new Outcome(roles.grantPrivileges());
            case "revokePrivilegesFromRole" -> new Outcome(roles.revokePrivileges());
            case "dropRole" -> new Outcome(roles.drop());
            case "dropAllRolesFromDatabase" -> roles.dropAll();
            case "_mergeAuthzCollections" -> new Outcome(Restore.merge(request, accounts, environment));
            case "usersInfo" -> new Outcome(null, AccountInfo.users(request, accounts, environment));
            case "rolesInfo" -> new Outcome(null, AccountInfo.roles(request, accounts));
            case "invalidateUserCache" -> new Outcome(null, new BsonDocument());
            default -> throw new IllegalArgumentException(request.command() + " is not an account command");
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
