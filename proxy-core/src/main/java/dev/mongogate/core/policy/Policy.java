package dev.mongogate.core.policy;

import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.identity.IdentityProviders;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Network;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import java.net.InetAddress;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A valid policy file.
 *
 * @param storeLogins users whose roles are here while their credentials are in the account store
 * @param locked users who may not log in, be they of this file, the store or a provider
 */
public record Policy(
        @Nullable Path file,
        Map<Name, Role> roles,
        Map<Name, User> users,
        Set<Name> storeLogins,
        List<Trust> trust,
        CommandTable commands,
        IdentityProviders identity,
        Set<Name> locked,
        Written written) {
    public static final Policy NONE = new Policy(
            null,
            Map.of(),
            Map.of(),
            Set.of(),
            List.of(),
            CommandTable.BUILT_IN,
            IdentityProviders.NONE,
            Set.of(),
            new Written(Map.of(), Map.of()));

    /**
     * What two policies can be compared by when their secrets and the files that they name are not read.
     *
     * @param passwordSources for each user, where its passwords outside the file come from, or empty. Only kept if secrets were not read.
     * @param providers for each identity provider, the settings that decide who gets in
     */
    public record Written(Map<Name, String> passwordSources, Map<String, Map<String, String>> providers) {}

    /** Clients from this network that do not log in act as this user. */
    public record Trust(Network network, Name user) {}

    /** The user of the narrowest trusted network that holds this address. */
    public @Nullable Name trustedUser(InetAddress client) {
        return trust.stream()
                .filter(entry -> entry.network.contains(client))
                .max(Comparator.comparingInt(entry -> entry.network.prefixLength()))
                .map(Trust::user)
                .orElse(null);
    }

    /** A user of the next policy. One who is here too keeps the identity, and the keys derived from the same password. */
    User successor(User next) {
        User before = users.get(next.name());
        if (before == null) {
            return next;
        }
        boolean samePassword = before.credentials().equals(next.credentials());
        User after = next.withIdentity(before.id(), samePassword ? before.credentials() : next.credentials());
        return after.equals(before) ? before : after;
    }
}
