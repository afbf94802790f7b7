package dev.mongogate.server.login;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.auth.ScramServer;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.ScramKeys;
import dev.mongogate.core.model.User;
import java.util.Base64;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.bson.BsonBinary;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.bson.BsonType;

/** SCRAM-SHA-1 or SCRAM-SHA-256. The workers derive the keys of a policy's passwords. */
public record ScramLogin(Mechanism mechanism, Executor workers) implements LoginMechanism {
    @Override
    public String name() {
        return mechanism.toString();
    }

    @Override
    public boolean usesSasl() {
        return true;
    }

    @Override
    public CompletableFuture<Step> begin(Attempt attempt, Accounts accounts) {
        BsonDocument first = attempt.message();
        ScramServer scram;
        try {
            scram = new ScramServer(mechanism, payload(first));
        } catch (CommandError e) {
            return CompletableFuture.completedFuture(new Failed(new Name("", attempt.db()), e, false));
        }
        Name name = new Name(scram.user(), attempt.db());
        User user = accounts.user(name);
        if (user == null || !user.credentials().mechanisms().contains(mechanism)) {
            return CompletableFuture.completedFuture(new Failed(name, Scram.failed(), true));
        }
        boolean skipsEmptyExchange = first.get("options") instanceof BsonDocument options
                && Documents.flag(options, "skipEmptyExchange", false);
        return CompletableFuture.supplyAsync(
                () -> {
                    ScramKeys keys = user.credentials().keys(mechanism);
                    return new Challenge(
                            name,
                            reply(first, scram.challenge(keys), false),
                            true,
                            proof -> verify(scram, user, keys, proof, skipsEmptyExchange));
                },
                workers);
    }

    private static Step verify(
            ScramServer scram, User user, ScramKeys keys, BsonDocument proof, boolean skipsEmptyExchange) {
        String signature;
        try {
            signature = scram.verify(keys, payload(proof));
        } catch (CommandError e) {
            return new Failed(user.name(), e, false);
        }
        return skipsEmptyExchange
                ? new Proved(user, reply(proof, signature, true))
                : new Challenge(
                        user.name(),
                        reply(proof, signature, false),
                        false,
                        empty -> new Proved(user, reply(empty, "", true)));
    }

    /** A payload is binary, or Base64 text; the reply takes the same form. */
    private static String payload(BsonDocument message) {
        if (message.get("payload") instanceof BsonString text) {
            try {
                return new String(Base64.getDecoder().decode(text.getValue()), UTF_8);
            } catch (IllegalArgumentException e) {
                throw Scram.failed();
            }
        }
        return new String(
                Documents.required(message, "payload", BsonType.BINARY)
                        .asBinary()
                        .getData(),
                UTF_8);
    }

    private static BsonDocument reply(BsonDocument message, String payload, boolean done) {
        byte[] bytes = payload.getBytes(UTF_8);
        return new BsonDocument("conversationId", new BsonInt32(1))
                .append("done", BsonBoolean.valueOf(done))
                .append(
                        "payload",
                        message.isString("payload")
                                ? new BsonString(Base64.getEncoder().encodeToString(bytes))
                                : new BsonBinary(bytes));
    }
}
