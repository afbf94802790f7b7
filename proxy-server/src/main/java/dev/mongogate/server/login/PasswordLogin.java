package dev.mongogate.server.login;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.auth.PasswordCredentials;
import dev.mongogate.core.auth.Scram;
import dev.mongogate.core.auth.TwoPasswords;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.ScramKeys;
import dev.mongogate.core.model.User;
import java.security.MessageDigest;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.bson.BsonDocument;

/** PLAIN (RFC 4616) for a user who has SCRAM keys. The workers derive keys from the password, to compare them with those. */
public record PasswordLogin(Executor workers) implements LoginMechanism {
    @Override
    public String name() {
        return "PLAIN";
    }

    @Override
    public boolean usesSasl() {
        return true;
    }

    /** mongod does not offer it by default, so neither does the gate where the policy gives nobody a password. */
    @Override
    public boolean isEnabled(Accounts accounts, String db) {
        return accounts.policy().users().values().stream()
                .anyMatch(user -> user.name().db().equals(db)
                        && (!user.credentials().mechanisms().isEmpty() || user.credentials() instanceof TwoPasswords));
    }

    @Override
    public boolean sendsSecret() {
        return true;
    }

    @Override
    public boolean asksAProvider() {
        return false;
    }

    @Override
    public CompletableFuture<Step> begin(Attempt attempt, Accounts accounts) {
        String[] parts = Sasl.plainParts(attempt.message());
        if (attempt.speculative() || parts.length != 3 || !(parts[0].isEmpty() || parts[0].equals(parts[1]))) {
            return CompletableFuture.completedFuture(new Failed(new Name("", attempt.db()), Scram.failed(), false));
        }
        Name name = new Name(parts[1], attempt.db());
        // The same for every name, so that it tells nothing of who exists.
        CommandError refusal = accounts.policy().identity().ldap() == null
                ? Scram.failed()
                : ErrorCode.AUTHENTICATION_FAILED.error(
                        "Authentication failed. A user of the directory logs in with authSource=$external");
        User user = accounts.user(name);
        if (user == null || user.credentials().mechanisms().isEmpty() || accounts.isLocked(name)) {
            return CompletableFuture.completedFuture(new Failed(
                    name, refusal, true, user == null ? "" : Objects.requireNonNullElse(accounts.lapse(name), "")));
        }
        return CompletableFuture.completedFuture(new Guess(
                name,
                () -> CompletableFuture.supplyAsync(() -> check(user, parts[2], attempt.message(), refusal), workers)));
    }

    private static Step check(User user, String password, BsonDocument message, CommandError refusal) {
        Mechanism mechanism = Collections.max(user.credentials().mechanisms());
        List<Credentials.Password> known = user.credentials().passwords(mechanism);
        try {
            ScramKeys given = new PasswordCredentials(user.name().name(), password, List.of(mechanism))
                    .keysLike(mechanism, known.get(0).keys());
            for (Credentials.Password each : known) {
                if (MessageDigest.isEqual(
                        given.storedKey().getBytes(UTF_8),
                        each.keys().storedKey().getBytes(UTF_8))) {
                    return new Proved(user, each, Sasl.reply(message, "", true));
                }
            }
            return new Failed(user.name(), refusal, true);
        } catch (CommandError notAPassword) {
            return new Failed(user.name(), refusal, true);
        }
    }
}
