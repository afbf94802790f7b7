package dev.mongogate.server.analysis;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.server.audit.CommandRecord;
import java.util.List;

/** One record of the access log, as far as its readers need it. Absent text is empty. */
final class Entry {
    private static final String LOGIN_EVENT = "authenticate";

    String type = "";
    long millis;
    String address = "";
    List<Name> users = List.of();
    String appName = "";
    boolean trusted;
    int result;

    String command = "";
    String namespace = "";
    String verdict = "";
    String reason = "";
    List<Need> needed = List.of();
    List<Need> missing = List.of();
    long durationMicros;
    long documents;
    boolean failed;
    boolean probe;

    /** The user or role that a login or an account change is about. */
    String subject = "";

    String subjectDb = "";
    long lostRecords;

    boolean isLogin() {
        return type.equals(LOGIN_EVENT);
    }

    boolean isCommand() {
        return type.equals("authCheck");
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
