package dev.mongogate.server.route;

import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;

/** Which of a pool's connections a command may wait for. */
public enum Lane {
    /** It may be what the others are waiting for, as a commit is for a write to the same document. It goes first. */
    URGENT,
    NORMAL,
    /** It waits for data that may never come. These share half of the pool. */
    POLL;

    public static Lane of(Command command) {
        boolean inTransaction = command.has("autocommit") && !command.has("startTransaction");
        return inTransaction || CommandTable.BUILT_IN.rowFor(command.name()).isUnblocking() ? URGENT : NORMAL;
    }
}
