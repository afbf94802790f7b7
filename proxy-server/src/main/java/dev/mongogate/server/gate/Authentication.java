package dev.mongogate.server.gate;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.auth.ScramServer;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.ScramKeys;
import dev.mongogate.core.model.User;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.server.tls.ClientTls;
import io.netty.channel.Channel;
import java.util.Base64;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.bson.BsonBinary;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonNumber;
import org.bson.BsonString;
import org.bson.BsonType;
import org.jspecify.annotations.Nullable;

/** The login conversations of one connection: SCRAM, and X.509. */
final class Authentication {
    private static final String X509 = "MONGODB-X509";
    private static final int ABANDONED = 337;

    private final Gate gate;
    private final Channel channel;
    private final Peer peer;
    private final Login login;
    private @Nullable Pending pending;

    /** @param proved true once only the client's empty last message is awaited */
    private record Pending(ScramServer scram, User user, ScramKeys keys, boolean skipsEmptyExchange, boolean proved) {}

    Authentication(Gate gate, Channel channel, Peer peer, Login login) {
        this.gate = gate;
        this.channel = channel;
        this.peer = peer;
        this.login = login;
    }

    /** A speculative start is a guess of the driver's, so its failure is neither recorded nor slowed. */
    CompletableFuture<BsonDocument> start(String db, BsonDocument command, boolean speculative) {
        pending = null;
        String mechanismName = Documents.string(command, "mechanism");
        Mechanism mechanism = Mechanism.named(mechanismName);
        if (mechanism == null) {
            throw speculative ? Scram.failed() : unavailable(mechanismName, db);
        }
        ScramServer scram;
        try {
            scram = new ScramServer(mechanism, payload(command));
        } catch (CommandError e) {
            throw speculative ? e : failure(new Name("", db), mechanismName, e);
        }
        Name name = new Name(scram.user(), db);
        User user = gate.accounts().current().user(name);
        if (user == null || !user.credentials().mechanisms().contains(mechanism)) {
            if (speculative) {
                throw Scram.failed();
            }
            return afterBackoff(name, () -> {
                throw failure(name, mechanismName, Scram.failed());
            });
        }
        boolean skips = command.get("options") instanceof BsonDocument options
                && Documents.flag(options, "skipEmptyExchange", false);
        return CompletableFuture.supplyAsync(() -> user.credentials().keys(mechanism), gate.workers())
                .thenApplyAsync(
                        keys -> {
                            pending = new Pending(scram, user, keys, skips, false);
                            return step(command, scram.challenge(keys), false);
                        },
                        channel.eventLoop());
    }

    CompletableFuture<BsonDocument> proceed(String db, BsonDocument command) {
        Pending state = pending;
        pending = null;
        if (state == null) {
            throw ErrorCode.PROTOCOL_ERROR.error("No SASL session state found");
        }
        if (!state.user.name().db().equals(db)) {
            throw ErrorCode.PROTOCOL_ERROR.error("Attempt to switch database target during SASL authentication.");
        }
        if (!(command.get("conversationId") instanceof BsonNumber id) || id.longValue() != 1) {
            throw ErrorCode.PROTOCOL_ERROR.error("sasl: Mismatched conversation id");
        }
        return state.proved
                ? CompletableFuture.completedFuture(finish(state, command, ""))
                : afterBackoff(state.user.name(), () -> verify(state, command));
    }

    /** The {@code authenticate} command. */
    BsonDocument byCertificate(String db, BsonDocument command) {
        String mechanism = Documents.string(command, "mechanism", "MONGODB-CR");
        if (!mechanism.equals(X509)) {
            throw unavailable(mechanism, db);
        }
        if (!db.equals(Namespaces.EXTERNAL)) {
            throw ErrorCode.PROTOCOL_ERROR.error("X.509 authentication must always use the $external database.");
        }
        String subject = ClientTls.subject(channel);
        String claimed = Documents.string(command, "user", "");
        Name name = new Name(subject == null ? claimed : subject, db);
        Identity identity = subject == null ? null : gate.accounts().current().identity(name);
        if (identity == null || !(claimed.isEmpty() || claimed.equals(subject)) || !login.admits(identity)) {
            throw failure(name, X509, Scram.failed());
        }
        succeed(identity, X509);
        return new BsonDocument("dbname", new BsonString(db)).append("user", new BsonString(name.name()));
    }

