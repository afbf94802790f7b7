package dev.mongogate.core.restrict;

import dev.mongogate.core.command.Command;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Sight;
import java.util.Map;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * How an allowed command is held to its caller's rows and fields.
 *
 * @param sights each need that is granted only in part
 * @param changes the top-level fields that are to be others, in order, with null for those that are to go. A new name for
 *     the command comes first.
 * @param reply what must be taken out of the reply, if it is one that could show it
 */
public record Restriction(
        Map<Need, Sight> sights,
        Map<String, @Nullable BsonValue> changes,
        @Nullable Hidden reply) {
    public static final Restriction NONE = new Restriction(Map.of(), Map.of(), null);

    /** The command's new name, if it has one. */
    public @Nullable String newName(Command command) {
        return changes.containsKey(command.name()) ? changes.keySet().iterator().next() : null;
    }

    /** The whole command as it is sent. */
    public BsonDocument applyTo(Command command) {
        String name = newName(command);
        BsonDocument sent = name == null ? new BsonDocument() : new BsonDocument(name, BsonNull.VALUE);
        sent.putAll(command.toDocument());
        changes.forEach((key, value) -> {
            if (value == null) {
                sent.remove(key);
            } else {
                sent.put(key, value);
            }
        });
        return sent;
    }
}
