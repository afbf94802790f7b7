package dev.mongogate.server.login;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.decision.Enforcement;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.User;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.NameHasher;
import dev.mongogate.server.loop.Delay;
import dev.mongogate.server.signon.ExternalLogin;
import io.netty.util.concurrent.EventExecutor;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Supplier;
import javax.security.auth.x500.X500Principal;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonNumber;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Runs the login conversations of one connection, by any mechanism, on its event loop. */
public final class Authenticator {
    private static final int ABANDONED = 337;
    private static final String TOKEN_MECHANISM = "MONGODB-OIDC";

    private final Rules rules;
    private final Login login;
    private final EventExecutor loop;
    private final Supplier<@Nullable X500Principal> certificateSubject;
    private @Nullable Conversation conversation;
    private boolean closed;

    /**
     * What is the same for all connections.
     *
     * @param encrypted whether clients come by TLS, to the gate or to something in front of it
     */
    public record Rules(
            List<LoginMechanism> mechanisms,
            Supplier<Accounts> accounts,
            Supplier<Deployment> deployment,
            LoginBackoff backoff,
            Metrics metrics,
            Supplier<Enforcement> enforcement,
            boolean encrypted) {}

    private record Conversation(String mechanism, LoginMechanism.Challenge last) {}

    public Authenticator(
            Rules rules, Login login, EventExecutor loop, Supplier<@Nullable X500Principal> certificateSubject) {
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
        LoginMechanism.Attempt attempt = new LoginMechanism.Attempt(db, message, certificateSubject.get(), speculative);
        return onLoop(first(name, sasl, attempt), step -> {
            if (step instanceof LoginMechanism.Failed failed && speculative && sasl) {
                throw failed.error();
            }
            if (step instanceof LoginMechanism.Guess guess) {
                return check(name, guess);
            }
            return step instanceof LoginMechanism.Failed failed && failed.guessed()
                    ? afterBackoff(key(failed.user()), () -> CompletableFuture.completedFuture(take(name, step)))
                    : CompletableFuture.completedFuture(take(name, step));
        });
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
        Supplier<CompletableFuture<BsonDocument>> next = () -> onLoop(
                current.last.next().apply(message),
                step -> CompletableFuture.completedFuture(take(current.mechanism, step)));
        return current.last.guesses() ? afterBackoff(key(current.last.user()), next) : next.get();
    }

    public void close() {
        closed = true;
        if (conversation != null) {
            record(asLogged(conversation.last.user()), conversation.mechanism, ABANDONED, new BsonDocument());
        }
    }

    private CompletableFuture<LoginMechanism.Step> first(String name, boolean sasl, LoginMechanism.Attempt attempt) {
        Accounts accounts = rules.accounts.get();
        LoginMechanism mechanism = rules.mechanisms.stream()
                .filter(each ->
                        each.usesSasl() == sasl && each.name().equals(name) && each.isEnabled(accounts, attempt.db()))
                .findFirst()
                .orElse(null);
        if (mechanism == null) {
            return refused(
                    attempt,
                    ErrorCode.MECHANISM_UNAVAILABLE.error("Received authentication for mechanism "
                            + CommandError.excerpt(name) + " which is unknown or not enabled"));
        }
        if (mechanism.asksAProvider() && !attempt.db().equals(Namespaces.EXTERNAL)) {
            return refused(
                    attempt,
                    ErrorCode.MECHANISM_UNAVAILABLE.error(
                            name + " is for the database $external; set authSource=$external"));
        }
        if (mechanism.sendsSecret() && !rules.encrypted && !login.isOnLoopback()) {
            return refused(
                    attempt,
                    ErrorCode.AUTHENTICATION_FAILED.error("Authentication failed: " + name
                            + " needs TLS; mongogate has neither --tls-cert nor --tls-in-front on"));
        }
        return mechanism.begin(attempt, accounts);
    }

    private static CompletableFuture<LoginMechanism.Step> refused(LoginMechanism.Attempt attempt, CommandError error) {
        return CompletableFuture.completedFuture(
                new LoginMechanism.Failed(new Name("", attempt.db()), error, false, error.getMessage()));
    }

    private CompletableFuture<BsonDocument> check(String mechanism, LoginMechanism.Guess guess) {
        LoginBackoff.Key key = new LoginBackoff.Key(login.address(), guess.account());
        return afterBackoff(
                key,
                () -> onLoop(guess.check().get(), step -> {
                    if (!(step instanceof LoginMechanism.Failed failed)) {
                        BsonDocument reply = take(mechanism, step);
                        rules.backoff.succeeded(key);
                        return CompletableFuture.completedFuture(reply);
                    }
                    if (failed.guessed()) {
                        rules.backoff.failed(key);
                    }
                    throw recorded(mechanism, asLogged(mechanism, failed));
                }));
    }

