package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.CHANGE_CUSTOM_DATA;
import static dev.mongogate.core.model.Action.CHANGE_OWN_CUSTOM_DATA;
import static dev.mongogate.core.model.Action.CHANGE_OWN_PASSWORD;
import static dev.mongogate.core.model.Action.CHANGE_PASSWORD;
import static dev.mongogate.core.model.Action.CREATE_ROLE;
import static dev.mongogate.core.model.Action.CREATE_USER;
import static dev.mongogate.core.model.Action.DROP_ROLE;
import static dev.mongogate.core.model.Action.DROP_USER;
import static dev.mongogate.core.model.Action.FIND;
import static dev.mongogate.core.model.Action.GRANT_ROLE;
import static dev.mongogate.core.model.Action.INVALIDATE_USER_CACHE;
import static dev.mongogate.core.model.Action.REVOKE_ROLE;
import static dev.mongogate.core.model.Action.SET_AUTHENTICATION_RESTRICTION;
import static dev.mongogate.core.model.Action.VIEW_ROLE;
import static dev.mongogate.core.model.Action.VIEW_USER;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Identity;
import java.util.List;
import java.util.Objects;
import java.util.function.BiConsumer;

/** The user and role commands. */
final class AccountSpecs {
    private static final String GRANT =
            "`grantRole` on the database of each role and privilege given (`admin` for `system_buckets`)";
    private static final String REVOKE = "`revokeRole` on the database of each role and privilege taken";
    private static final String RESTRICT = "with restrictions, `setAuthenticationRestriction` on the database";

    private AccountSpecs() {}

    static void add(CommandSpecs specs) {
        spec(specs, AccountVerb.CREATE_USER, GRANT + "; " + RESTRICT, AccountSpecs::grants)
                .needs(CREATE_USER, Target.DATABASE);
        spec(specs, AccountVerb.CREATE_ROLE, GRANT + "; " + RESTRICT, AccountSpecs::grants)
                .needs(CREATE_ROLE, Target.DATABASE);
        spec(specs, AccountVerb.UPDATE_ROLE, GRANT + "; " + RESTRICT, AccountSpecs::grants)
                .needs(REVOKE_ROLE, Target.ALL_DATABASES);
        spec(
                specs,
                AccountVerb.UPDATE_USER,
                "by field, `changePassword` or `changeCustomData` on the database (or the `changeOwn` action); for roles, "
                        + "`revokeRole` on all databases and " + GRANT + "; " + RESTRICT,
                AccountSpecs::updateUser);
        for (AccountVerb verb : List.of(AccountVerb.GRANT_ROLES_TO_USER, AccountVerb.GRANT_ROLES_TO_ROLE)) {
            spec(specs, verb, GRANT, (request, needs) -> onRoles(GRANT_ROLE, request.someRoles(), needs));
        }
        for (AccountVerb verb : List.of(AccountVerb.REVOKE_ROLES_FROM_USER, AccountVerb.REVOKE_ROLES_FROM_ROLE)) {
            spec(specs, verb, REVOKE, (request, needs) -> onRoles(REVOKE_ROLE, request.someRoles(), needs));
        }
        spec(
                specs,
                AccountVerb.GRANT_PRIVILEGES_TO_ROLE,
                GRANT,
                (request, needs) -> onPrivileges(GRANT_ROLE, request.somePrivileges(), needs));
        spec(
                specs,
                AccountVerb.REVOKE_PRIVILEGES_FROM_ROLE,
                REVOKE,
                (request, needs) -> onPrivileges(REVOKE_ROLE, request.somePrivileges(), needs));
        specs.account(AccountVerb.DROP_USER).needs(DROP_USER, Target.DATABASE);
        specs.account(AccountVerb.DROP_ALL_USERS_FROM_DATABASE).needs(DROP_USER, Target.DATABASE);
        specs.account(AccountVerb.DROP_ROLE).needs(DROP_ROLE, Target.DATABASE);
        specs.account(AccountVerb.DROP_ALL_ROLES_FROM_DATABASE).needs(DROP_ROLE, Target.DATABASE);
        spec(
                specs,
                AccountVerb.USERS_INFO,
                "except for oneself, `viewUser` on each user's database; with `forAllDBs`, on the cluster",
                AccountSpecs::usersInfo);
        spec(
                specs,
                AccountVerb.ROLES_INFO,
                "except for one's own roles, `viewRole` on each role's database",
                AccountSpecs::rolesInfo);
        specs.account(AccountVerb.INVALIDATE_USER_CACHE)
                .adminOnly()
                .needs(INVALIDATE_USER_CACHE, Target.CLUSTER)
                .anywhereFrom(Release.V6_0);
        spec(
                        specs,
                        AccountVerb.MERGE_AUTHZ_COLLECTIONS,
                        "`find` on its sources; the actions to create, grant, revoke and drop on all databases",
                        AccountSpecs::merge)
                .adminOnly();
    }

