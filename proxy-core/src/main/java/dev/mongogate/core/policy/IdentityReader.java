package dev.mongogate.core.policy;

import dev.mongogate.core.identity.Hosts;
import dev.mongogate.core.identity.IdentityProviders;
import dev.mongogate.core.identity.LdapDirectory;
import dev.mongogate.core.identity.OidcProvider;
import java.net.URI;
import java.net.URISyntaxException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads the {@code identity} section, and the OIDC providers in it. */
final class IdentityReader {
    private static final List<String> OIDC_KEYS = List.of(
            "issuer",
            "audience",
            "authNamePrefix",
            "principalName",
            "authorizationClaim",
            "useAuthorizationClaim",
            "supportsHumanFlows",
            "clientId",
            "matchPattern",
            "requestScopes",
            "logClaims",
            "JWKSPollSecs",
            "caFile");
    private static final int DEFAULT_POLL_SECONDS = 60;

    private final CredentialsReader secrets;
    private final List<OidcProvider> oidc = new ArrayList<>();
    private @Nullable LdapDirectory ldap;

    IdentityReader(CredentialsReader secrets) {
        this.secrets = secrets;
    }

    IdentityProviders providers() {
        return new IdentityProviders(List.copyOf(oidc), ldap);
    }

    void read(Section identity) {
        identity.allowOnly(List.of("oidc", "ldap"), Set.of());
        identity.ownedBy("oidc").visitPasted("oidc", "an OIDC provider", this::provider);
        identity.ownedBy("ldap").visitPasted("ldap", "\"ldap\"", directory -> {
            if (ldap != null) {
                throw new Problems.Mistake(
                        directory.line(), "there is one directory; list its servers under \"servers\"");
            }
            ldap = new LdapReader(directory, secrets).read();
        });
    }

    private void provider(Section entry) {
        if (!entry.allowOnly(OIDC_KEYS, Set.of())) {
            return;
        }
        boolean byGroups = entry.flag("useAuthorizationClaim", true);
        if (byGroups && !entry.has("authorizationClaim")) {
            throw new Problems.Mistake(
                    entry.line(),
                    "\"authorizationClaim\" is missing; name the claim that lists groups, or write useAuthorizationClaim: false");
        }
        OidcProvider provider = new OidcProvider(
                issuer(entry),
                entry.word("audience"),
                entry.word("authNamePrefix"),
                entry.has("principalName") ? entry.word("principalName") : "sub",
                byGroups ? entry.word("authorizationClaim") : null,
                entry.flag("supportsHumanFlows", true) ? humanFlow(entry) : null,
                entry.has("logClaims") ? entry.words("logClaims") : List.of("iss", "sub"),
                Duration.ofSeconds(entry.has("JWKSPollSecs") ? entry.number("JWKSPollSecs", 0) : DEFAULT_POLL_SECONDS),
                secrets.authorities(entry));
        if (!provider.prefix().matches("[A-Za-z0-9_-]+")) {
            throw entry.mistake("authNamePrefix", "may have only letters, digits, - and _");
        }
        oidc.forEach(earlier -> checkApart(earlier, provider, entry));
        oidc.add(provider);
    }

    private static void checkApart(OidcProvider earlier, OidcProvider provider, Section entry) {
        boolean sameIssuer = earlier.issuer().equals(provider.issuer());
        if (sameIssuer && earlier.audience().equals(provider.audience())) {
            throw entry.mistake("audience", "and \"issuer\" are the same as an earlier provider's");
        }
        if (!sameIssuer && earlier.prefix().equals(provider.prefix())) {
            throw entry.mistake(
                    "authNamePrefix", "is another issuer's too, so the users of one could pass for the other's");
        }
        OidcProvider.HumanFlow before = earlier.humanFlow();
        if (before != null && before.matchPattern().isEmpty() && provider.humanFlow() != null) {
            throw new Problems.Mistake(
                    entry.line(),
                    "no person would be sent here; give the earlier provider a matchPattern, or one of them supportsHumanFlows: false");
        }
    }

    private static String issuer(Section entry) {
        String issuer = entry.word("issuer");
        URI address;
        try {
            address = new URI(issuer);
        } catch (URISyntaxException e) {
            throw entry.mistake("issuer", "must be a URL, such as https://id.example.com");
        }
        if (!Hosts.isSafe(address)) {
            throw entry.mistake("issuer", "must be an https:// URL; http:// is for loopback alone");
        }
        if (address.getUserInfo() != null
                || address.getQuery() != null
                || address.getFragment() != null
                || issuer.contains("/.well-known/")) {
            throw entry.mistake(
                    "issuer", "must be as the tokens' iss claim has it, with no login, query or /.well-known/ path");
        }
        return issuer;
    }

    private static OidcProvider.HumanFlow humanFlow(Section entry) {
        if (!entry.has("clientId")) {
            throw new Problems.Mistake(
                    entry.line(), "\"clientId\" is missing; for workloads alone, write supportsHumanFlows: false");
        }
        return new OidcProvider.HumanFlow(
                entry.word("clientId"),
                entry.words("requestScopes"),
                entry.has("matchPattern")
                        ? entry.regularExpression("matchPattern").pattern()
                        : "");
    }
}
