package dev.mongogate.server.gate;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Changes;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Frames;
import java.util.List;
import java.util.Map;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** The changes that make a backend without authentication act as if it knew the user. */
final class Rewrites {
    private static final ActionSet BLOCKED = ActionSet.of(
            Action.INSERT,
            Action.UPDATE,
            Action.REMOVE,
            Action.CREATE_COLLECTION,
            Action.CREATE_INDEX,
            Action.DROP_COLLECTION,
            Action.DROP_INDEX,
            Action.DROP_DATABASE,
            Action.COLL_MOD,
            Action.CONVERT_TO_CAPPED,
            Action.RENAME_COLLECTION_SAME_DB,
            Action.ENABLE_SHARDING,
            Action.RESHARD_COLLECTION,
            Action.REFINE_COLLECTION_SHARD_KEY,
            Action.COMPACT_STRUCTURED_ENCRYPTION_DATA,
            Action.CLEANUP_STRUCTURED_ENCRYPTION_DATA);

    private Rewrites() {}

    /** @param stored what {@link Scripts#readStored} gave */
    static Edits of(Exchange exchange, Map<String, List<BsonDocument>> stored) {
        Edits edits = new Edits(exchange.request());
        Changes changes = exchange.changes();
        for (int i = 0; i < changes.scripts().size(); i++) {
            Changes.Script script = changes.scripts().get(i);
            Scripts.isolate(script, stored.getOrDefault(script.db(), List.of()), edits);
            requireRoom(edits);
        }
        for (int i = 0; i < changes.roleVariables().size(); i++) {
            fillInRoles(changes.roleVariables().get(i), exchange.caller(), edits);
            requireRoom(edits);
        }
        if (!exchange.request().isCommand()) {
            return edits;
        }
        dropWhatIsNotBelieved(exchange, edits);
        Sessions.rewriteArguments(exchange, edits);
        if (changes.ownScope() || changes.listsOperations()) {
            Listings.narrow(exchange, edits);
        }
        exemptFromWriteBlock(exchange, edits);
        Sessions.rewriteOwn(exchange, edits);
        requireRoom(edits);
        return edits;
    }

    private static void requireRoom(Edits edits) {
        if (edits.size() > Frames.MAX_MESSAGE_SIZE) {
            throw ErrorCode.OBJECT_TOO_LARGE.error(
                    "the message is too large to be sent on with what mongogate adds to it");
        }
    }

    private static void fillInRoles(Field use, Caller caller, Edits edits) {
        BsonArray roles = Documents.array(
                caller.roles(),
                role -> new BsonDocument("_id", new BsonString(role.documentId()))
                        .append("role", new BsonString(role.name()))
                        .append("db", new BsonString(role.db())));
        BsonDocument let = new BsonDocument("vars", new BsonDocument("roles", new BsonDocument("$literal", roles)))
                .append("in", new BsonString("$$roles" + use.string().substring("$$USER_ROLES".length())));
        edits.replace(use, use.name(), new BsonDocument("$let", let));
    }

    /** Without authentication nobody is exempt, unless the command says so. An account that the gate logs in with may not. */
    private static void exemptFromWriteBlock(Exchange exchange, Edits edits) {
        if (exchange.deployment().allFrom(Release.V6_0)
                && exchange.caller().holds(Action.BYPASS_WRITE_BLOCKING_MODE, Resource.CLUSTER)
                && !exchange.gate().backend().hasSharedAccount()
                && !exchange.command().has("mayBypassWriteBlocking")
                && exchange.record().needed.stream().anyMatch(need -> BLOCKED.contains(need.action()))) {
            edits.set("mayBypassWriteBlocking", BsonBoolean.TRUE);
        }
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
