package dev.mongogate.core.accounts;

import dev.mongogate.core.auth.PasswordCredentials;
import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.roles.Caller;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;
import org.bson.BsonDocument;

/** The commands that change users. */
record UserCommands(AccountRequest request, Accounts accounts) {
    Change create(Caller caller) {
        Name name = request.target();
        String password = request.password();
        List<Name> roles = request.required(request.roles(), "roles");
        AccountCommands.require(!name.db().equals("local"), "Cannot create users in the local database");
        AccountCommands.require(
                password != null || name.db().equals(Namespaces.EXTERNAL),
                "Must provide a 'pwd' field for all user documents, except those with '$external' as the user's source db");

        AccountCommands.require(!name.name().isEmpty(), "User document needs 'user' field to be non-empty");
        User user = new User(
                name,
                UUID.randomUUID(),
                password == null ? Credentials.none() : derive(name, password),
                roles,
                request.restrictionsOr(Restrictions.NONE),
                request.customData());
        AccountCommands.requireRoles(user.roles(), accounts);
        Policy policy = accounts.policy();
        User inPolicy = policy.users().get(name);
        if (inPolicy != null && !policy.storeLogins().contains(name)) {
            throw ErrorCode.USER_EXISTS.error(
                    "User \"" + name + "\" already exists in the policy file " + policy.file());
        }
        if (accounts.stored().users().containsKey(name)) {
            throw ErrorCode.USER_EXISTS.error("User \"" + name + "\" already exists");
        }
        if (inPolicy != null) {
            requireRightToRoles(caller, inPolicy);
        }
        return Change.of(user);
    }

    /** Whoever chooses the password can use the policy's roles, which the command was not judged for. */
    private void requireRightToRoles(Caller caller, User inPolicy) {
        Resource home = Resource.database(request.db());
        boolean mayGrant = inPolicy.roles().stream()
                .allMatch(role -> caller.holds(Action.GRANT_ROLE, Resource.database(role.db())));
        if (!mayGrant && !caller.holds(Action.CHANGE_PASSWORD, home)) {
            throw Authorizer.unauthorized(
                    request.db(),
                    request.command(),
                    "the policy gives this user roles, so it needs changePassword on " + home
                            + ", or grantRole on the database of each");
        }
    }

    Change update() {
        String password = request.password();
        List<Name> roles = request.roles();
        List<Mechanism> mechanisms = request.mechanisms();
        BsonDocument customData = request.customData();
        boolean beyondLogin = roles != null || customData != null || request.hasRestrictions();
        AccountCommands.require(
                password != null || mechanisms != null || beyondLogin,
                "Must specify at least one field to update in updateUser");
        Credentials credentials = password == null ? null : derive(request.target(), password);
        AccountCommands.requireRoles(roles == null ? List.of() : roles, accounts);
        User user = stored(!beyondLogin && accounts.policy().storeLogins().contains(request.target()));
        if (credentials == null && mechanisms != null) {
            AccountCommands.require(
                    user.credentials().mechanisms().containsAll(mechanisms),
                    "mechanisms field must be a subset of previously set mechanisms");
            credentials = user.credentials().only(mechanisms);
        }
        return Change.of(new User(
                user.name(),
                user.id(),
                credentials == null ? user.credentials() : credentials,
                roles == null ? user.roles() : roles,
                request.restrictionsOr(user.restrictions()),
                customData == null ? user.customData() : customData));
    }

    Change changeRoles(boolean grant) {
        List<Name> roles = request.someRoles();
        User user = stored(false);
        // A role that has left the policy file can still be revoked from those who hold it.
        AccountCommands.requireRoles(grant ? roles : AccountCommands.without(roles, user.roles()::contains), accounts);
        return Change.of(user.withRoles(
                grant
                        ? AccountCommands.joined(user.roles(), roles)
                        : AccountCommands.without(user.roles(), roles::contains)));
    }

    Change drop() {
        return new Change(List.of(), List.of(), List.of(stored(false).name()), List.of());
    }

    AccountCommands.Outcome dropAll() {
        for (Name name : accounts.policy().users().keySet()) {
            if (name.db().equals(request.db())) {
                throw AccountCommands.inPolicy("User", name, accounts);
            }
        }
        List<Name> dropped = accounts.stored().users().keySet().stream()
                .filter(name -> name.db().equals(request.db()))
                .toList();
        return AccountCommands.Outcome.counted(
                new Change(List.of(), List.of(), dropped, List.of()), dropped.size(), request);
    }

    private User stored(boolean evenIfInPolicy) {
        Name name = request.target();
        if (!evenIfInPolicy && accounts.policy().users().containsKey(name)) {
            throw AccountCommands.inPolicy("User", name, accounts);
        }
        User user = accounts.stored().users().get(name);
        if (user == null) {
            throw ErrorCode.USER_NOT_FOUND.error("User " + CommandError.excerpt(name.toString()) + " not found"
                    + (evenIfInPolicy ? " in the store; createUser gives it its first password" : ""));
        }
        return user;
    }

    private Credentials derive(Name user, String password) {
        AccountCommands.require(
                !user.db().equals(Namespaces.EXTERNAL),
                "Cannot set the password for users defined on the '$external' database");
        List<Mechanism> mechanisms = Objects.requireNonNullElse(request.mechanisms(), List.of(Mechanism.values()));
        if (Documents.flag(request.arguments(), "digestPassword", true)) {
            return new PasswordCredentials(user.name(), password, mechanisms).only(mechanisms);
        }
        AccountCommands.require(
                !mechanisms.contains(Mechanism.SCRAM_SHA_256), "Use of SCRAM-SHA-256 requires undigested passwords");
        return new Credentials.Stored(Map.of(Mechanism.SCRAM_SHA_1, Scram.derive(Mechanism.SCRAM_SHA_1, password)));
    }
}
