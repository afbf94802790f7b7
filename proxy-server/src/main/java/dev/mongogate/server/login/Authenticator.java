package dev.mongogate.server.login;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.User;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.loop.Delay;
import io.netty.util.concurrent.EventExecutor;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.bson.BsonNumber;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Runs the login conversations of one connection, by any mechanism, on its event loop. */
public final class Authenticator {
    private static final int ABANDONED = 337;

    private final Rules rules;
    private final Login login;
    private final EventExecutor loop;
    private final Supplier<@Nullable String> certificateSubject;
    private @Nullable Conversation conversation;
    private boolean closed;

    /** What is the same for all connections. */
    public record Rules(
            List<LoginMechanism> mechanisms,
            Supplier<Accounts> accounts,
            Supplier<Deployment> deployment,
            LoginBackoff backoff,
            Metrics metrics,
            BooleanSupplier observing) {}

    private record Conversation(String mechanism, LoginMechanism.Challenge last) {}

    public Authenticator(Rules rules, Login login, EventExecutor loop, Supplier<@Nullable String> certificateSubject) {
        this.rules = rules;
        this.login = login;
        this.loop = loop;
        this.certificateSubject = certificateSubject;
    }

    /** Takes a first message. A speculative SASL start is a guess of the driver's, so its failure is neither recorded nor slowed. */
    public CompletableFuture<BsonDocument> begin(String db, BsonDocument message, boolean sasl, boolean speculative) {
        conversation = sasl ? null : conversation;
        String name =
                sasl ? Documents.string(message, "mechanism") : Documents.string(message, "mechanism", "MONGODB-CR");
        CompletableFuture<LoginMechanism.Step> first = rules.mechanisms.stream()
                .filter(each -> each.usesSasl() == sasl && each.name().equals(name))
                .findAny()
                .map(mechanism -> mechanism.begin(
                        new LoginMechanism.Attempt(db, message, certificateSubject.get()), rules.accounts.get()))
                .orElseGet(() -> CompletableFuture.completedFuture(unavailable(name, db)));
        Function<LoginMechanism.Step, CompletableFuture<BsonDocument>> next = step -> {
            if (step instanceof LoginMechanism.Failed failed && speculative && sasl) {
                throw failed.error();
            }
            return step instanceof LoginMechanism.Failed failed && failed.guessed()
                    ? afterBackoff(failed.user(), () -> take(name, step))
                    : CompletableFuture.completedFuture(take(name, step));
        };
        return first.isDone() ? first.thenCompose(next) : first.thenComposeAsync(next, loop);
    }

    public CompletableFuture<BsonDocument> proceed(String db, BsonDocument message) {
        Conversation current = conversation;
        conversation = null;
        if (current == null) {
            throw ErrorCode.PROTOCOL_ERROR.error("No SASL session state found");
        }
        if (!current.last.user().db().equals(db)) {
            throw ErrorCode.PROTOCOL_ERROR.error("Attempt to switch database target during SASL authentication.");
        }
        if (!(message.get("conversationId") instanceof BsonNumber id) || id.longValue() != 1) {
            throw ErrorCode.PROTOCOL_ERROR.error("sasl: Mismatched conversation id");
        }
        Supplier<BsonDocument> next =
                () -> take(current.mechanism, current.last.next().apply(message));
        return current.last.guesses()
                ? afterBackoff(current.last.user(), next)
                : CompletableFuture.completedFuture(next.get());
    }

    public void close() {
        closed = true;
        if (conversation != null) {
            record(conversation.last.user(), conversation.mechanism, ABANDONED);
        }
    }

    private BsonDocument take(String mechanism, LoginMechanism.Step step) {
        if (step instanceof LoginMechanism.Challenge challenge) {
            conversation = new Conversation(mechanism, challenge);
            return challenge.reply();
        }
        if (step instanceof LoginMechanism.Proved proved) {
            admit(proved.user(), mechanism);
            return proved.reply();
        }
        LoginMechanism.Failed failed = (LoginMechanism.Failed) step;
        throw failure(failed.user(), mechanism, failed.error());
    }

    /** The account may have changed since the conversation began. */
    private void admit(User user, String mechanism) {
        Identity now = rules.accounts.get().identity(user.name());
        if (now == null
                || !now.user().id().equals(user.id())
                || !now.user().credentials().equals(user.credentials())
                || !login.admits(now)) {
            throw failure(user.name(), mechanism, Scram.failed());
        }
        requireOnlyUser(user.name(), mechanism);
        if (!closed) {
            String crowded = login.takeSeat(now, rules.observing.getAsBoolean());
            if (crowded != null) {
                record(user.name(), mechanism, ErrorCode.AUTHENTICATION_FAILED.number());
                throw ErrorCode.AUTHENTICATION_FAILED.error("Authentication failed: " + crowded);
            }
            login.add(now);
            rules.backoff.succeeded(key(user.name()));
            record(user.name(), mechanism, 0);
        }
    }

    /** From 6.0 a connection has one user. From 7.0 mongod no longer says that this is why a login failed. */
    private void requireOnlyUser(Name user, String mechanism) {
        Deployment deployment = rules.deployment.get();
        Name other = login.userOtherThan(user);
        if (other != null && deployment.anyFrom(Release.V6_0)) {
            ErrorCode code = other.db().equals(user.db()) ? ErrorCode.SECOND_USER : ErrorCode.SECOND_DATABASE;
            CommandError error = deployment.allFrom(Release.V7_0)
                    ? Scram.failed()
                    : code.error("Each client connection may only be authenticated once");
            record(user, mechanism, error.code().number());
            throw error;
        }
    }

    private CompletableFuture<BsonDocument> afterBackoff(Name user, Supplier<BsonDocument> attempt) {
        long delay = rules.backoff.delayMillis(key(user));
        return delay == 0
                ? CompletableFuture.completedFuture(attempt.get())
                : Delay.on(loop, delay).thenApply(waited -> attempt.get());
    }

    private static LoginMechanism.Step unavailable(String mechanism, String db) {
        return new LoginMechanism.Failed(
                new Name("", db),
                ErrorCode.MECHANISM_UNAVAILABLE.error("Received authentication for mechanism "
                        + CommandError.excerpt(mechanism) + " which is unknown or not enabled"),
                false);
    }

    private CommandError failure(Name user, String mechanism, CommandError error) {
        rules.backoff.failed(key(user));
        record(user, mechanism, error.code().number());
        return error;
    }

    private void record(Name user, String mechanism, int result) {
        boolean known = rules.mechanisms.stream().anyMatch(each -> each.name().equals(mechanism));
        rules.metrics.login(known ? mechanism : "other", result == 0);
        BsonDocument param = new Name(CommandError.excerpt(user.name()), user.db()).toBson("user");
        login.audit()
                .event(
                        "authenticate",
                        param.append("mechanism", new BsonString(CommandError.excerpt(mechanism))),
                        result);
    }

    private LoginBackoff.Key key(Name user) {
        return new LoginBackoff.Key(login.address(), rules.accounts.get().user(user) == null ? null : user);
    }
}
