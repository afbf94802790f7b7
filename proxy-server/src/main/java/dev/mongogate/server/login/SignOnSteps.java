package dev.mongogate.server.login;

import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.server.loop.Delay;
import dev.mongogate.server.signon.ExternalLogin;
import dev.mongogate.server.signon.Rejection;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;

/** Turns what a provider says into steps. The client hears code 18, on which a driver drops its token; the log hears why. */
final class SignOnSteps {
    /** Names go into regular expressions. */
    static final int MAX_NAME_LENGTH = 1024;

    private SignOnSteps() {}

    static CompletableFuture<LoginMechanism.Step> external(
            CompletableFuture<ExternalLogin> verdict, BsonDocument message, String name, boolean guessed) {
        return orFailed(
                verdict.thenApply(
                        externalLogin -> new LoginMechanism.External(externalLogin, Sasl.reply(message, "", true))),
                name,
                guessed);
    }

    static CompletableFuture<LoginMechanism.Step> orFailed(
            CompletableFuture<LoginMechanism.Step> step, String name, boolean guessed) {
        return step.exceptionallyCompose(failure -> Delay.cause(failure) instanceof Rejection rejection
                ? CompletableFuture.completedFuture(failed(rejection, name, guessed))
                : CompletableFuture.failedFuture(failure));
    }

    static CompletableFuture<LoginMechanism.Step> malformed(String reason) {
        return CompletableFuture.completedFuture(failed(Rejection.because(reason), "", false));
    }

    static Name user(String name) {
        return new Name(name, Namespaces.EXTERNAL);
    }

    static LoginMechanism.Step failed(Rejection rejection, String name, boolean guessed) {
        return new LoginMechanism.Failed(
                user(rejection.user().isEmpty() ? name : rejection.user()),
                rejection.isProvidersFault()
                        ? ErrorCode.AUTHENTICATION_FAILED.error(
                                "Authentication failed: the identity provider is not available")
                        : Scram.failed(),
                guessed && !rejection.isProvidersFault(),
                rejection.reason());
    }
}
