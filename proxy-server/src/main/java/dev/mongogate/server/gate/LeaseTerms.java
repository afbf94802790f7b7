package dev.mongogate.server.gate;

import dev.mongogate.core.command.Answer;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Transactions;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.pool.Pin;
import dev.mongogate.server.pool.Priority;
import dev.mongogate.server.wire.Request;

/** Says in the pool's terms what a command means for its connection. */
final class LeaseTerms {
    private static final ActionSet ON_OPERATIONS = ActionSet.of(Action.INPROG, Action.KILLOP);

    private LeaseTerms() {}

    /** For what is asked of the backend to judge a command. */
    static Priority beforeVerdict(Command command) {
        return command.transaction().continues()
                        || CommandTable.BUILT_IN.specFor(command.name()).isUnblocking()
                ? Priority.URGENT
                : Priority.NORMAL;
    }

    static Priority priority(JudgedCommand judged) {
        boolean unblocking = judged.spec().isUnblocking();
        Caller caller = judged.caller();
        if (judged.needsAny(ON_OPERATIONS)
                || (unblocking
                        && judged.spec().transactions() != Transactions.ENDS
                        && caller.holds(Action.KILLOP, Resource.CLUSTER))) {
            return Priority.ADMINISTRATOR;
        }
        return unblocking || judged.command().transaction().continues() ? Priority.URGENT : Priority.NORMAL;
    }

    static Pin pin(JudgedCommand judged, Request request) {
        if (!request.expectsReply()) {
            return request.isCommand() ? Pin.UNACKNOWLEDGED_WRITE : Pin.LEGACY_WRITE;
        }
        if (judged.spec().answer() == Answer.LAST_ERROR) {
            return Pin.READ_RESULT;
        }
        if (judged.deployment().allFrom(Release.V6_0) || !judged.writes()) {
            return Pin.NONE;
        }
        return judged.command().has("lsid") ? Pin.UNWANTED_RESULT : Pin.RESULT;
    }
}
