package dev.mongogate.core.accounts;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.identity.DistinguishedNames;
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
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The policy file and the store as one immutable snapshot. Where both define a name, the policy wins. */
public final class Accounts {
    private final Policy policy;
    private final StoredAccounts stored;
    private final RoleGraph graph;
    private final boolean awaitsFirstUser;
    private final Overrides overrides;

    /** For each locked name that the directory knows, its account, under which every other spelling is counted. */
    private final Map<Name, String> lockedAccounts;

    private Accounts(
            Policy policy,
            StoredAccounts stored,
            RoleGraph graph,
            boolean noAccountsSoFar,
            Map<Name, String> lockedAccounts) {
        this.lockedAccounts = lockedAccounts;
        this.policy = policy;
        this.stored = stored;
        this.graph = graph;
        this.overrides = Overrides.of(policy, stored);
        this.awaitsFirstUser =
                noAccountsSoFar && policy.users().isEmpty() && policy.identity().isEmpty() && stored.isEmpty();
    }

    public static Accounts of(Policy policy, StoredAccounts stored) {
        return new Accounts(policy, stored, graph(policy, stored, BuiltinRoles.BUNDLED), true, Map.of());
    }

    public Accounts with(BuiltinRoles builtIn) {
        return new Accounts(policy, stored, graph(policy, stored, builtIn), awaitsFirstUser, lockedAccounts);
    }

    public Accounts withLockedAccounts(Map<Name, String> accounts) {
        return new Accounts(policy, stored, graph, awaitsFirstUser, accounts);
    }

    /** The next snapshot. Once there has been an account, the localhost exception stays closed. */
    @SuppressWarnings("ReferenceEquality") // The same maps mean that the cached indexes still hold.
    public Accounts with(Policy newPolicy, StoredAccounts newStored) {
        boolean sameRoles = newPolicy.roles() == policy.roles() && newStored.roles() == stored.roles();
        return new Accounts(
                newPolicy,
                newStored,
                sameRoles ? graph : graph(newPolicy, newStored, graph.builtIn()),
                awaitsFirstUser,
                lockedAccounts);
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

    public Overrides overrides() {
        return overrides;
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
                fromPolicy.credentials().withCurrent(fromStore.credentials()),
                fromPolicy.roles(),
                fromPolicy.restrictions().isEmpty() ? fromStore.restrictions() : fromPolicy.restrictions(),
                fromPolicy.customData() == null ? fromStore.customData() : fromPolicy.customData(),
                fromPolicy.expiry());
    }

    /** A directory takes a name in any case, and knows one person under several. */
    public boolean isLocked(Name name) {
        Set<Name> locked = policy.locked();
        if (locked.isEmpty() || locked.contains(name)) {
            return !locked.isEmpty();
        }
        return name.db().equals(Namespaces.EXTERNAL)
                && policy.identity().ldap() != null
                && policy.identity().owning(name.name()).isEmpty()
                && locked.stream()
                        .filter(each -> each.db().equals(Namespaces.EXTERNAL))
                        .anyMatch(each -> name.name().equals(lockedAccounts.get(each))
                                || DistinguishedNames.normalOrSame(each.name())
                                        .equalsIgnoreCase(DistinguishedNames.normalOrSame(
                                                name.name().strip())));
    }

    public boolean isLocked(Person person) {
        return isLocked(person.user()) || isLocked(new Name(person.account(), Namespaces.EXTERNAL));
    }

    /** The user as of now; null if there is none, or it has ended or is locked. */
    public @Nullable Identity identity(Name name) {
        return isLocked(name) ? null : identity(user(name), null);
    }

    /** Null if the person's roles are those of an account, and there is none or it has ended. */
    public @Nullable Identity identity(Person person) {
        List<String> groups = person.groups();
        return isLocked(person)
                ? null
                : identity(
                        groups == null ? user(person.user()) : Identity.accountOf(person, graph.rolesOfGroups(groups)),
                        person);
    }

    private @Nullable Identity identity(@Nullable User user, @Nullable Person person) {
        Instant now = Instant.now();
        return user == null || user.expiry().hasEnded(now) ? null : new Identity(user, person, graph, now);
    }

    /** Why a user that exists has no identity, or null. */
    public @Nullable String lapse(Name name) {
        if (isLocked(name)) {
            return "the user " + name + " is locked";
        }
        User user = user(name);
        return user != null && user.expiry().hasEnded(Instant.now())
                ? "the user " + name + " ended at " + user.expiry().ofUser()
                : null;
    }

    public List<User> unlockedUsers() {
        return users().stream().filter(user -> !isLocked(user.name())).toList();
    }

    /** The roles that a group of people gives, in order of name. */
    public List<Name> groupRoles() {
        return roles().custom().keySet().stream()
                .filter(policy.identity()::isGroup)
                .sorted()
                .toList();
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
