package dev.mongogate.server.rewrite;

import dev.mongogate.core.bson.Field;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.Request;
import org.bson.BsonInt32;

/** Makes a {@code getMore} that waits for data give its connection back sooner. Drivers ask again after an empty batch. */
public final class Polls {
    private static final int SERVERS_DEFAULT_MILLIS = 1000;

    private Polls() {}

    public static void shorten(Request request, int millis, Edits edits) {
        if (millis == 0 || !request.isCommand()) {
            return;
        }
        Field given = request.command().get("maxTimeMS");
        long asked = given == null
                ? 0
                : given.isNumber() ? given.toValue().asNumber().longValue() : -1;
        if ((asked == 0 ? SERVERS_DEFAULT_MILLIS : asked) > millis) {
            edits.set("maxTimeMS", new BsonInt32(millis));
        }
        if (request.allowsStream()) {
            request.frame().setIntLE(Frames.HEADER_SIZE, request.flags() & ~Frames.EXHAUST_ALLOWED);
        }
    }
}
