package dev.mongogate.core.accounts;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.roles.BuiltinRoles;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/** The commands that change roles. */
record RoleCommands(AccountRequest request, Accounts accounts) {
    Change create() {
        Name name = request.target();
        List<Name> roles = request.roles();
        List<Privilege> privileges = request.privileges();
        Restrictions restrictions = request.restrictionsOr(Restrictions.NONE);
        AccountCommands.require(!name.name().isEmpty(), "Role name must be non-empty");
        AccountCommands.require(
                !name.db().equals("local") && !name.db().equals(Namespaces.EXTERNAL),
                "Cannot create roles in the " + name.db() + " database");
        AccountCommands.require(
                !BuiltinRoles.exists(name), "Cannot create roles with the same name as a built-in role");
        AccountCommands.require(roles != null, "\"createRole\" command requires a \"roles\" array");
        AccountCommands.require(privileges != null, "\"createRole\" command requires a \"privileges\" array");
        Role role = new Role(name, requireNonNull(privileges), requireNonNull(roles), restrictions);
        checkInherits(name, role.roles());
        checkReach(name, role.privileges());
        if (accounts.roles().exists(name)) {
            Policy policy = accounts.policy();
            String where = policy.roles().containsKey(name) ? " in the policy file " + policy.file() : "";
            throw ErrorCode.ROLE_EXISTS.error("Role \"" + name + "\" already exists" + where);
        }
        return Change.of(role);
    }

    Change update() {
        List<Name> roles = request.roles();
        List<Privilege> privileges = request.privileges();
        AccountCommands.require(
                roles != null || privileges != null || request.hasRestrictions(),
                "Must specify at least one field to update in updateRole");
        if (BuiltinRoles.exists(request.target())) {
            throw notFound();
        }
        Role role = stored();
        checkInherits(role.name(), roles == null ? List.of() : roles);
        checkReach(role.name(), privileges == null ? List.of() : privileges);
        return Change.of(new Role(
                role.name(),
                privileges == null ? role.privileges() : privileges,
                roles == null ? role.roles() : roles,
                request.restrictionsOr(role.restrictions())));
    }

    Change grantRoles() {
        Role role = stored();
        checkInherits(role.name(), request.someRoles());
        return Change.of(role.withRoles(AccountCommands.joined(role.roles(), request.someRoles())));
    }

    Change revokeRoles() {
        Role role = stored();
        return Change.of(role.withRoles(AccountCommands.without(role.roles(), request.someRoles()::contains)));
    }

    Change grantPrivileges() {
        checkReach(request.target(), request.somePrivileges());
        Role role = stored();
        return Change.of(role.withPrivileges(AccountCommands.joined(role.privileges(), request.somePrivileges())));
    }

    Change revokePrivileges() {
        Role role = stored();
        Map<Resource, ActionSet> revoked = Privilege.merge(request.somePrivileges()).stream()
                .collect(Collectors.toMap(Privilege::resource, Privilege::actions));
        return Change.of(role.withPrivileges(role.privileges().stream()
                .map(each -> new Privilege(
                        each.resource(), each.actions().without(revoked.getOrDefault(each.resource(), ActionSet.NONE))))
                .toList()));
    }

    Change drop() {
        Name name = stored().name();
        List<User> holders = accounts.stored().users().values().stream()
                .filter(user -> user.roles().contains(name))
                .map(user -> user.withRoles(AccountCommands.without(user.roles(), name::equals)))
                .toList();
        return new Change(holders, heirsWithout(name::equals), List.of(), List.of(name));
    }

    /** As in mongod, users keep the names of the dropped roles, while roles lose every role of that database. */
    AccountCommands.Outcome dropAll() {
        Predicate<Name> here = name -> name.db().equals(request.db());
        Optional<Name> fixed =
                accounts.policy().roles().keySet().stream().filter(here).findFirst();
        if (fixed.isPresent()) {
            throw AccountCommands.inPolicy("Role", fixed.get(), accounts);
        }
        List<Name> dropped =
                accounts.stored().roles().keySet().stream().filter(here).toList();
        return AccountCommands.Outcome.counted(
                new Change(List.of(), heirsWithout(here), List.of(), dropped), dropped.size());
    }

    private List<Role> heirsWithout(Predicate<Name> gone) {
        return accounts.stored().roles().values().stream()
                .filter(role -> !gone.test(role.name()) && role.roles().stream().anyMatch(gone))
                .map(role -> role.withRoles(AccountCommands.without(role.roles(), gone)))
                .toList();
    }

    private Role stored() {
        Name name = request.target();
        if (BuiltinRoles.exists(name)) {
            throw invalid(name + " is a built-in role and cannot be modified.");
        }
        if (accounts.policy().roles().containsKey(name)) {
            throw AccountCommands.inPolicy("Role", name, accounts);
        }
        Role role = accounts.stored().roles().get(name);
        if (role == null) {
            throw notFound();
        }
        return role;
    }

    private void checkInherits(Name role, List<Name> inherited) {
        for (Name other : inherited) {
            if (other.equals(role)) {
                throw invalid("Cannot grant role " + role + " to itself.");
            }
            if (!Role.mayReach(role, other.db())) {
                throw invalid("Roles on the '" + role.db() + "' database cannot be granted roles from other databases");
            }
            AccountCommands.requireRoles(List.of(other), accounts);
            if (accounts.roles().rights(List.of(other)).roles().contains(role)) {
                throw invalid("Granting " + other + " to " + role + " would introduce a cycle in the role graph.");
            }
        }
    }

    private static void checkReach(Name role, List<Privilege> privileges) {
        if (!privileges.stream()
                .allMatch(each -> Role.mayReach(role, each.resource().onlyDatabase()))) {
            throw invalid("Roles on the '" + role.db()
                    + "' database cannot be granted privileges that target other databases or the cluster");
        }
    }

    private CommandError notFound() {
        return ErrorCode.ROLE_NOT_FOUND.error(
                "Role " + CommandError.excerpt(request.target().toString()) + " not found");
    }

    private static CommandError invalid(String message) {
        return ErrorCode.INVALID_ROLE_MODIFICATION.error(message);
    }
}
