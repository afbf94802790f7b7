package dev.mongogate.server.gate;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Frames;

/** The changes that make a backend without authentication act as if it knew the user. */
final class Rewrites {
    private Rewrites() {}

    static Edits of(Exchange exchange) {
        Edits edits = new Edits(exchange.request());
        if (!exchange.request().isCommand()) {
            return edits;
        }
        dropWhatIsNotBelieved(exchange, edits);
        Sessions.rewriteArguments(exchange, edits);
        if (exchange.isNarrowed()) {
            Listings.narrow(exchange, edits);
        }
        Sessions.rewriteOwn(exchange, edits);
        if (edits.size() > Frames.MAX_MESSAGE_SIZE) {
            throw ErrorCode.OBJECT_TOO_LARGE.error("the message is too large to be sent on with its user's name");
        }
        return edits;
    }

    private static void dropWhatIsNotBelieved(Exchange exchange, Edits edits) {
        Command command = exchange.command();
        Caller caller = exchange.caller();
        Field gossip = command.get("$clusterTime");
        if (gossip != null) {
            Field time = gossip.type() == Field.DOCUMENT ? gossip.document().get("clusterTime") : null;
            boolean plausible = time != null
                    && time.type() == Field.TIMESTAMP
                    && exchange.gate().backend().isPlausible(time.longValue());
            if (!plausible && !caller.holds(Action.ADVANCE_CLUSTER_TIME, Resource.CLUSTER)) {
                edits.remove(gossip);
            }
        }
        Field operationKey = command.get("clientOperationKey");
        if (operationKey != null && !caller.holds(Action.INTERNAL, Resource.CLUSTER)) {
            edits.remove(operationKey);
        }
    }
}
