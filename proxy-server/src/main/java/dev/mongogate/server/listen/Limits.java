package dev.mongogate.server.listen;

import java.time.Duration;

/** What a client may cost. The settings page describes each. */
public record Limits(
        int messageBytes,
        int messageBytesBeforeLogin,
        int nesting,
        int connections,
        int connectionsPerAddress,
        Duration frameDeadline) {}
