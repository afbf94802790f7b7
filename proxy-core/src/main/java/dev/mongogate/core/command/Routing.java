package dev.mongogate.core.command;

/** Which member of a replica set a command goes to. */
public enum Routing {
    PRIMARY(""),
    BY_PREFERENCE("follows the read preference"),
    CURSOR("goes to the cursor's member"),
    LAST_WRITE("goes where the last command went");

    private final String description;

    Routing(String description) {
        this.description = description;
    }

    /** For the reference; empty where there is nothing to say. */
    public String description() {
        return description;
    }
}
