package dev.mongogate.core.command;

/**
 * What a mongos does with a command that needs the right to write. It adds {@code mayBypassWriteBlocking} to all that it
 * sends to a shard. Before 8.3, a command that then has the field twice fails, and 8.0 aborts.
 */
public enum OnMongos {
    /** It may pass the client's fields on as they are. */
    PASSED_ON,
    /** The versions that are tested write a new command for the shards. */
    REBUILT,
    /** Every version parses it, and makes a batch for each shard. */
    BATCHED,
    /** It writes nothing, so a write block does not concern it. */
    WRITES_NOTHING
}
