package dev.mongogate.server.signon;

import dev.mongogate.core.identity.OidcProvider;
import dev.mongogate.core.identity.Person;
import java.time.Instant;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** Checks the tokens of one provider, for as long as the policy has it with these settings. */
final class TokenChecker {
    private final OidcProvider provider;
    private final IssuerKeys keys;
    private final Executor workers;
    private volatile boolean retired;

    TokenChecker(OidcProvider provider, IssuerKeys keys, Executor workers) {
        this.provider = provider;
        this.keys = keys;
        this.workers = workers;
    }

    OidcProvider provider() {
        return provider;
    }

    void retire() {
        retired = true;
    }

    /** On a worker. A signature that no key fits may be by a key that is new. */
    CompletableFuture<ExternalLogin> check(Token token) {
        SigningKey signer = keys.signerOf(token.signed());
        if (signer != null) {
            return CompletableFuture.completedFuture(new Accepted(token, signer));
        }
        return keys.refresh()
                .thenApplyAsync(
                        refreshed -> {
                            SigningKey recent = keys.signerOf(token.signed());
                            if (recent != null) {
                                return new Accepted(token, recent);
                            }
                            String problem = keys.health().problem();
                            throw problem != null
                                    ? Rejection.unavailable(problem)
                                    : Rejection.because("no key of " + provider.issuer() + " has signed the token");
                        },
                        workers);
    }

    /** It keeps the claims, and not the token. */
    private final class Accepted implements ExternalLogin {
        private final SigningKey signer;
        private final long expiresAt;
        private Status status;

        Accepted(Token token, SigningKey signer) {
            this.status = Status.valid(token.person(provider, Instant.now()));
            this.signer = signer;
            this.expiresAt = token.expiry().toEpochMilli();
        }

        @Override
        public Status status() {
            String lapse = status.validity() == Validity.VALID ? lapse() : null;
            if (lapse != null) {
                status = new Status(status.person(), Validity.EXPIRED, lapse);
            }
            return status;
        }

        @Override
        public BsonDocument evidence() {
            BsonDocument logged = new BsonDocument();
            for (String name : provider.logClaims()) {
                Optional.ofNullable(Person.claim(status.person().claims(), name))
                        .ifPresent(value -> logged.put(name, value));
            }
            return new BsonDocument("claims", logged);
        }

        private @Nullable String lapse() {
            if (System.currentTimeMillis() >= expiresAt) {
                return "the token expired at " + Instant.ofEpochMilli(expiresAt);
            }
            if (retired) {
                return "the provider's settings have changed";
            }
            return keys.has(signer) ? null : "the key that signed the token has been withdrawn";
        }
    }
}
