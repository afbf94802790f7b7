package dev.mongogate.core.decision;

import dev.mongogate.core.command.Changes;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Row;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.roles.Caller;
import java.util.List;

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
                decision instanceof Decision.Allowed,
                dryRun);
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
