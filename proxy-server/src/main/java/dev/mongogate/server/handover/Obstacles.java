package dev.mongogate.server.handover;

import dev.mongogate.core.accounts.AccountDocuments;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.auth.TwoPasswords;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.backend.BackendAccounts;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/** Finds what the gate enforces and this backend could not. Leaving any of it out would grant more, or cause an outage. */
final class Obstacles {
    private final BackendAccounts backend;
    private final BuiltinRoles builtIn;
    private final String server;
    private final List<String> found = new ArrayList<>();

    private Obstacles(BackendAccounts backend, BuiltinRoles builtIn) throws IOException {
        this.backend = backend;
        this.builtIn = builtIn;
        this.server = "MongoDB " + backend.release();
    }

    static List<String> in(
            Policy policy, Wanted wanted, StoredAccounts inBackend, BuiltinRoles builtIn, BackendAccounts backend)
            throws IOException {
        Obstacles obstacles = new Obstacles(backend, builtIn);
        policy.commands().specs().stream()
                .map(CommandSpec::name)
                .filter(name -> !CommandTable.isBuiltIn(name))
                .forEach(name -> obstacles.found.add("commands: the policy says what " + Words.quote(name)
                        + " needs, and mongod would go by its own check"));
        if (!policy.identity().isEmpty()) {
            obstacles.found.add(
                    "identity: accounts cannot carry single sign-on, so those who log in by it would be locked out");
        }
        policy.locked().stream()
                .sorted()
                .forEach(user -> obstacles.found.add("user " + user + ": mongod cannot enforce locked"));
        Set<Name> roles = new HashSet<>();
        for (Role role : wanted.roles()) {
            obstacles.checkRole(role);
            obstacles.checkName(
                    AccountDocuments.ROLES,
                    role.name(),
                    roles,
                    inBackend.unusable() > 0 && !inBackend.roles().containsKey(role.name()));
        }
        Set<Name> users = new HashSet<>();
        for (User user : wanted.users()) {
            obstacles.checkHeld("user " + user.name(), user.roles());
            if (user.credentials() instanceof TwoPasswords) {
                obstacles.found.add("user " + user.name()
                        + ": mongod keeps one password, so clients with the previous one would be locked out");
            }
            if (user.expiry().ofUser() != null
                    || user.roles().stream().anyMatch(user.expiry().ofRoles()::containsKey)) {
                obstacles.found.add("user " + user.name() + ": mongod cannot enforce until");
            }
            obstacles.checkName(
                    AccountDocuments.USERS,
                    user.name(),
                    users,
                    inBackend.unusable() > 0 && !inBackend.users().containsKey(user.name()));
        }
        for (Name user : wanted.withoutLogin()) {
            if (policy.storeLogins().contains(user)) {
                obstacles.found.add("user " + user
                        + ": its password is in the store, which has no such user. Is --state-dir right?");
            } else if (inBackend.users().containsKey(user)) {
                obstacles.found.add("user " + user
                        + ": the policy keeps it from logging in, and the backend's user of that name could");
            }
        }
        wanted.ended().stream()
                .filter(inBackend.users()::containsKey)
                .forEach(user -> obstacles.found.add("user " + user
                        + ": it has ended, and the backend's user of that name could log in. Drop it there."));
        return obstacles.found;
    }

    private void checkRole(Role role) throws IOException {
        String owner = "role " + role.name();
        if (builtIn.exists(role.name())) {
            found.add(owner + ": " + server + " has a built-in role of this name");
        }
        checkHeld(owner, role.roles());
        List<String> keys = new ArrayList<>();
        Extensions extensions = role.extensions();
        role.allPrivileges().stream()
                .map(Privilege::resource)
                .filter(Resource::isPattern)
                .forEach(each ->
                        keys.add((each.hasDatabasePattern() ? "dbPattern" : "collectionPattern") + " in " + each));
        extensions.denials().forEach(each -> keys.add("deny of " + each.privilege()));
        extensions
                .restricted()
                .forEach(each -> keys.add(Extensions.RestrictedGrant.KEYS.stream()
                                .filter(each.toBson()::containsKey)
                                .collect(Collectors.joining(" and "))
                        + " on " + each.privilege().resource()));
        extensions.limits().toBson().keySet().forEach(each -> keys.add("limits: " + each));
        keys.forEach(key -> found.add(owner + ": mongod cannot enforce " + key));
        if (!keys.isEmpty()) {
            return;
        }
        for (Privilege privilege : role.privileges()) {
            if (!Role.mayReach(role.name(), privilege.resource().grantableIn())) {
                found.add(owner + ": mongod lets only roles of admin grant " + privilege.resource());
            }
        }
        if (role.privileges().isEmpty() || backend.understands(role.privileges())) {
            return;
        }
        for (Privilege privilege : role.privileges()) {
            for (Action action : privilege.actions().toList()) {
                Privilege single = new Privilege(privilege.resource(), ActionSet.of(action));
                if (!backend.understands(List.of(single))) {
                    found.add(owner + ": " + server + " cannot grant " + single);
                }
            }
        }
    }

    private void checkHeld(String owner, List<Name> roles) {
        roles.stream()
                .filter(role -> BuiltinRoles.BUNDLED.exists(role) && !builtIn.exists(role))
                .forEach(role -> found.add(owner + ": " + server + " has no built-in role " + role));
    }

    private void checkName(AccountDocuments kind, Name name, Set<Name> seen, boolean mayBeUnreadable)
            throws IOException {
        if (!seen.add(name)) {
            found.add(kind.key() + " " + name + ": --gate-account needs this name");
        } else if (mayBeUnreadable && backend.has(kind, name)) {
            found.add(kind.key() + " " + name + ": the backend has a document for it that is not understood");
        }
    }
}
