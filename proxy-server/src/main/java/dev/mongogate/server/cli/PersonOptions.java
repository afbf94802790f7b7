package dev.mongogate.server.cli;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.identity.IdentityProviders;
import dev.mongogate.core.identity.LdapDirectory;
import dev.mongogate.core.identity.OidcProvider;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.NodeReader;
import java.util.ArrayList;
import java.util.List;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

/** The options that say what an identity provider would say of a user. */
final class PersonOptions {
    @CommandLine.Option(
            names = "--group",
            paramLabel = "GROUP",
            description = "A group that the user's token or directory names. Repeat it for more.")
    private List<String> groups = new ArrayList<>();

    @CommandLine.Option(names = "--claims", paramLabel = "JSON", description = "The token's claims, for row filters.")
    private @Nullable String claims;

    boolean isGiven() {
        return !groups.isEmpty() || claims != null;
    }

    boolean hasGroups() {
        return !groups.isEmpty();
    }

    Person person(Name user, IdentityProviders providers) {
        if (!user.db().isEmpty() && !user.db().equals(Namespaces.EXTERNAL)) {
            throw new UsageException(
                    "only users of $external have groups and claims; in a shell, write 'NAME@$external'");
        }
        List<OidcProvider> owners = providers.owning(user.name());
        LdapDirectory ldap = providers.ldap();
        if (owners.isEmpty() && ldap == null) {
            throw new UsageException(
                    providers.isEmpty()
                            ? "the policy has no identity section"
                            : "a user's name begins with the provider's prefix, as in "
                                    + providers.oidc().get(0).named(user.name()));
        }
        boolean byGroups = owners.isEmpty()
                ? requireNonNull(ldap).groupQuery() != null
                : owners.stream().anyMatch(each -> each.authorizationClaim() != null);
        if (!byGroups && !groups.isEmpty()) {
            throw new UsageException("--group: this provider's users get their roles from their accounts");
        }
        String prefix = owners.isEmpty() ? "" : owners.get(0).named("");
        List<String> roles = groups.stream()
                .map(group -> group.startsWith(prefix) ? group : prefix + group)
                .toList();
        try {
            return new Person(
                    user.name(),
                    byGroups ? roles : null,
                    claims == null ? new BsonDocument() : NodeReader.document(claims),
                    user.name());
        } catch (Node.Unreadable e) {
            throw new UsageException("--claims: " + e.getMessage());
        }
    }
}
