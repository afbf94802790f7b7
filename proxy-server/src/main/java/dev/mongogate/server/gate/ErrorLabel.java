package dev.mongogate.server.gate;

import dev.mongogate.core.bson.BsonOutput;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.server.relay.ReplyFilter;
import dev.mongogate.server.wire.Replies;
import io.netty.buffer.ByteBuf;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/**
 * Labels a 4.2 server's errors as 4.4 does. A driver goes by an error's code before 4.4, and from then on by the label alone.
 *
 * @param codes those that the drivers' specifications name for a server that has no labels
 * @param inWriteConcern whether the code of a {@code writeConcernError} counts. It does not in the reply of a mongos.
 */
record ErrorLabel(String label, Set<Integer> codes, boolean inWriteConcern) implements ReplyFilter {
    private static final Set<Integer> RETRYABLE =
            Set.of(6, 7, 89, 91, 189, 262, 9001, 10107, 11600, 11602, 13435, 13436);
    private static final Set<Integer> RESUMABLE = Stream.concat(RETRYABLE.stream(), Stream.of(63, 133, 150, 234, 13388))
            .collect(Collectors.toUnmodifiableSet());
    private static final String LABELS = "errorLabels";

    /** Null if no error of this command has a label that 4.2 lacks. */
    static @Nullable ErrorLabel of(JudgedCommand judged) {
        if (DriverRetries.RETRYABLE_WRITE.equals(DriverRetries.label(judged.command()))) {
            return new ErrorLabel(
                    DriverRetries.RETRYABLE_WRITE,
                    RETRYABLE,
                    judged.deployment().kind() != Deployment.Kind.MONGOS);
        }
        return judged.isOfChangeStream() ? new ErrorLabel(DriverRetries.RESUMABLE_STREAM, RESUMABLE, false) : null;
    }

    @Override
    public boolean passes(ByteBuf first) {
        return Replies.beginsWithCursor(first);
    }

    @Override
    public ByteBuf apply(ByteBuf whole) {
        return Replies.rewrite(whole, message -> labelled(Replies.body(message)));
    }

    private byte @Nullable [] labelled(BsonView reply) {
        if (!hasListedCode(reply) && !(inWriteConcern && hasListedCode(reply.contents("writeConcernError")))) {
            return null;
        }
        Field given = reply.get(LABELS);
        BsonArray labels = given == null ? new BsonArray() : given.toValue().asArray();
        if (labels.contains(new BsonString(label))) {
            return null;
        }
        labels.add(new BsonString(label));
        BsonDocument changed = new BsonDocument();
        reply.forEach(field -> changed.put(field.name(), new Slice(field)));
        return new BsonOutput().document(changed.append(LABELS, labels)).toArray();
    }

    private boolean hasListedCode(@Nullable BsonView error) {
        Field code = error == null ? null : error.get("code");
        return code != null && code.isNumber() && codes.contains((int) code.longValue());
    }
}
