package dev.mongogate.core.identity;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * An issuer of tokens, for one audience.
 *
 * @param authorizationClaim null if roles come from the account
 * @param humanFlow null if it serves workloads alone
 */
public record OidcProvider(
        KeySource keys,
        String audienceClaim,
        String audience,
        String prefix,
        String principalClaim,
        @Nullable String authorizationClaim,
        @Nullable HumanFlow humanFlow,
        List<String> logClaims) {
    /** What a client needs to send a person to the provider. An empty pattern matches every name. */
    public record HumanFlow(String clientId, List<String> requestScopes, String matchPattern) {}

    public String issuer() {
        return keys.issuer();
    }

    /** The user or role that a claim's value stands for. No built-in role has a slash in its name. */
    public String named(String value) {
        return prefix + "/" + value;
    }
}
