package dev.mongogate.server.login;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.auth.ScramServer;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.ScramKeys;
import dev.mongogate.core.model.User;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.bson.BsonDocument;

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
            scram = new ScramServer(mechanism, Sasl.text(first));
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
                            Sasl.reply(first, scram.challenge(keys), false),
                            true,
                            proof -> CompletableFuture.completedFuture(
                                    verify(scram, user, keys, proof, skipsEmptyExchange)));
                },
                user.credentials().hasKeysAtHand(mechanism) ? Runnable::run : workers);
    }

    private static Step verify(
            ScramServer scram, User user, ScramKeys keys, BsonDocument proof, boolean skipsEmptyExchange) {
        String signature;
        try {
            signature = scram.verify(keys, Sasl.text(proof));
        } catch (CommandError e) {
            return new Failed(user.name(), e, false);
        }
        return skipsEmptyExchange
                ? new Proved(user, Sasl.reply(proof, signature, true))
                : new Challenge(
                        user.name(),
                        Sasl.reply(proof, signature, false),
                        false,
                        empty -> CompletableFuture.completedFuture(new Proved(user, Sasl.reply(empty, "", true))));
    }
}
