package dev.mongogate.server.gate;

import dev.mongogate.core.bson.BsonOutput;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.PathTree;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.model.Mask;
import dev.mongogate.core.restrict.ErrorScreen;
import dev.mongogate.core.restrict.ReplyRules;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.relay.ReplyFilter;
import dev.mongogate.server.wire.Replies;
import io.netty.buffer.ByteBuf;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps out of a reply what its user may not see: the server's error messages, and hidden fields that should never have come.
 *
 * @param resultsInCursor whether the reply's cursor holds the results of writes
 * @param what the command and its user, for the log
 */
record ReplyScreen(ReplyRules rules, boolean resultsInCursor, Runnable onCaught, Supplier<String> what)
        implements ReplyFilter {
    private static final Logger LOG = LoggerFactory.getLogger(ReplyScreen.class);

    private static final int MAX_LOGGED = 4096;

    @Override
    public boolean passes(ByteBuf first) {

        return rules.hidden().isEmpty()
                && rules.summary() == null
                && !resultsInCursor
                && Replies.beginsWithCursor(first);
    }

    @Override
    public ByteBuf apply(ByteBuf whole) {
        return Replies.rewrite(whole, message -> rewritten(withoutHidden(message)));
    }

    /** Cuts them out in the message's own buffer, and returns its body as it then is. */
    private BsonView withoutHidden(ByteBuf message) {
        rules.hidden().trees().forEach(paths -> cut(paths, message));
        return Replies.body(message);
    }

    private void cut(PathTree paths, ByteBuf message) {
        BsonView reply = Replies.body(message);
        BsonView cursor = reply.contents("cursor");
        Field documents =
                cursor == null ? reply.get("value") : cursor.get(cursor.has("firstBatch") ? "firstBatch" : "nextBatch");
        if (documents == null || !paths.occursIn(documents)) {
            return;
        }
        int end = (cursor == null
                        ? paths.under("value")
                        : paths.under(documents.name()).under("cursor"))
                .cutFrom(reply);
        if (!rules.hiddenMayCome()) {
            onCaught.run();
            LOG.warn(
                    "A hidden field was in a reply to {}, and has been cut out. That is a fault in mongogate; please report the command.",
                    what.get());
        }
        message.setIntLE(0, end).writerIndex(end);
    }

    /** Null if the reply can go as it is. */
    private byte @Nullable [] rewritten(BsonView reply) {
        BsonDocument summary = rules.summary();
        BsonView cursor = reply.contents("cursor");
        BsonDocument changed = null;
        if (summary != null && cursor != null) {
            Field result = cursor.require("firstBatch").array().first();
            BsonDocument whole = summary.clone();
            Stream.of(
                            result == null ? List.<Field>of() : result.document(),
                            reply,
                            cursor.has("atClusterTime") ? List.of(cursor.require("atClusterTime")) : List.<Field>of())
                    .forEach(fields -> fields.forEach(field -> whole.put(field.name(), new Slice(field))));
            whole.remove("cursor");
            changed = whole;
        } else if (!rules.hidden().masks().isEmpty() && (cursor != null || reply.contents("value") != null)) {
            String place =
                    cursor == null ? "value." : cursor.has("firstBatch") ? "cursor.firstBatch." : "cursor.nextBatch.";
            Map<String, Mask> masks = new HashMap<>();
            rules.hidden().masks().forEach((path, mask) -> masks.put(place + path, mask));
            changed = rules.masks().masked(reply, masks);
        }
        return changed == null
                ? withOwnErrors(reply)
                : new BsonOutput().document(changed).toArray();
    }

    private byte @Nullable [] withOwnErrors(BsonView reply) {
        ErrorScreen screen = new ErrorScreen(rules);
        byte[] body = screen.screened(reply, resultsInCursor);
        for (String text : screen.withheld()) {
            LOG.info(
                    "Error {}, of {}: {}",
                    screen.reference(),
                    what.get(),
                    Words.quote(text.substring(0, Math.min(text.length(), MAX_LOGGED))));
        }
        return body;
    }
}