    private BsonDocument take(String mechanism, LoginMechanism.Step step) {
        if (step instanceof LoginMechanism.Challenge challenge) {
            conversation = new Conversation(mechanism, challenge);
            return challenge.reply();
        }
        if (step instanceof LoginMechanism.Proved proved) {
            Credentials.Password password = proved.password();
            boolean isPrevious = password != null && password.isPrevious();
            admit(
                    stillThere(
                            proved.user(),
                            password == null ? proved.user().credentials() : password.source(),
                            mechanism),
                    null,
                    mechanism,
                    isPrevious ? new BsonDocument("previousPassword", BsonBoolean.TRUE) : new BsonDocument());
            if (isPrevious) {
                rules.metrics.previousPassword(proved.user().name());
            }
            return proved.reply();
        }
        if (step instanceof LoginMechanism.External external) {
            admit(
                    vouchedFor(external.externalLogin().status().person(), mechanism),
                    external.externalLogin(),
                    mechanism,
                    external.externalLogin().evidence());
            return external.reply();
        }
        LoginMechanism.Failed failed = (LoginMechanism.Failed) step;
        rules.backoff.failed(key(failed.user()));
        throw recorded(mechanism, asLogged(mechanism, failed));
    }

    /** The account may have changed since the conversation began. */
    private Identity stillThere(User user, Credentials used, String mechanism) {
        Accounts accounts = rules.accounts.get();
        Identity now = accounts.identity(user.name());
        if (now == null
                || !now.user().id().equals(user.id())
                || !now.user().credentials().stillHas(used)) {
            throw failure(
                    mechanism,
                    user.name(),
                    accounts.isLocked(user.name()) ? "the user " + user.name() + " is locked" : "");
        }
        return now;
    }

    private Identity vouchedFor(Person person, String mechanism) {
        Identity identity = rules.accounts.get().identity(person);
        if (identity == null) {
            throw failure(
                    mechanism,
                    person.user(),
                    rules.accounts.get().isLocked(person)
                            ? "the user " + person.user() + " is locked"
                            : "its roles come from an account in $external, and it has none");
        }
        return identity;
    }

    private void admit(
            Identity identity, @Nullable ExternalLogin externalLogin, String mechanism, BsonDocument evidence) {
        Name user = identity.user().name();
        if (!login.admits(identity)) {
            throw failure(mechanism, user, "its authenticationRestrictions do not admit the connection");
        }
        Name expired = login.expiredUser();
        if (expired != null && !expired.equals(user)) {
            throw failure(mechanism, user, "only " + expired + " may log in again on this connection");
        }
        requireOnlyUser(user, mechanism);
        if (!closed) {
            String crowded = login.countConnection(identity, rules.enforcement.get());
            if (crowded != null) {
                throw recorded(
                        mechanism,
                        new LoginMechanism.Failed(
                                user,
                                ErrorCode.AUTHENTICATION_FAILED.error("Authentication failed: " + crowded),
                                false,
                                crowded));
            }
            login.add(identity, externalLogin);
            rules.backoff.succeeded(key(user));
            record(user, mechanism, 0, evidence);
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
            throw recorded(mechanism, new LoginMechanism.Failed(user, error, false));
        }
    }

    private CompletableFuture<BsonDocument> afterBackoff(
            LoginBackoff.Key key, Supplier<CompletableFuture<BsonDocument>> attempt) {
        long delay = rules.backoff.delayMillis(key);
        return delay == 0 ? attempt.get() : Delay.on(loop, delay).thenCompose(waited -> attempt.get());
    }

    private CompletableFuture<BsonDocument> onLoop(
            CompletableFuture<LoginMechanism.Step> step,
            Function<LoginMechanism.Step, CompletableFuture<BsonDocument>> next) {
        return step.isDone() ? step.thenCompose(next) : step.thenComposeAsync(next, loop);
    }

    private CommandError failure(String mechanism, Name user, String reason) {
        rules.backoff.failed(key(user));
        return recorded(mechanism, new LoginMechanism.Failed(user, Scram.failed(), false, reason));
    }

    /** A name that nothing has proved and no account has may be a password that was typed in the wrong place. */
    private Name asLogged(Name user) {
        NameHasher hasher = login.audit().nameHasher();
        return hasher == null || user.name().isEmpty() || rules.accounts.get().user(user) != null
                ? user
                : new Name(hasher.hash(user.name()), user.db());
    }

    /** The reason goes with the name, since it may spell that as a DN. What a token's rejection names, its issuer has signed. */
    private LoginMechanism.Failed asLogged(String mechanism, LoginMechanism.Failed failed) {
        Name shown = asLogged(failed.user());
        boolean explained = !failed.reason().isEmpty();
        return shown.equals(failed.user()) || (explained && mechanism.equals(TOKEN_MECHANISM))
                ? failed
                : new LoginMechanism.Failed(
                        shown,
                        failed.error(),
                        failed.guessed(),
                        explained ? failed.error().getMessage() : "");
    }

    private CommandError recorded(String mechanism, LoginMechanism.Failed failed) {
        record(
                failed.user(),
                mechanism,
                failed.error().code().number(),
                failed.reason().isEmpty()
                        ? new BsonDocument()
                        : new BsonDocument("reason", new BsonString(failed.reason())));
        return failed.error();
    }

    private void record(Name user, String mechanism, int result, BsonDocument details) {
        boolean known = rules.mechanisms.stream().anyMatch(each -> each.name().equals(mechanism));
        rules.metrics.login(known ? mechanism : "other", result == 0);
        BsonDocument param = new Name(CommandError.excerpt(user.name()), user.db()).toBson("user");
        param.append("mechanism", new BsonString(CommandError.excerpt(mechanism)))
                .putAll(details);
        login.audit().event("authenticate", param, result);
    }

    private LoginBackoff.Key key(Name user) {
        return new LoginBackoff.Key(login.address(), rules.accounts.get().user(user) == null ? null : user);
    }
}
