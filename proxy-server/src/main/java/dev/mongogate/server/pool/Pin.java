package dev.mongogate.server.pool;

/**
 * What a command leaves on its connection that ties the client to it after the request. A stream needs no pin, since its request
 * lasts to its end. Nor does a transaction, since a server keeps that with the session.
 */
public enum Pin {
    NONE,
    /** The result of a write in a session. It pins only a client that has been seen to ask for results. */
    UNWANTED_RESULT,
    /** The result of a write that {@code getLastError} may follow. */
    RESULT,
    /** A write that may not have run yet, and that the client's next command must not overtake. */
    UNACKNOWLEDGED_WRITE,
    /** The same by a legacy opcode, which {@code getLastError} usually follows at once. */
    LEGACY_WRITE,
    /** What {@code getLastError} has just read, if anything. It pins nobody, but may be asked for again. */
    READ_RESULT;

    /** What is on the connection, after this one came on top of another. */
    Pin after(Pin before) {
        return this == READ_RESULT && before == NONE ? NONE : this;
    }

    boolean isUnacknowledged() {
        return this == UNACKNOWLEDGED_WRITE || this == LEGACY_WRITE;
    }
}
