package dev.mongogate.server.login;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.auth.ScramServer;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.User;
import java.util.List;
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
                    List<Credentials.Password> passwords = user.credentials().passwords(mechanism);
                    return new Challenge(
                            name,
                            Sasl.reply(first, scram.challenge(passwords.get(0).keys()), false),
                            true,
                            proof -> CompletableFuture.completedFuture(
                                    accounts.isLocked(name)
                                            ? new Failed(
                                                    name, Scram.failed(), false, requireNonNull(accounts.lapse(name)))
                                            : verify(scram, user, passwords, proof, skipsEmptyExchange)));
                },
                user.credentials().hasKeysAtHand(mechanism) ? Runnable::run : workers);
    }

    private static Step verify(
            ScramServer scram,
            User user,
            List<Credentials.Password> passwords,
            BsonDocument proof,
            boolean skipsEmptyExchange) {
        Credentials.Password password = passwords.get(0);
        String signature;
        try {
            signature = scram.verify(password.keys(), Sasl.text(proof));
        } catch (CommandError e) {
            return passwords.size() == 1
                    ? new Failed(user.name(), e, false)
                    : verify(scram, user, passwords.subList(1, passwords.size()), proof, skipsEmptyExchange);
        }
        return skipsEmptyExchange
                ? new Proved(user, password, Sasl.reply(proof, signature, true))
                : new Challenge(
                        user.name(),
                        Sasl.reply(proof, signature, false),
                        false,
                        empty -> CompletableFuture.completedFuture(
                                new Proved(user, password, Sasl.reply(empty, "", true))));
    }
}
