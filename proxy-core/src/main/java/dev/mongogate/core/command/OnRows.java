package dev.mongogate.core.command;

/** How a command is held to a grant that covers only some rows or fields. */
public enum OnRows {
    /** It cannot be. */
    REFUSED,
    /** It cannot be either, since a plan depends on all rows. */
    EXPLAIN,
    FIND,
    COUNT,
    DISTINCT,
    AGGREGATE,
    /** It goes on only under the restrictions that its cursor was opened with. */
    CURSOR,
    INSERT,
    UPDATE,
    DELETE,
    FIND_AND_MODIFY,
    BULK_WRITE,
    CREATE,
    CREATE_INDEXES;

    /** For the reference; empty where there is nothing to say. */
    public String description() {
        return this == REFUSED || this == EXPLAIN ? "" : "takes rows";
    }
}
