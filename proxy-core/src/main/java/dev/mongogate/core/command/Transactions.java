package dev.mongogate.core.command;

/** What a transaction number means for a command. The backend checks it for those that it runs itself. */
public enum Transactions {
    NONE,
    RETRYABLE_WRITE,
    /** It may be a later command of a transaction, even when the gate answers it. */
    JOINS,
    ENDS
}
