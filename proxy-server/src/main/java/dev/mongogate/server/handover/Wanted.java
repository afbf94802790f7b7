package dev.mongogate.server.handover;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.roles.BuiltinRoles;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The accounts that the gate has, as the backend is to have them.
 *
 * @param needPasswords the users who have none: those that are trusted by address, and the gate's own
 * @param withoutLogin the users as whom nobody can act, who are left out
 * @param ended the users whose {@code until} has passed, who are left out too
 */
record Wanted(List<Role> roles, List<User> users, Set<Name> needPasswords, List<Name> withoutLogin, List<Name> ended) {
    static final Name GATE = new Name("mongogate", Namespaces.ADMIN);

    /** Without a local store, the gate's store is the backend's, whose accounts are where they belong. */
    static Wanted of(
            Policy policy,
            @Nullable StoredAccounts local,
            StoredAccounts inBackend,
            BuiltinRoles builtIn,
            boolean withGate) {
        Accounts gate = Accounts.of(policy, local != null ? local : inBackend).with(builtIn);
        StoredAccounts own = local != null ? local : StoredAccounts.EMPTY;
        // A role that does not exist grants nothing here, and must not come to life because the backend has its name.
        UnaryOperator<List<Name>> existing = held -> held.stream()
                .filter(role -> gate.roles().exists(role) || BuiltinRoles.BUNDLED.exists(role))
                .toList();

        List<Role> roles = new ArrayList<>();
        for (Name name : both(policy.roles(), own.roles())) {
            Role role = policy.roles().getOrDefault(name, own.roles().get(name));
            roles.add(requireNonNull(role).withRoles(existing.apply(role.roles())));
        }
        Set<Name> trusted = policy.trust().stream().map(Policy.Trust::user).collect(Collectors.toSet());
        Wanted wanted = new Wanted(roles, new ArrayList<>(), new HashSet<>(), new ArrayList<>(), new ArrayList<>());
        Instant now = Instant.now();
        for (Name name : both(policy.users(), own.users())) {
            User user = requireNonNull(gate.user(name));
            if (user.expiry().hasEnded(now)) {
                wanted.ended.add(name);
                continue;
            }
            boolean canLogIn =
                    user.isExternal() || !user.credentials().mechanisms().isEmpty();
            if (!canLogIn && !trusted.contains(name)) {
                wanted.withoutLogin.add(name);
                continue;
            }
            wanted.users.add(user.withRoles(existing.apply(user.rolesAt(now))));
            if (!canLogIn) {
                wanted.needPasswords.add(name);
            }
        }
        if (withGate) {
            wanted.addGate();
        }
        return wanted;
    }

    /** The gate acts for every client and judges each itself, so it needs what it had while the backend was open. */
    private void addGate() {
        roles.add(new Role(GATE, List.of(new Privilege(Resource.ANY, ActionSet.ALL)), List.of(), Restrictions.NONE));
        users.add(new User(GATE, UUID.randomUUID(), Credentials.none(), List.of(GATE), Restrictions.NONE, null));
        needPasswords.add(GATE);
    }

    private static List<Name> both(Map<Name, ?> one, Map<Name, ?> other) {
        return Stream.concat(one.keySet().stream(), other.keySet().stream())
                .distinct()
                .sorted()
                .toList();
    }
}
