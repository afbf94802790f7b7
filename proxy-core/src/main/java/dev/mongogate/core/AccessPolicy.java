package dev.mongogate.core;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.text.InputException;
import java.nio.file.Path;
import java.util.List;
import org.bson.BsonDocument;

/** A policy file, ready to judge commands. It is immutable and safe to share between threads. */
public final class AccessPolicy {
    private final Accounts accounts;

    private AccessPolicy(Accounts accounts) {
        this.accounts = accounts;
    }

    /**
     * Reads a policy file. Passwords that it names by {@code passwordEnv} or {@code passwordFile} are not looked up.
     *
     * @throws IllegalArgumentException if the file is unreadable or has mistakes; the message lists them
     */
    public static AccessPolicy load(Path file) {
        try {
            return new AccessPolicy(Accounts.of(PolicyReader.read(file, null), StoredAccounts.EMPTY));
        } catch (InputException e) {
            throw new IllegalArgumentException(e.getMessage(), e);
        }
    }

    /**
     * Says whether a user may run a command on a database.
     *
     * @throws IllegalArgumentException if the policy has no such user
     */
    public Verdict decide(String user, String userDb, String db, BsonDocument command) {
        Identity identity = accounts.identity(new Name(user, userDb));
        if (identity == null) {
            throw new IllegalArgumentException("the policy has no user " + new Name(user, userDb));
        }
        try {
            Decision decision = Authorizer.decide(
                    Command.of(db, command),
                    Caller.of(identity),
                    accounts.policy().commands(),
                    Facts.NONE);
            return decision instanceof Decision.Refused refused
                    ? new Verdict(
                            false,
                            refused.error().getMessage(),
                            refused.missing().stream().map(Need::toString).toList())
                    : new Verdict(true, "allowed", List.of());
        } catch (CommandError e) {
            return new Verdict(false, e.getMessage(), List.of());
        }
    }
}
