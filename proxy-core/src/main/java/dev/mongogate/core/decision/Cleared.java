package dev.mongogate.core.decision;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Changes;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.OnRows;
import dev.mongogate.core.command.Routing;
import dev.mongogate.core.command.Row;
import dev.mongogate.core.command.Transactions;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.UserLimits;
import dev.mongogate.core.restrict.Restriction;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.Hidden;
import java.util.List;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.jspecify.annotations.Nullable;

/**
 * A command that may go on, with what the later stages need to know of it. The command and the changes lie in the
 * request's bytes, so a stage reads them before it waits for anything.
 *
 * @param allowed false for a refusal that a dry run lets through
 * @param dryRun whether the gate only observes, and so must change no result
 */
public record Cleared(
        Command command,
        Row row,
        Caller caller,
        Deployment deployment,
        List<Need> needed,
        Changes changes,
        Restriction restriction,
        boolean allowed,
        boolean dryRun) {
    public static Cleared of(Command command, Decision decision, Caller caller, Deployment deployment, boolean dryRun) {
        Changes changes = !dryRun && decision instanceof Decision.Allowed allowed ? allowed.changes() : Changes.NONE;
        return new Cleared(
                command,
                decision.row(),
                caller,
                deployment,
                decision.needed(),
                changes,
                !dryRun && decision instanceof Decision.Allowed held ? held.restriction() : Restriction.NONE,
                decision instanceof Decision.Allowed,
                dryRun);
    }

    /** The {@code maxTimeMS} that its user's limit gives it; null if it keeps its own, or takes none. */
    public @Nullable BsonInt32 timeLimit() {
        int limit = caller.limits().maxTimeMs();
        // On getMore it is how long to wait for data. The cursor has the limit of the command that opened it.
        if (limit == UserLimits.UNLIMITED
                || dryRun
                || !row.needsLogin(deployment)
                || row.routing() == Routing.CURSOR
                || row.transactions() == Transactions.ENDS
                || needsAny(ActionSet.of(Action.CHANGE_STREAM))) {
            return null;
        }
        Field given = command.get("maxTimeMS");
        double asked =
                given != null && given.isNumber() ? given.toValue().asNumber().doubleValue() : 0;
        return asked >= 1 && asked <= limit ? null : new BsonInt32(limit);
    }

    /** The whole command, with what its user's rows, hidden fields and limits change in it. */
    public BsonDocument asSent() {
        BsonDocument sent = restriction.applyTo(command);
        BsonInt32 limit = timeLimit();
        return limit == null ? sent : sent.append("maxTimeMS", limit);
    }

    /** The fields to keep out of the document that a server stores to answer a retry with; null if there is none. */
    public @Nullable Hidden hiddenOnRetry() {
        Hidden hidden = restriction.reply();
        return hidden != null
                        && row.onRows() == OnRows.FIND_AND_MODIFY
                        && command.has("txnNumber")
                        && !command.has("autocommit")
                ? hidden
                : null;
    }

    public boolean needsAny(ActionSet actions) {
        for (int i = 0; i < needed.size(); i++) {
            if (actions.contains(needed.get(i).action())) {
                return true;
            }
        }
        return false;
    }
}
