package dev.mongogate.core.accounts;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.roles.Identity;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * The stored users and roles whose place the policy takes. Removing such an entry from the policy looks like a revocation,
 * but brings the stored one back, which may give more.
 */
public record Overrides(Set<Name> users, Set<Name> roles) {
    public static final Overrides NONE = new Overrides(Set.of(), Set.of());

    static Overrides of(Policy policy, StoredAccounts stored) {
        return new Overrides(inBoth(policy.users(), stored.users()), inBoth(policy.roles(), stored.roles()));
    }

    /** Those that a later snapshot takes from the store, in words. */
    public Stream<String> liftedIn(Accounts later) {
        return lifted(users.stream().sorted(), roles.stream().sorted(), later);
    }

    /** As {@link #liftedIn}, but only those from which this identity has its rights. */
    public Stream<String> liftedFor(Identity identity, Accounts later) {
        return lifted(
                Stream.of(identity.user().name()).filter(user -> identity.groups() == null && users.contains(user)),
                identity.rights().roles().stream().filter(roles::contains),
                later);
    }

    private static Stream<String> lifted(Stream<Name> users, Stream<Name> roles, Accounts later) {
        Policy policy = later.policy();
        StoredAccounts stored = later.stored();
        return Stream.concat(
                users.filter(user -> stored.users().containsKey(user)
                                && !policy.users().containsKey(user))
                        .map(user -> "the user " + user),
                roles.filter(role -> stored.roles().containsKey(role)
                                && !policy.roles().containsKey(role))
                        .map(role -> "the role " + role));
    }

    private static Set<Name> inBoth(Map<Name, ?> some, Map<Name, ?> others) {
        return some.size() > others.size()
                ? inBoth(others, some)
                : some.keySet().stream().filter(others::containsKey).collect(Collectors.toUnmodifiableSet());
    }
}
