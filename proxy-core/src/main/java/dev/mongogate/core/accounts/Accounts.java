package dev.mongogate.core.accounts;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.roles.RoleGraph;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The policy file and the store as one immutable snapshot. Where both define a name, the policy wins. */
public final class Accounts {
    private final Policy policy;
    private final StoredAccounts stored;
    private final RoleGraph graph;
    private final boolean awaitsFirstUser;

    private Accounts(Policy policy, StoredAccounts stored, RoleGraph graph, boolean noAccountsSoFar) {
        this.policy = policy;
        this.stored = stored;
        this.graph = graph;
        this.awaitsFirstUser =
                noAccountsSoFar && policy.users().isEmpty() && policy.identity().isEmpty() && stored.isEmpty();
    }

    public static Accounts of(Policy policy, StoredAccounts stored) {
        return new Accounts(policy, stored, graph(policy, stored, BuiltinRoles.BUNDLED), true);
    }

    public Accounts with(BuiltinRoles builtIn) {
        return new Accounts(policy, stored, graph(policy, stored, builtIn), awaitsFirstUser);
    }

    /** The next snapshot. Once there has been an account, the localhost exception stays closed. */
    @SuppressWarnings("ReferenceEquality") // The same maps mean that the cached indexes still hold.
    public Accounts with(Policy newPolicy, StoredAccounts newStored) {
        boolean sameRoles = newPolicy.roles() == policy.roles() && newStored.roles() == stored.roles();
        return new Accounts(
                newPolicy,
                newStored,
                sameRoles ? graph : graph(newPolicy, newStored, graph.builtIn()),
                awaitsFirstUser);
    }

    public Policy policy() {
        return policy;
    }

    public StoredAccounts stored() {
        return stored;
    }

    public RoleGraph roles() {
        return graph;
    }

    public boolean awaitsFirstUser() {
        return awaitsFirstUser && stored.isKnown();
    }

    public @Nullable User user(Name name) {
        User fromPolicy = policy.users().get(name);
        User fromStore = stored.users().get(name);
        if (fromPolicy == null) {
            return fromStore;
        }
        return fromStore != null && policy.storeLogins().contains(name)
                ? withStoredLogin(fromPolicy, fromStore)
                : fromPolicy;
    }

    /** With sign-on, any name in {@code $external} may be someone's. */
    public boolean mayHave(Name user) {
        return user(user) != null
                || (user.db().equals(Namespaces.EXTERNAL) && !policy.identity().isEmpty());
    }

    /** Taking over a stored user's roles must not lift the restrictions that came with the password. */
    private static User withStoredLogin(User fromPolicy, User fromStore) {
        return new User(
                fromPolicy.name(),
                fromStore.id(),
                fromStore.credentials(),
                fromPolicy.roles(),
                fromPolicy.restrictions().isEmpty() ? fromStore.restrictions() : fromPolicy.restrictions(),
                fromPolicy.customData() == null ? fromStore.customData() : fromPolicy.customData(),
                fromPolicy.expiry());
    }

    /** The user as of now; null if there is none, or it has ended. */
    public @Nullable Identity identity(Name name) {
        return identity(user(name), null);
    }

    /** Null if the person's roles are those of an account, and there is none or it has ended. */
    public @Nullable Identity identity(Person person) {
        List<String> groups = person.groups();
        return identity(
                groups == null ? user(person.user()) : Identity.accountOf(person, graph.rolesOfGroups(groups)), person);
    }

    private @Nullable Identity identity(@Nullable User user, @Nullable Person person) {
        Instant now = Instant.now();
        return user == null || user.expiry().hasEnded(now) ? null : new Identity(user, person, graph, now);
    }

    /** Why a user that exists has no identity, or null. */
    public @Nullable String lapse(Name name) {
        User user = user(name);
        return user != null && user.expiry().hasEnded(Instant.now())
                ? "the user " + name + " ended at " + user.expiry().ofUser()
                : null;
    }

    /** All users, in order of name. */
    public List<User> users() {
        return Stream.concat(policy.users().keySet().stream(), stored.users().keySet().stream())
                .distinct()
                .sorted()
                .map(name -> requireNonNull(user(name)))
                .toList();
    }

    private static RoleGraph graph(Policy policy, StoredAccounts stored, BuiltinRoles builtIn) {
        Map<Name, Role> roles = new HashMap<>(stored.roles());
        roles.putAll(policy.roles());
        roles.keySet().removeIf(builtIn::exists);
        return new RoleGraph(roles, builtIn);
    }
}