    private static CommandSpec spec(
            CommandSpecs specs, AccountVerb verb, String description, BiConsumer<AccountRequest, Needs> rule) {
        return specs.account(verb)
                .rule(
                        description,
                        (command, needs) -> rule.accept(new AccountRequest(command, needs.deployment()), needs));
    }

    private static void grants(AccountRequest request, Needs needs) {
        List<Name> roles = Objects.requireNonNullElse(request.roles(), List.of());
        List<Privilege> privileges = Objects.requireNonNullElse(request.privileges(), List.of());
        onRoles(GRANT_ROLE, roles, needs);
        onPrivileges(GRANT_ROLE, privileges, needs);
        if (request.hasRestrictions()) {
            needs.require(SET_AUTHENTICATION_RESTRICTION, Resource.database(request.db()));
        }
    }

    private static void updateUser(AccountRequest request, Needs needs) {
        // mongod asks nothing of a user who only removes mechanisms from another, which locks that user out.
        if (request.password() != null || request.mechanisms() != null) {
            ownOr(CHANGE_OWN_PASSWORD, CHANGE_PASSWORD, request, needs);
        }
        if (request.customData() != null) {
            ownOr(CHANGE_OWN_CUSTOM_DATA, CHANGE_CUSTOM_DATA, request, needs);
        }
        if (request.roles() != null) {
            needs.require(REVOKE_ROLE, Resource.ALL_DATABASES);
        }
        grants(request, needs);
    }

    private static void ownOr(Action own, Action anyone, AccountRequest request, Needs needs) {
        Resource database = Resource.database(request.db());
        Identity self = needs.caller().identity(request.target());
        needs.require(self != null && self.rights().index().holds(own, database) ? own : anyone, database);
    }

    private static void usersInfo(AccountRequest request, Needs needs) {
        List<Name> users = request.listed("user");
        if (users == null) {
            needs.require(VIEW_USER, request.isForAllDatabases() ? Resource.CLUSTER : Resource.database(request.db()));
        } else {
            onRoles(
                    VIEW_USER,
                    users.stream()
                            .filter(user -> needs.caller().identity(user) == null)
                            .toList(),
                    needs);
        }
    }

    private static void rolesInfo(AccountRequest request, Needs needs) {
        List<Name> roles = request.listed("role");
        if (roles == null) {
            needs.require(VIEW_ROLE, Resource.database(request.db()));
        } else {
            onRoles(
                    VIEW_ROLE,
                    roles.stream()
                            .filter(role -> !needs.caller().holdsDirectly(role))
                            .toList(),
                    needs);
        }
    }

    private static void merge(AccountRequest request, Needs needs) {
        needs.require(Resource.ALL_DATABASES, CREATE_USER, CREATE_ROLE, GRANT_ROLE, REVOKE_ROLE);
        if (request.flag("drop")) {
            needs.require(Resource.ALL_DATABASES, DROP_USER, DROP_ROLE);
        }
        for (String key : List.of("tempUsersCollection", "tempRolesCollection")) {
            Resource source = request.collection(key);
            if (source != null) {
                needs.require(FIND, source);
            }
        }
    }

    private static void onRoles(Action action, List<Name> names, Needs needs) {
        names.forEach(name -> needs.require(action, Namespaces.database(name.db())));
    }

    private static void onPrivileges(Action action, List<Privilege> privileges, Needs needs) {
        for (Privilege privilege : privileges) {
            Resource resource = privilege.resource();
            String db = needs.deployment().isKnown() ? resource.grantableIn() : resource.onlyDatabase();
            needs.require(action, Resource.database(db == null ? Namespaces.ADMIN : db));
        }
    }
}
