package dev.mongogate.core;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.decision.Enforcement;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.restrict.ReplyRules;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.text.InputException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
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
     * Says whether a user may run a command on a database, as it is. One that must first be held to the user's rows or
     * hidden fields is not allowed; {@link #restrict} gives the command that is.
     *
     * @throws IllegalArgumentException if the policy has no such user
     */
    public Verdict decide(String user, String userDb, String db, BsonDocument command) {
        try {
            JudgedCommand judged = judge(new Name(user, userDb), db, command);
            return needsNoMasking(judged) && judged.restriction().changes().isEmpty()
                    ? new Verdict(true, "allowed", List.of())
                    : new Verdict(false, "allowed only when it is held to the user's rows and fields", List.of());
        } catch (Refusal e) {
            return e.verdict;
        }
    }

    /**
     * The command to send in its place, with the user's row filters, hidden fields and time limit in it. It is empty if the
     * command is refused, and for one that can be allowed only where its reply is changed too.
     *
     * @throws IllegalArgumentException if the policy has no such user
     */
    public Optional<BsonDocument> restrict(String user, String userDb, String db, BsonDocument command) {
        try {
            return Optional.of(judge(new Name(user, userDb), db, command))
                    .filter(AccessPolicy::needsNoMasking)
                    .map(JudgedCommand::asSent);
        } catch (Refusal e) {
            return Optional.empty();
        }
    }

    private static boolean needsNoMasking(JudgedCommand judged) {
        ReplyRules reply = judged.restriction().reply();
        return judged.restriction().hiddenInWrite() == null
                && (reply == null
                        || (reply.summary() == null && reply.hidden().masks().isEmpty()));
    }

    private JudgedCommand judge(Name user, String db, BsonDocument document) {
        String lapse = accounts.lapse(user);
        if (lapse != null) {
            throw new Refusal(lapse, List.of());
        }
        Identity identity = accounts.identity(user);
        if (identity == null) {
            throw new IllegalArgumentException("the policy has no user " + user);
        }
        try {
            Command command = Command.of(db, document);
            Caller caller = Caller.of(identity);
            Decision decision =
                    Authorizer.decide(command, caller, accounts.policy().commands(), Facts.Offline.NONE);
            if (decision instanceof Decision.Refused refused) {
                throw new Refusal(refused.error().getMessage(), refused.missing());
            }
            return JudgedCommand.of(command, decision, caller, Deployment.UNKNOWN, Enforcement.ON);
        } catch (CommandError e) {
            throw new Refusal(e.getMessage(), List.of());
        }
    }

    private static final class Refusal extends RuntimeException {
        private static final long serialVersionUID = 1;
        private final transient Verdict verdict;

        Refusal(String message, List<Need> missing) {
            super(message, null, false, false);
            this.verdict = new Verdict(
                    false, message, missing.stream().map(Need::toString).toList());
        }
    }
}
