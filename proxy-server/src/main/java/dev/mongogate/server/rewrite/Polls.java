package dev.mongogate.server.rewrite;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.UserLimits;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.Request;
import org.bson.BsonInt32;

/** Makes a {@code getMore} that waits for data end sooner, for the pool or for its user's time limit. Drivers ask again after an empty batch. */
public final class Polls {
    private static final int SERVERS_DEFAULT_MILLIS = 1000;

    private Polls() {}

    /** {@code forPool} is 0 if the pool sets no limit. */
    public static void shorten(JudgedCommand judged, Request request, int forPool, Edits edits) {
        int forUser = judged.isOfChangeStream()
                ? UserLimits.UNLIMITED
                : judged.limits().maxTimeMs();
        int millis = forPool == 0 ? forUser : Math.min(forPool, forUser);
        if (millis == UserLimits.UNLIMITED || !request.isCommand()) {
            return;
        }
        Field given = request.command().get("maxTimeMS");
        long asked = given == null
                ? 0
                : given.isNumber()
                        ? given.toValue().asNumber().longValue()
                        : given.type() == Field.DECIMAL ? Long.MAX_VALUE : -1;
        if ((asked == 0 ? SERVERS_DEFAULT_MILLIS : asked) > millis) {
            edits.set("maxTimeMS", new BsonInt32(millis));
        }
        if (request.allowsStream()) {
            request.frame().setIntLE(Frames.HEADER_SIZE, request.flags() & ~Frames.EXHAUST_ALLOWED);
        }
    }
}
