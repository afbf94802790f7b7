package dev.mongogate.server.pool;

/** Which of a pool's connections a request may have, and when. */
public enum Priority {
    /** An administrator lists or kills operations. It gets one more connection if all are in use. */
    ADMINISTRATOR,
    /** It may be what the others are waiting for, as a commit is for a write to the same document. It goes first. */
    URGENT,
    NORMAL,
    /** It waits for data that may never come. These share half of the pool. */
    POLL
}
