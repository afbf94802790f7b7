package dev.mongogate.core.decision;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.UserLimits;
import dev.mongogate.core.roles.Caller;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a caller is held to beside the verdict itself. The verdict picks one of these for each command, so this is the one place
 * that says what observe mode leaves out.
 */
public enum Enforcement {
    ON,
    /** Observe mode, which must change no result. */
    OFF;

    public UserLimits limits(Caller caller) {
        return this == ON ? caller.limits() : UserLimits.NONE;
    }

    public boolean holds(Caller caller, Action action, Resource resource) {
        return this == OFF || caller.holds(action, resource);
    }

    /** Whether the caller gets only what a client may have before its login. */
    public boolean awaitsLogin(Caller caller) {
        return this == ON && !caller.isLoggedIn();
    }

    /** Whether nothing that the caller sent may go to the backend. Under the localhost exception, it is setting the backend up. */
    public boolean keepsFromBackend(Caller caller) {
        return awaitsLogin(caller) && !caller.localhostException();
    }

    /** Whether listings, operations and warnings are shown as {@code mongod --auth} would show them to this user. */
    public boolean narrowsReplies() {
        return this == ON;
    }

    /** Whether a session that has no user keeps its id on the backend. */
    public boolean allowsAnonymousSessions() {
        return this == OFF;
    }

    /** Whether a verdict for one caller may no longer hold for the connection's caller as it is now. */
    @SuppressWarnings("ReferenceEquality")
    public boolean hasChanged(Caller judged, Caller now) {
        return this == ON && judged != now;
    }

    /** Why what one caller began may not go on for the connection's caller as it is now; or null. */
    public Decision.@Nullable Refused refusalToContinue(Caller began, Caller now, String db, List<Need> needed) {
        return this == ON ? Authorizer.refusalToContinue(began, now, db, needed) : null;
    }

    /** The decision whose changes are to be made, if any. */
    Decision.@Nullable Allowed applied(Decision decision) {
        return this == ON && decision instanceof Decision.Allowed allowed ? allowed : null;
    }
}
