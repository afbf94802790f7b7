package dev.mongogate.server.login;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.User;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/**
 * One way to prove who one is. It sees messages and accounts, and says what comes next. Waiting after failures, the
 * access log, restrictions and the login itself are the {@link Authenticator}'s, alike for all.
 */
public interface LoginMechanism {
    /** As clients name it. */
    String name();

    /** Whether it begins with {@code saslStart}, rather than {@code authenticate}. */
    boolean usesSasl();

    /** Takes the first message. It is called on an event loop, so whatever is slow must happen elsewhere. */
    CompletableFuture<Step> begin(Attempt attempt, Accounts accounts);

    /** A first message, with the subject of the verified certificate if the client showed one. */
    record Attempt(
            String db, BsonDocument message, @Nullable String certificateSubject) {}

    sealed interface Step {}

    /**
     * The client gets the reply, and its next message goes to {@code next}.
     *
     * @param guesses whether that message may be a guess at a secret, and so waits after failures
     */
    record Challenge(Name user, BsonDocument reply, boolean guesses, Function<BsonDocument, Step> next)
            implements Step {}

    /** The client is this user, as the account was when the conversation began. */
    record Proved(User user, BsonDocument reply) implements Step {}

    /** With {@code guessed}, the answer tells something of a secret, and so waits after failures. */
    record Failed(Name user, CommandError error, boolean guessed) implements Step {}
}
