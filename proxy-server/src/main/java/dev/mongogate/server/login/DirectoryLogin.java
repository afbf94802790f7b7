package dev.mongogate.server.login;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.server.signon.Directory;
import dev.mongogate.server.signon.Rejection;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** PLAIN (RFC 4616): a name and a password, which the directory checks. */
public record DirectoryLogin(Supplier<@Nullable Directory> directory) implements LoginMechanism {
    @Override
    public String name() {
        return "PLAIN";
    }

    @Override
    public boolean usesSasl() {
        return true;
    }

    @Override
    public boolean isEnabled(Accounts accounts) {
        return accounts.policy().identity().ldap() != null;
    }

    @Override
    public boolean sendsSecret() {
        return true;
    }

    @Override
    public CompletableFuture<Step> begin(Attempt attempt, Accounts accounts) {
        String[] parts = Sasl.plainParts(attempt.message());
        Directory people = directory.get();
        if (people == null || attempt.speculative()) {
            return SignOnSteps.malformed("PLAIN is not available here");
        }
        if (parts.length != 3 || parts[1].isBlank() || parts[1].length() > SignOnSteps.MAX_NAME_LENGTH) {
            return SignOnSteps.malformed("the payload is not a name and a password in UTF-8");
        }
        String name = parts[1];
        String objection = objection(parts[0], name, accounts);
        if (objection != null) {
            return CompletableFuture.completedFuture(SignOnSteps.failed(Rejection.because(objection), name, false));
        }
        return SignOnSteps.orFailed(
                people.find(name)
                        .thenApply(candidate -> new Guess(
                                SignOnSteps.user(candidate.account()),
                                () -> SignOnSteps.external(
                                        candidate.check().apply(parts[2].getBytes(UTF_8)),
                                        attempt.message(),
                                        name,
                                        true))),
                name,
                true);
    }

    private static @Nullable String objection(String actingAs, String name, Accounts accounts) {
        if (!actingAs.isEmpty() && !actingAs.equals(name)) {
            return "it asks to act as another user";
        }
        // Sessions go by the name, so whoever had it would share those of the provider's user.
        return accounts.policy().identity().owning(name).isEmpty()
                ? null
                : "the name begins with an OIDC provider's prefix";
    }
}
