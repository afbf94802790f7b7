package dev.mongogate.server.route;

import dev.mongogate.core.decision.Cleared;
import dev.mongogate.core.model.Release;
import dev.mongogate.server.wire.Request;

/** What a command leaves behind on its connection. */
public enum Residue {
    NOTHING,
    /** Before 5.1, the result of a write, which a driver with sessions does not ask for. */
    UNWANTED_RESULT,
    /** The same, from a client that may follow it with {@code getLastError}. */
    RESULT,
    /** A write that may not have run yet, and that the client's next command must not overtake. */
    UNACKNOWLEDGED,
    /** The same by a legacy opcode, which {@code getLastError} usually follows at once. */
    LEGACY_WRITE;

    public static Residue of(Cleared cleared, Request request) {
        if (!request.expectsReply()) {
            return request.isCommand() ? UNACKNOWLEDGED : LEGACY_WRITE;
        }
        if (cleared.deployment().allFrom(Release.V6_0) || !cleared.needsAny(Route.WRITES)) {
            return NOTHING;
        }
        return cleared.command().has("lsid") ? UNWANTED_RESULT : RESULT;
    }

    boolean isUnacknowledged() {
        return this == UNACKNOWLEDGED || this == LEGACY_WRITE;
    }
}
