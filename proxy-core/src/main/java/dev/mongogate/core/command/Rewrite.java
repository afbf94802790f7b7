package dev.mongogate.core.command;

/** What is changed in a command of this kind before it is forwarded, beyond what is changed in any. */
public enum Rewrite {
    NONE(""),
    DATABASES("filtered to what the user may see"),
    COLLECTIONS("filtered to what the user may see"),
    PIPELINE("stages that list operations or sessions are held to the user's own"),
    SESSION_IDS("each session is named as the user's"),
    KILL_SESSIONS("each session is named as the user's; none stands for all of them"),
    KILL_BY_USER("users become patterns of their sessions");

    private final String description;

    Rewrite(String description) {
        this.description = description;
    }

    /** For the reference; empty where there is nothing to say. */
    public String description() {
        return description;
    }
}
