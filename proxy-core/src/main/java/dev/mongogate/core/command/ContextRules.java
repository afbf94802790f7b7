package dev.mongogate.core.command;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.RequestContext;
import java.util.Collections;

/** Which context a command runs in. A cursor and a transaction keep the one that they began with. */
public final class ContextRules {
    private ContextRules() {}

    /** The reason to refuse a command that lacks this name. */
    public static String missing(String name) {
        return "the context \"%1$s\" is missing; send comment: {%2$s: {%1$s: VALUE}}"
                .formatted(name, ContextReader.KEY);
    }

    /** @throws CommandError if the command's own is not valid, or is another than that of its cursor or transaction */
    static RequestContext of(Command command, CommandSpec spec, Caller caller, Facts facts) {
        RequestContext context = ContextReader.read(command, caller.contextNames());
        if (spec.onRows() == OnRows.CURSOR) {
            context = ofCursor(command.first(), context, caller, facts).and(context);
        } else if (spec.answer() == Answer.KILL_CURSORS && command.contents("cursors") != null) {
            for (Field id : requireNonNull(command.contents("cursors"))) {
                ofCursor(id, context, caller, facts);
            }
        }
        if (command.transaction().isNumbered()) {
            requireSame(
                    context,
                    facts.transactionContext(),
                    command.transaction().isInTransaction() ? "transaction" : "write");
        }
        return context;
    }

    /** One login serves all tenants, and the gate writes its key into the pipeline of a hash mask. */
    static void checkOwnOperations(Needs needs) {
        if (!needs.caller().contextNames().isEmpty()) {
            needs.object("the user's rows depend on a context, and its own operations are those of every context");
        } else if (needs.caller().hasHashMask()) {
            needs.object("the user has a hash mask, whose key its own operations would show");
        }
    }

    private static RequestContext ofCursor(Field id, RequestContext given, Caller caller, Facts facts) {
        Facts.OpenCursor cursor = id.type() == Field.INT64 ? facts.cursor(id.longValue()) : null;
        if (cursor == null || Collections.disjoint(cursor.owners(), caller.userIds())) {
            return RequestContext.NONE;
        }
        requireSame(given, cursor.context(), "cursor");
        return cursor.context();
    }

    private static void requireSame(RequestContext given, RequestContext began, String what) {
        String name = given.conflictWith(began);
        if (name != null) {
            throw ErrorCode.UNAUTHORIZED.error(
                    "the context \"" + name + "\" is not the one that its " + what + " began with");
        }
    }
}
