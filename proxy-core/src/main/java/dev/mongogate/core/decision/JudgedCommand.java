package dev.mongogate.core.decision;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Changes;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.OnRows;
import dev.mongogate.core.command.Routing;
import dev.mongogate.core.command.Transactions;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.UserLimits;
import dev.mongogate.core.restrict.Restriction;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.RequestContext;
import java.util.List;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.jspecify.annotations.Nullable;

/**
 * A command that may go on, with what the later stages need to know of it. The command and the changes lie in the
 * request's bytes, so a stage reads them before it waits for anything.
 *
 * @param allowed false for a refusal that a dry run lets through
 */
public record JudgedCommand(
        Command command,
        CommandSpec spec,
        Caller caller,
        Deployment deployment,
        List<Need> needed,
        Changes changes,
        Restriction restriction,
        RequestContext context,
        boolean allowed,
        Enforcement enforcement) {
    private static final ActionSet WRITES = ActionSet.of(Action.INSERT, Action.UPDATE, Action.REMOVE);
    private static final ActionSet WATCHES = ActionSet.of(Action.CHANGE_STREAM);

    public static JudgedCommand of(
            Command command, Decision decision, Caller caller, Deployment deployment, Enforcement enforcement) {
        Decision.Allowed applied = enforcement.applied(decision);
        return new JudgedCommand(
                command,
                decision.spec(),
                caller,
                deployment,
                decision.needed(),
                applied == null ? Changes.NONE : applied.changes(),
                applied == null ? Restriction.NONE : applied.restriction(),
                decision.context(),
                decision instanceof Decision.Allowed,
                enforcement);
    }

    public UserLimits limits() {
        return enforcement.limits(caller);
    }

    public boolean writes() {
        return needsAny(WRITES);
    }

    public boolean isOfChangeStream() {
        return needsAny(WATCHES);
    }

    /** The {@code maxTimeMS} that its user's limit gives it; null if it keeps its own, or takes none. */
    public @Nullable BsonInt32 timeLimit() {
        int limit = limits().maxTimeMs();
        // On getMore it is how long to wait for data. The cursor has the limit of the command that opened it.
        if (limit == UserLimits.UNLIMITED
                || !spec.needsLogin(deployment)
                || spec.routing() == Routing.CURSOR
                || spec.transactions() == Transactions.ENDS
                || isOfChangeStream()) {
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
        Hidden hidden = restriction.hiddenInWrite();
        return hidden != null
                        && spec.onRows() == OnRows.FIND_AND_MODIFY
                        && command.transaction().isRetryableWrite()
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
