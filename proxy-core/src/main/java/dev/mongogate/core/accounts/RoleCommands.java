package dev.mongogate.core.accounts;

import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/** The commands that change roles. */
record RoleCommands(AccountRequest request, Accounts accounts) {
    Change create() {
        Name name = request.target();
        List<Name> roles = request.required(request.roles(), "roles");
        List<Privilege> privileges = request.required(request.privileges(), "privileges");
        Restrictions restrictions = request.restrictionsOr(Restrictions.NONE);
        AccountCommands.require(!name.name().isEmpty(), "Role name must be non-empty");
        AccountCommands.require(
                !name.db().equals("local") && !name.db().equals(Namespaces.EXTERNAL),
                "Cannot create roles in the " + name.db() + " database");
        AccountCommands.require(
                !accounts.roles().builtIn().exists(name), "Cannot create roles with the same name as a built-in role");
        Role role = new Role(name, privileges, roles, restrictions);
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
        if (accounts.roles().builtIn().exists(request.target())) {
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

    /** As in mongod, users keep the names of the dropped roles. Before 7.0 roles lose every role of that database. */
    AccountCommands.Outcome dropAll() {
        Predicate<Name> here = name -> name.db().equals(request.db());
        Optional<Name> fixed =
                accounts.policy().roles().keySet().stream().filter(here).findFirst();
        if (fixed.isPresent()) {
            throw AccountCommands.inPolicy("Role", fixed.get(), accounts);
        }
        List<Name> dropped =
                accounts.stored().roles().keySet().stream().filter(here).toList();
        List<Role> heirs = request.deployment().allFrom(Release.V7_0) ? List.of() : heirsWithout(here);
        return AccountCommands.Outcome.counted(
                new Change(List.of(), heirs, List.of(), dropped), dropped.size(), request);
    }

    private List<Role> heirsWithout(Predicate<Name> gone) {
        return accounts.stored().roles().values().stream()
                .filter(role -> !gone.test(role.name()) && role.roles().stream().anyMatch(gone))
                .map(role -> role.withRoles(AccountCommands.without(role.roles(), gone)))
                .toList();
    }

    private Role stored() {
        Name name = request.target();
        if (accounts.roles().builtIn().exists(name)) {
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
                .allMatch(each -> Role.mayReach(role, each.resource().grantableIn()))) {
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
