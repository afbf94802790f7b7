package dev.mongogate.core.model;

import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;

/** What one user may do at one gate. A number that is not limited is {@link #UNLIMITED}. */
public record UserLimits(
        int commandsPerSecond, int connections, int maxTimeMs, boolean javascript, boolean unfilteredWrites) {
    public static final int UNLIMITED = Integer.MAX_VALUE;
    public static final UserLimits NONE = new UserLimits(UNLIMITED, UNLIMITED, UNLIMITED, true, true);

    public UserLimits strictest(UserLimits other) {
        return new UserLimits(
                Math.min(commandsPerSecond, other.commandsPerSecond),
                Math.min(connections, other.connections),
                Math.min(maxTimeMs, other.maxTimeMs),
                javascript && other.javascript,
                unfilteredWrites && other.unfilteredWrites);
    }

    public BsonDocument toBson() {
        BsonDocument document = new BsonDocument("commandsPerSecond", new BsonInt32(commandsPerSecond))
                .append("connections", new BsonInt32(connections))
                .append("maxTimeMS", new BsonInt32(maxTimeMs))
                .append("javascript", BsonBoolean.valueOf(javascript))
                .append("unfilteredWrites", BsonBoolean.valueOf(unfilteredWrites));
        document.values().removeIf(value -> value.equals(BsonBoolean.TRUE) || value.equals(new BsonInt32(UNLIMITED)));
        return document;
    }
}
