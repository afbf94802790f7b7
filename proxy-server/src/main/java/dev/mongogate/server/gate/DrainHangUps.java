package dev.mongogate.server.gate;

import dev.mongogate.core.decision.JudgedCommand;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Chooses the commands at which a stopping gate hangs up, so that their drivers move to another gate. A driver tries again only
 * once, and may do so over another connection to this gate. So a session's next command after a hang-up is served.
 */
public final class DrainHangUps {
    /** At most one for each connection that was open when the drain began. */
    private final Set<UUID> retrying = ConcurrentHashMap.newKeySet();

    boolean hangsUpAt(JudgedCommand judged) {
        UUID session = judged.command().session();
        return session != null
                && !retrying.remove(session)
                && DriverRetries.followsAHangUp(judged)
                && retrying.add(session);
    }
}
