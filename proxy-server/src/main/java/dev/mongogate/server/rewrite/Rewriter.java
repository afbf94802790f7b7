package dev.mongogate.server.rewrite;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Changes;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.decision.Cleared;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.ClusterClock;
import dev.mongogate.server.backend.OwnLogin;
import dev.mongogate.server.loop.Lifetime;
import dev.mongogate.server.route.Members;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.Request;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** Works out the changes that make a backend without authentication act as if it knew the user. */
public record Rewriter(Sessions sessions, Listings listings, ClusterClock clock) {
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

    /** It waits only for a command with JavaScript, whose stored functions it reads. */
    public CompletableFuture<Edits> edits(Cleared cleared, Request request, Members members, Lifetime lifetime) {
        List<Changes.Script> scripts = cleared.changes().scripts();
        if (scripts.isEmpty()) {
            return CompletableFuture.completedFuture(edits(cleared, request, Map.of()));
        }
        return lifetime.resume(
                members.acquire(Route.nearPrimaryFor(cleared.command()))
                        .thenCompose(member -> Scripts.readStored(member, scripts)),
                stored -> CompletableFuture.completedFuture(edits(cleared, request, stored)));
    }

    private Edits edits(Cleared cleared, Request request, Map<String, List<BsonDocument>> storedScripts) {
        Edits edits = new Edits(request);
        replaceInQueries(cleared, storedScripts, edits);
        if (!request.isCommand()) {
            return edits;
        }
        dropWhatIsNotBelieved(cleared.command(), cleared.caller(), edits);
        byRow(cleared, edits);
        Confinement.apply(cleared, edits);
        exemptFromWriteBlock(cleared, edits);
        sessions.nameOwn(cleared, edits);
        requireRoom(edits);
        return edits;
    }

    private void byRow(Cleared cleared, Edits edits) {
        // An expression, so that a new constant does not compile until it is handled.
        Runnable rewrite = switch (cleared.row().rewrite()) {
            case NONE -> () -> {};
            case DATABASES -> () -> listings.narrowDatabases(cleared, edits);
            case COLLECTIONS -> () -> listings.narrowCollections(cleared, edits);
            case PIPELINE -> () -> listings.narrowStages(cleared.changes().listings(), cleared.caller(), edits);
            case SESSION_IDS -> () -> sessions.nameListed(cleared, edits);
            case KILL_SESSIONS -> () -> sessions.killListedOrOwn(cleared, edits);
            case KILL_BY_USER -> () -> sessions.killListedUsers(cleared.command(), edits);
        };
        rewrite.run();
    }

    private static void replaceInQueries(Cleared cleared, Map<String, List<BsonDocument>> storedScripts, Edits edits) {
        for (Changes.Script script : cleared.changes().scripts()) {
            Scripts.isolate(script, storedScripts.getOrDefault(script.db(), List.of()), edits);
            requireRoom(edits);
        }
        for (Field use : cleared.changes().roleVariables()) {
            fillInRoles(use, cleared.caller(), edits);
            requireRoom(edits);
        }
    }

    static void requireRoom(Edits edits) {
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

    /**
     * Without authentication nobody is exempt, and with an unlimited account everyone, unless the command says otherwise. An
     * ordinary account may not say.
     */
    private void exemptFromWriteBlock(Cleared cleared, Edits edits) {
        OwnLogin login = sessions.ids().login().get();
        if (cleared.deployment().allFrom(Release.V6_0)
                && login != OwnLogin.SHARED
                && cleared.needsAny(BLOCKED)
                && !cleared.command().has("mayBypassWriteBlocking")) {
            boolean exempt = cleared.caller().holds(Action.BYPASS_WRITE_BLOCKING_MODE, Resource.CLUSTER);
            if (exempt || login == OwnLogin.UNLIMITED) {
                edits.set("mayBypassWriteBlocking", BsonBoolean.valueOf(exempt));
            }
        }
    }

    private void dropWhatIsNotBelieved(Command command, Caller caller, Edits edits) {
        Field gossip = command.get("$clusterTime");
        if (gossip != null) {
            Field time = gossip.type() == Field.DOCUMENT ? gossip.document().get("clusterTime") : null;
            boolean plausible = time != null && time.type() == Field.TIMESTAMP && clock.isPlausible(time.longValue());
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
