package dev.mongogate.core.decision;

import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.command.Narrowing;
import dev.mongogate.core.command.Needs;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.query.Unsafe;
import dev.mongogate.core.restrict.Restricter;
import dev.mongogate.core.roles.Caller;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Decides commands. It keeps no state, and whatever goes wrong refuses. */
public final class Authorizer {
    private static final int MAX_NAMED_RESOURCES = 20;

    private Authorizer() {}

    /**
     * Judges one command.
     *
     * @throws MalformedMessage if the bytes are broken or ambiguous
     */
    public static Decision decide(Command command, Caller caller, CommandTable table, Facts facts) {
        CommandSpec spec = table.specFor(command.name());
        for (Command.Sequence sequence : command.sequences()) {
            if (!spec.takesSequence(sequence.name())) {
                throw new MalformedMessage(
                        ErrorCode.FAILED_TO_PARSE,
                        "'" + CommandError.excerpt(sequence.name()) + "' cannot be sent as a document sequence");
            }
        }
        if (isAbsent(command, spec, facts.deployment())) {
            return new Decision.Refused(
                    spec,
                    List.of(),
                    List.of(),
                    ErrorCode.COMMAND_NOT_FOUND.error(
                            "no such command: '" + CommandError.excerpt(command.name()) + "'"));
        }
        boolean unauthenticated =
                spec.needsLogin(facts.deployment()) && !caller.isLoggedIn() && !caller.localhostException();
        Needs needs = Needs.inContextOf(command, spec, caller, facts, table);
        CommandError invalid = null;
        try {
            needs.of(command, spec);
        } catch (MalformedMessage e) {
            throw e;
        } catch (CommandError e) {
            invalid = e;
        }
        if (unauthenticated && caller.mustLogInAgain()) {
            return new Decision.Refused(
                    spec,
                    needs.needed(),
                    List.of(),
                    ErrorCode.REAUTHENTICATION_REQUIRED.error("Command " + CommandError.excerpt(command.name())
                            + " requires reauthentication: " + caller.lapse(List.of())));
        }
        if (unauthenticated || needs.objection() != null || !needs.missing().isEmpty()) {
            CommandError late = unauthenticated ? null : needs.lateRefusal();
            return new Decision.Refused(
                    spec,
                    needs.needed(),
                    needs.missing(),
                    late != null ? late : denial(command, spec, needs, caller, unauthenticated),
                    needs.narrowing(),
                    needs.caller().context());
        }
        return invalid == null
                ? restricted(command, spec, needs, needs.caller(), facts)
                : new Decision.Refused(spec, needs.needed(), List.of(), invalid);
    }

    private static Decision restricted(Command command, CommandSpec spec, Needs needs, Caller caller, Facts facts) {
        try {
            return new Decision.Allowed(
                    spec,
                    needs.needed(),
                    needs.changes(),
                    needs.narrowing(),
                    Restricter.of(command, spec, needs, caller, facts),
                    caller.context());
        } catch (Unsafe e) {
            String restricted = needs.restrictions().keySet().stream()
                    .map(need -> CommandError.excerpt(need.resource().toString()))
                    .distinct()
                    .sorted()
                    .limit(MAX_NAMED_RESOURCES)
                    .collect(Collectors.joining(", "));
            return new Decision.Refused(
                    spec,
                    needs.needed(),
                    List.of(),
                    unauthorized(
                            command.db(),
                            command.name(),
                            (restricted.isEmpty()
                                            ? ""
                                            : "the user is held to some rows or fields of " + restricted + ", and ")
                                    + e.getMessage()),
                    Narrowing.NONE,
                    caller.context());
        } catch (MalformedMessage e) {
            throw e;
        } catch (CommandError e) {
            return new Decision.Refused(spec, needs.needed(), List.of(), e);
        }
    }

    public static CommandError unauthorized(String db, String command, String reason) {
        return ErrorCode.UNAUTHORIZED.error(
                "not authorized on " + db + " to execute command " + CommandError.excerpt(command) + ": " + reason);
    }

    /** Why the next batch of a stream that one caller began may not go to the connection's caller as it is now; or null. */
    @SuppressWarnings("ReferenceEquality")
    public static Decision.@Nullable Refused refusalToContinue(Caller began, Caller now, String db, List<Need> needed) {
        if (now == began) {
            return null;
        }
        List<Need> missing = needed.stream()
                .filter(need -> !now.holdsInPart(need.action(), need.resource()))
                .toList();
        boolean sameScope = needed.stream()
                .allMatch(need -> Objects.equals(
                        began.restriction(need.action(), need.resource()),
                        now.restriction(need.action(), need.resource())));
        if (missing.isEmpty() && sameScope && !Collections.disjoint(began.userIds(), now.userIds())) {
            return null;
        }
        String reason = !missing.isEmpty()
                ? lacking(missing)
                : sameScope
                        ? "the cursor's user is no longer logged in"
                        : "its user's rows or hidden fields have changed";
        String lapse = now.lapse(missing);
        return new Decision.Refused(
                CommandTable.BUILT_IN.specFor("getMore"),
                needed,
                missing,
                unauthorized(db, "getMore", lapse == null ? reason : reason + "; " + lapse));
    }

    private static boolean isAbsent(Command command, CommandSpec spec, Deployment deployment) {
        return spec == CommandTable.UNKNOWN
                ? deployment.lacks(List.of(command.name()))
                : !spec.isAlwaysThere() && deployment.lacks(spec.names());
    }

    private static CommandError denial(
            Command command, CommandSpec spec, Needs needs, Caller caller, boolean unauthenticated) {
        List<String> reasons = new ArrayList<>();
        String objection = needs.objection();
        if (unauthenticated) {
            reasons.add("it requires authentication");
        } else if (objection != null) {
            reasons.add(objection);
        }
        if (spec == CommandTable.UNKNOWN) {
            reasons.add("the command is unknown");
        }
        if (!needs.missing().isEmpty()) {
            reasons.add(lacking(needs.missing()));
        }
        Optional.ofNullable(caller.lapse(needs.missing())).ifPresent(reasons::add);
        return unauthorized(command.db(), command.name(), String.join("; ", reasons));
    }

    private static String lacking(List<Need> needs) {
        List<Privilege> missing = Need.group(needs);
        String named = missing.stream()
                .limit(MAX_NAMED_RESOURCES)
                .map(each -> each.actions() + " on "
                        + CommandError.excerpt(each.resource().toString()))
                .collect(Collectors.joining("; "));
        return "missing " + named + (missing.size() > MAX_NAMED_RESOURCES ? "; and more" : "");
    }
}
