package dev.mongogate.server.login;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.User;
import dev.mongogate.server.signon.ExternalLogin;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Supplier;
import javax.security.auth.x500.X500Principal;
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

    /** Whether the policy gives it anything to check against. */
    default boolean isEnabled(Accounts accounts) {
        return true;
    }

    /** Whether it is the one of its name for a login to this database. */
    default boolean isEnabled(Accounts accounts, String db) {
        return isEnabled(accounts);
    }

    /** Whether it logs in only users of {@code $external}. */
    default boolean asksAProvider() {
        return sendsSecret();
    }

    /** Whether a listener would learn a token or a password. */
    default boolean sendsSecret() {
        return false;
    }

    /** Takes the first message. It is called on an event loop, so whatever is slow must happen elsewhere. */
    CompletableFuture<Step> begin(Attempt attempt, Accounts accounts);

    /** A first message, with the subject of the verified certificate if the client showed one. */
    record Attempt(
            String db, BsonDocument message, @Nullable X500Principal certificateSubject, boolean speculative) {}

    sealed interface Step {}

    /**
     * The client gets the reply, and its next message goes to {@code next}.
     *
     * @param guesses whether that message may be a guess at a secret, and so waits after failures
     */
    record Challenge(
            Name user, BsonDocument reply, boolean guesses, Function<BsonDocument, CompletableFuture<Step>> next)
            implements Step {}

    /** The client is this user, as the account was when the conversation began. */
    record Proved(User user, Credentials.@Nullable Password password, BsonDocument reply) implements Step {
        Proved(User user, BsonDocument reply) {
            this(user, null, reply);
        }
    }

    /** An identity provider says who the client is. */
    record External(ExternalLogin externalLogin, BsonDocument reply) implements Step {}

    /** The first message held a password, which is checked only after the wait that this account's failures have earned. */
    record Guess(Name account, Supplier<CompletableFuture<Step>> check) implements Step {}

    /**
     * No login.
     *
     * @param guessed whether the answer tells something of a secret, and so waits after failures
     * @param reason for the access log alone; may be empty
     */
    record Failed(Name user, CommandError error, boolean guessed, String reason) implements Step {
        Failed(Name user, CommandError error, boolean guessed) {
            this(user, error, guessed, "");
        }
    }
}
