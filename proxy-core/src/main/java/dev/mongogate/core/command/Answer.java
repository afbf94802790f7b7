package dev.mongogate.core.command;

/** Whether the gate answers an allowed command itself, and how. */
public enum Answer {
    FORWARD(""),
    ACCOUNTS("answered from the accounts"),
    HELLO("answered from the heartbeats"),
    IS_MASTER("answered from the heartbeats"),
    SASL_START("answered: a login"),
    SASL_CONTINUE("answered: a login"),
    AUTHENTICATE("answered: a login"),
    LOGOUT("answered"),
    CONNECTION_STATUS("answered"),
    CLIENT_ADDRESS("answered"),
    NONCE("answered"),
    PING_BEFORE_LOGIN("answered before a login"),
    CACHED_BEFORE_LOGIN("answered from a cache before a login"),
    LAST_ERROR("answered after a refusal, or before a login"),
    PREVIOUS_ERROR("answered before a login"),
    NEW_SESSION("answered with a session of the user"),
    KILL_CURSORS("each cursor's member is asked"),
    RELEASE_MEMORY("each cursor's member is asked"),
    HELD_CURSOR("answered if the cursor is the gate's own"),
    OPERATIONS("answered by a pipeline that names users"),
    SERVER_STATUS("the members' addresses are replaced"),
    CLIENTS("answered: who is connected to this gate"),
    DISCONNECT("answered: it ends connections to this gate"),
    STARTUP_WARNINGS("the warning about access control is left out"),
    REOPEN_LOG("the access log is reopened too");

    private final String description;

    Answer(String description) {
        this.description = description;
    }

    /** For the reference; empty where there is nothing to say. */
    public String description() {
        return description;
    }
}
