package dev.mongogate.core.command;

/** What becomes of a command that touches the local store's collections. */
public enum OnStore {
    REFUSED(""),
    READ("reads the local store"),
    WRITE("writes the local store"),
    OPLOG("writes the local store"),
    INDEXES("lists the local store's indexes"),
    LISTING("lists the local store's collections"),
    /** It needs the same actions as a read, but moves no document. */
    UNAFFECTED("");

    private final String description;

    OnStore(String description) {
        this.description = description;
    }

    /** For the reference; empty where there is nothing to say. */
    public String description() {
        return description;
    }
}
