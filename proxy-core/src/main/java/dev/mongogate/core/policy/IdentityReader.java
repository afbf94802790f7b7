package dev.mongogate.core.policy;

import dev.mongogate.core.identity.IdentityProviders;
import dev.mongogate.core.identity.LdapDirectory;
import dev.mongogate.core.identity.OidcProvider;
import dev.mongogate.core.text.Node;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Reads the {@code identity} section, and the OIDC providers in it. */
final class IdentityReader {
    /** A change to these lets nobody else in, and gives nobody another group. */
    private static final Pattern HARMLESS = Pattern.compile(
            "clientId|matchPattern|requestScopes|supportsHumanFlows|logClaims|JWKSPollSecs|timeoutMS|queryPassword.*");

    /** Each provider's other settings, by its name for people. */
    final Map<String, Map<String, String>> written = new LinkedHashMap<>();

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
        identity.allowOnly(PolicySchema.IDENTITY);
        identity.ownedBy("oidc").visitPasted("oidc", "an OIDC provider", this::provider);
        identity.ownedBy("ldap").visitPasted("ldap", "\"ldap\"", directory -> {
            if (ldap != null) {
                throw new Problems.Mistake(
                        directory.line(), "there is one directory; list its servers under \"servers\"");
            }
            ldap = new LdapReader(directory, secrets).read();
            note("the directory", directory.mapping());
        });
    }

    private void provider(Section entry) {
        if (!entry.allowOnly(PolicySchema.OIDC)) {
            return;
        }
        boolean byGroups = entry.flag("useAuthorizationClaim", true);
        if (byGroups && !entry.has("authorizationClaim")) {
            throw new Problems.Mistake(
                    entry.line(),
                    "\"authorizationClaim\" is missing; name the claim that lists groups, or write useAuthorizationClaim: false");
        }
        OidcProvider provider = new OidcProvider(
                new KeySourceReader(entry, secrets).read(),
                entry.has("audienceClaim") ? entry.word("audienceClaim") : "aud",
                entry.word("audience"),
                entry.word("authNamePrefix"),
                entry.has("principalName") ? entry.word("principalName") : "sub",
                byGroups ? entry.word("authorizationClaim") : null,
                entry.flag("supportsHumanFlows", true) ? humanFlow(entry) : null,
                entry.has("logClaims") ? entry.words("logClaims") : List.of("iss", "sub"));
        if (!provider.prefix().matches("[A-Za-z0-9_-]+")) {
            throw entry.mistake("authNamePrefix", "may have only letters, digits, - and _");
        }
        oidc.forEach(earlier -> checkApart(earlier, provider, entry));
        oidc.add(provider);
        String claim = provider.audienceClaim().equals("aud") ? "" : " in " + provider.audienceClaim();
        note("the issuer " + provider.issuer() + " for " + provider.audience() + claim, entry.mapping());
    }

    private void note(String provider, Node.Mapping settings) {
        settings.entries().forEach((key, entry) -> {
            if (entry.value() instanceof Node.Mapping part && !key.equals("userToDNMapping")) {
                note(provider, part);
            } else if (!HARMLESS.matcher(key).matches()) {
                written.computeIfAbsent(provider, absent -> new TreeMap<>()).put(key, text(entry.value()));
            }
        });
    }

    private static String text(Node node) {
        if (node instanceof Node.Items list) {
            return list.items().stream().map(IdentityReader::text).collect(Collectors.joining(", "));
        }
        if (node instanceof Node.Mapping mapping) {
            return new TreeMap<>(mapping.entries())
                    .entrySet().stream()
                            .map(each ->
                                    each.getKey() + ": " + text(each.getValue().value()))
                            .collect(Collectors.joining(", "));
        }
        return ((Node.Scalar) node).text();
    }

    private static void checkApart(OidcProvider earlier, OidcProvider provider, Section entry) {
        boolean sameIssuer = earlier.issuer().equals(provider.issuer());
        if (sameIssuer
                && earlier.audienceClaim().equals(provider.audienceClaim())
                && earlier.audience().equals(provider.audience())) {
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
