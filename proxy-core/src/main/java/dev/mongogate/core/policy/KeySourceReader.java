package dev.mongogate.core.policy;

import dev.mongogate.core.identity.Hosts;
import dev.mongogate.core.identity.KeySource;
import java.net.URI;
import java.net.URISyntaxException;
import java.time.Duration;
import java.util.List;

/** Reads the keys of an OIDC provider's entry that say where its signing keys are. */
record KeySourceReader(Section entry, CredentialsReader secrets) {
    private static final List<String> FOR_FETCHING =
            List.of("jwksUri", "bearerTokenFile", "httpsProxy", "caFile", "JWKSPollSecs");
    private static final int DEFAULT_POLL_SECONDS = 60;
    private static final Duration FILE_POLL = Duration.ofSeconds(1);

    KeySource read() {
        if (entry.has("jwksFile")) {
            FOR_FETCHING.stream().filter(entry::has).findFirst().ifPresent(key -> {
                throw entry.mistake(key, "has no use beside \"jwksFile\", since nothing is fetched");
            });
            return new KeySource(
                    entry.word("issuer"), secrets.readableFile(entry, "jwksFile"), null, null, null, null, FILE_POLL);
        }
        return new KeySource(
                entry.has("jwksUri") ? entry.word("issuer") : discoverableIssuer(),
                null,
                entry.has("jwksUri") ? safeAddress("jwksUri") : null,
                secrets.readableFile(entry, "bearerTokenFile"),
                entry.has("httpsProxy") ? proxy() : null,
                secrets.authorities(entry),
                Duration.ofSeconds(entry.has("JWKSPollSecs") ? entry.number("JWKSPollSecs", 0) : DEFAULT_POLL_SECONDS));
    }

    private String discoverableIssuer() {
        URI address = safeAddress("issuer");
        String issuer = entry.word("issuer");
        if (address.getQuery() != null || address.getFragment() != null || issuer.contains("/.well-known/")) {
            throw entry.mistake(
                    "issuer", "must be as the tokens' iss claim has it, with no login, query or /.well-known/ path");
        }
        return issuer;
    }

    private URI proxy() {
        URI address = address("httpsProxy");
        if (!"http".equalsIgnoreCase(address.getScheme())
                || address.getHost() == null
                || address.getPort() < 1
                || address.getPort() > 0xFFFF) {
            throw entry.mistake("httpsProxy", "must be as in http://proxy.example.com:3128");
        }
        return address;
    }

    private URI safeAddress(String key) {
        URI address = address(key);
        if (!Hosts.isSafe(address)) {
            throw entry.mistake(key, "must be an https:// URL; http:// is for loopback alone");
        }
        return address;
    }

    private URI address(String key) {
        try {
            URI address = new URI(entry.word(key));
            if (address.getUserInfo() != null) {
                throw entry.mistake(key, "must be a URL with no login in it");
            }
            return address;
        } catch (URISyntaxException e) {
            throw entry.mistake(key, "must be a URL, such as https://id.example.com");
        }
    }
}
