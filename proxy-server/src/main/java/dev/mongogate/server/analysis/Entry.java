package dev.mongogate.server.analysis;

import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.OnRows;
import dev.mongogate.core.command.Rewrite;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.DenyAndRowRules;
import dev.mongogate.server.audit.CommandRecord;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** One record of the access log, as far as its readers need it. Absent text is empty. */
final class Entry {
    static final String COMMAND = "authCheck";

    private static final String LOGIN_EVENT = "authenticate";

    String type = "";
    String connection = "";
    long millis;
    String address = "";
    List<Name> users = List.of();
    List<Name> roles = List.of();

    /** Of its user in {@code $external}; null unless that one's roles came from groups. */
    @Nullable
    List<String> groups;

    String appName = "";
    boolean trusted;
    int result;

    String command = "";
    String namespace = "";
    String verdict = "";
    String reason = "";
    List<Need> needed = List.of();
    List<Need> missing = List.of();
    List<Need> forWholeAnswer = List.of();
    boolean narrowed;
    boolean wouldBeNarrowed;
    int errorCode;
    boolean filtered;
    long durationMicros;
    long documents;
    long bytesOut;
    boolean failed;
    boolean probe;
    boolean announced;
    long heartbeats;
    long seq;
    String renamedFrom = "";
    String renamedTo = "";

    /** Each view that was read, with its sources. */
    Map<String, List<String>> views = Map.of();

    /** The {@code param} of an {@code accountState} record, as JSON. */
    String state = "";

    /** Of the gate's own events: what a reader is to be told. */
    String detail = "";

    /** Of an event that takes several records. */
    int part = 1;

    /** The user or role that a login or an account change is about. */
    String subject = "";

    String subjectDb = "";
    long lostRecords;
    boolean uncountedLoss;

    /** A command without one of the gate's verdicts is from some other log, and passing it over would hide that. */
    boolean isWhole() {
        return !type.isEmpty()
                && millis > 0
                && (!isCommand()
                        || wasLetThrough()
                        || wasDenied()
                        || verdict.equals(CommandRecord.Verdict.INVALID.toString()));
    }

    boolean isLogin() {
        return type.equals(LOGIN_EVENT);
    }

    boolean isCommand() {
        return type.equals(COMMAND);
    }

    /** Whether it is a command that says something of its client, as a heartbeat or what a driver sends on closing does not. */
    boolean isWork() {
        CommandSpec spec = CommandTable.BUILT_IN.specFor(command);
        return isCommand()
                && !askedForNewToken()
                && (wasLetThrough() || wasDenied())
                && (!needed.isEmpty() || (spec.needsLogin(Deployment.UNKNOWN) && !spec.isSentOnClosing()));
    }

    /** A driver then logs in and repeats the command, so nothing was refused. A write with no reply was lost. */
    boolean askedForNewToken() {
        return result == ErrorCode.REAUTHENTICATION_REQUIRED.number() && bytesOut > 0;
    }

    /** Its user who signed on with groups, if it has one. */
    @Nullable
    Name person() {
        return groups == null
                ? null
                : users.stream()
                        .filter(user -> user.db().equals(Namespaces.EXTERNAL))
                        .findAny()
                        .orElse(null);
    }

    /** Whether it is a listing that asked for its user's share alone. */
    boolean isNarrowedByRequest() {
        return wouldBeNarrowed && forWholeAnswer.isEmpty();
    }

    /** Fills in what the first releases did not log. */
    void complete() {
        if (wouldBeDenied()
                && needed.isEmpty()
                && !wouldBeNarrowed
                && CommandTable.BUILT_IN.specFor(command).rewrite() == Rewrite.DATABASES) {
            needed = List.of(new Need(Action.LIST_DATABASES, Resource.CLUSTER));
            forWholeAnswer = needed;
            wouldBeNarrowed = true;
        }
        // Earlier releases logged a count as documents, and a listing's entries are none of a collection's.
        if (CommandTable.BUILT_IN.specFor(command).onRows() == OnRows.COUNT
                || needed.stream().noneMatch(need -> DenyAndRowRules.isOnDocuments(need.action()))) {
            documents = 0;
        }
        filtered |= type.equals("auditConfigure");
    }

    boolean wasDenied() {
        return verdict.equals(CommandRecord.Verdict.DENIED.toString());
    }

    boolean wouldBeDenied() {
        return verdict.equals(CommandRecord.Verdict.WOULD_BE_DENIED.toString());
    }

    boolean wasLetThrough() {
        return verdict.equals(CommandRecord.Verdict.ALLOWED.toString()) || wouldBeDenied();
    }
}
