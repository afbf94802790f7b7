package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.BsonOutput;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Hidden;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Map;
import java.util.Set;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.jspecify.annotations.Nullable;

/**
 * How an allowed command is held to its caller's rows and fields.
 *
 * @param scopes each need that is granted only in part
 * @param changes the top-level fields that are to be others, in order, with null for those that are to go. Each is an element,
 *     or the documents of a sequence. A new name for the command comes first. They refer to the command's bytes.
 * @param sequences the arrays among the changes that have outgrown the command's body, and go as document sequences
 * @param hiddenInWrite set for a write under hidden fields, which only a proxy that screens its reply can allow
 * @param reply null if the replies may go as they come
 */
public record Restriction(
        Map<Need, AccessScope> scopes,
        Map<String, @Nullable BsonOutput> changes,
        Set<String> sequences,
        @Nullable Hidden hiddenInWrite,
        @Nullable ReplyRules reply) {
    public static final Restriction NONE = new Restriction(Map.of(), Map.of(), Set.of(), null, null);

    /** The command's new name, if it has one. */
    public @Nullable String newName(Command command) {
        return changes.containsKey(command.name()) ? changes.keySet().iterator().next() : null;
    }

    /** The whole command as it is sent. */
    public BsonDocument applyTo(Command command) {
        String name = newName(command);
        BsonDocument sent = name == null ? new BsonDocument() : new BsonDocument(name, BsonNull.VALUE);
        sent.putAll(command.toDocument());
        changes.forEach((key, output) -> {
            if (output == null) {
                sent.remove(key);
            } else if (command.sequence(key) != null || sequences.contains(key)) {
                sent.put(key, documents(output.toArray()));
            } else {
                ByteBuffer whole = ByteBuffer.allocate(output.size() + 5).order(ByteOrder.LITTLE_ENDIAN);
                sent.putAll(BsonView.of(whole.putInt(whole.capacity())
                                .put(output.toArray())
                                .array())
                        .toDocument());
            }
        });
        return sent;
    }

    private static BsonArray documents(byte[] sequence) {
        ByteBuffer bytes = ByteBuffer.wrap(sequence).order(ByteOrder.LITTLE_ENDIAN);
        BsonArray documents = new BsonArray();
        for (int start = 0; start < sequence.length; start += bytes.getInt(start)) {
            documents.add(new BsonView(bytes, start, sequence.length, BsonView.DEFAULT_MAX_DEPTH).toDocument());
        }
        return documents;
    }
}