    void abandon() {
        if (pending != null) {
            record(pending.user.name(), pending.scram.mechanism().toString(), ABANDONED);
        }
    }

    private BsonDocument verify(Pending state, BsonDocument command) {
        String signature;
        try {
            signature = state.scram.verify(state.keys, payload(command));
        } catch (CommandError e) {
            throw failure(state.user.name(), state.scram.mechanism().toString(), e);
        }
        if (state.skipsEmptyExchange) {
            return finish(state, command, signature);
        }
        pending = new Pending(state.scram, state.user, state.keys, false, true);
        return step(command, signature, false);
    }

    /** The account may have changed since the conversation began. */
    private BsonDocument finish(Pending state, BsonDocument command, String payload) {
        String mechanism = state.scram.mechanism().toString();
        Identity now = gate.accounts().current().identity(state.user.name());
        if (now == null
                || !now.user().id().equals(state.user.id())
                || !now.user().credentials().equals(state.user.credentials())
                || !login.admits(now)) {
            throw failure(state.user.name(), mechanism, Scram.failed());
        }
        succeed(now, mechanism);
        return step(command, payload, true);
    }

    private CompletableFuture<BsonDocument> afterBackoff(Name user, Supplier<BsonDocument> attempt) {
        long delay = gate.backoff().delayMillis(key(user));
        return delay == 0
                ? CompletableFuture.completedFuture(attempt.get())
                : Delay.on(channel.eventLoop(), delay).thenApply(waited -> attempt.get());
    }

    /** From 6.0 a connection has one user. From 7.0 mongod no longer says that this is why a login failed. */
    private void requireOnlyUser(Name user, String mechanism) {
        Deployment deployment = gate.survey().deployment();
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

    private void succeed(Identity identity, String mechanism) {
        requireOnlyUser(identity.user().name(), mechanism);
        if (channel.isActive()) {
            login.add(identity);
            gate.backoff().succeeded(key(identity.user().name()));
            record(identity.user().name(), mechanism, 0);
        }
    }

    private CommandError unavailable(String mechanism, String db) {
        return failure(
                new Name("", db),
                mechanism,
                ErrorCode.MECHANISM_UNAVAILABLE.error("Received authentication for mechanism "
                        + CommandError.excerpt(mechanism) + " which is unknown or not enabled"));
    }

    private CommandError failure(Name user, String mechanism, CommandError error) {
        gate.backoff().failed(key(user));
        record(user, mechanism, error.code().number());
        return error;
    }

    private void record(Name user, String mechanism, int result) {
        gate.metrics().login(mechanism, result == 0);
        BsonDocument param = new Name(CommandError.excerpt(user.name()), user.db()).toBson("user");
        login.audit()
                .event(
                        "authenticate",
                        param.append("mechanism", new BsonString(CommandError.excerpt(mechanism))),
                        result);
    }

    private LoginBackoff.Key key(Name user) {
        return new LoginBackoff.Key(
                peer.remote().getAddress(), gate.accounts().current().user(user) == null ? null : user);
    }

    /** A payload is binary, or Base64 text; the reply takes the same form. */
    private static String payload(BsonDocument command) {
        if (command.get("payload") instanceof BsonString text) {
            try {
                return new String(Base64.getDecoder().decode(text.getValue()), UTF_8);
            } catch (IllegalArgumentException e) {
                throw Scram.failed();
            }
        }
        return new String(
                Documents.required(command, "payload", BsonType.BINARY)
                        .asBinary()
                        .getData(),
                UTF_8);
    }

    private static BsonDocument step(BsonDocument command, String payload, boolean done) {
        byte[] bytes = payload.getBytes(UTF_8);
        return new BsonDocument("conversationId", new BsonInt32(1))
                .append("done", BsonBoolean.valueOf(done))
                .append(
                        "payload",
                        command.isString("payload")
                                ? new BsonString(Base64.getEncoder().encodeToString(bytes))
                                : new BsonBinary(bytes));
    }
}
