package dev.mongogate.server.rewrite;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Changes;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Rewrite;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.ClusterClock;
import dev.mongogate.server.backend.PresentedVersion;
import dev.mongogate.server.loop.Lifetime;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.CommandRunner;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.Request;
import dev.mongogate.server.wire.Workers;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Works out the changes that make a backend without authentication act as if it knew the user. */
public record Rewriter(
        Sessions sessions, Listings listings, PresentedVersion presented, ClusterClock clock, Workers workers) {
    /** What had to be read from the backend first. */
    private record Fetched(Map<String, List<BsonDocument>> storedScripts, boolean writesBlocked) {
        static final Fetched NOTHING = new Fetched(Map.of(), false);
    }

    /** It waits only for large work, to read the stored functions for JavaScript, or to ask whether a cluster blocks writes. */
    public CompletableFuture<Edits> edits(JudgedCommand judged, Request request, Members members, Lifetime lifetime) {
        List<Changes.Script> scripts = judged.changes().scripts();
        WriteBlocking blocking = request.isCommand()
                ? WriteBlocking.of(judged, sessions.ids().login().get())
                : null;
        boolean asksForBlock = blocking != null && blocking.asksFirst();
        if (scripts.isEmpty() && !asksForBlock) {
            Changes changes = judged.changes();
            boolean growsWithIt = judged.spec().rewrite() != Rewrite.NONE
                    || !changes.roleVariables().isEmpty()
                    || (presented.bridges(judged.deployment()) && NewerArguments.looksInto(judged.spec()));
            return workers.run(
                    growsWithIt ? request.frame().writerIndex() : 0,
                    lifetime,
                    () -> edits(judged, request, blocking, Fetched.NOTHING));
        }
        return lifetime.resume(
                members.acquire(Route.nearPrimaryFor(judged.command()))
                        .thenCompose(member -> fetch(member, scripts, asksForBlock)),
                // Each script gets a copy of the stored functions that it names, however small the command is.
                fetched -> workers.run(
                        scripts.isEmpty() ? 0 : Integer.MAX_VALUE,
                        lifetime,
                        () -> edits(judged, request, blocking, fetched)));
    }

    private static CompletableFuture<Fetched> fetch(
            CommandRunner member, List<Changes.Script> scripts, boolean asksForBlock) {
        return Scripts.readStored(member, scripts)
                .thenCompose(
                        stored -> (asksForBlock ? WriteBlocking.isOn(member) : CompletableFuture.completedFuture(false))
                                .thenApply(blocked -> new Fetched(stored, blocked)));
    }

    private Edits edits(JudgedCommand judged, Request request, @Nullable WriteBlocking blocking, Fetched fetched) {
        Edits edits = new Edits(request);
        replaceInQueries(judged, fetched.storedScripts, edits);
        if (!request.isCommand()) {
            return edits;
        }
        dropWhatIsNotBelieved(judged, edits);
        bySpec(judged, edits);
        RestrictionEdits.apply(judged, edits);
        if (presented.bridges(judged.deployment())) {
            NewerArguments.refuse(judged.command(), judged.spec());
            StorageStats.addTotalSize(judged, edits);
            Comments.fitToOldServer(judged.command(), judged.spec(), edits);
        } else if (!judged.caller().contextNames().isEmpty()
                && !judged.deployment().allFrom(Release.V4_4)) {
            Comments.fitToOldServer(judged.command(), judged.spec(), edits);
        }
        if (blocking != null) {
            blocking.apply(fetched.writesBlocked, edits);
        }
        sessions.nameOwn(judged, edits);
        requireRoom(edits);
        return edits;
    }

    private void bySpec(JudgedCommand judged, Edits edits) {
        // An expression, so that a new constant does not compile until it is handled.
        Runnable rewrite = switch (judged.spec().rewrite()) {
            case NONE -> () -> {};
            case DATABASES -> () -> listings.narrowDatabases(judged, edits);
            case COLLECTIONS -> () -> listings.narrowCollections(judged, edits);
            case PIPELINE -> () -> listings.narrowStages(judged.changes().listings(), judged.caller(), edits);
            case SESSION_IDS -> () -> sessions.nameListed(judged, edits);
            case KILL_SESSIONS -> () -> sessions.killListedOrOwn(judged, edits);
            case KILL_BY_USER -> () -> sessions.killListedUsers(judged.command(), edits);
        };
        rewrite.run();
    }

    private static void replaceInQueries(
            JudgedCommand judged, Map<String, List<BsonDocument>> storedScripts, Edits edits) {
        for (Changes.Script script : judged.changes().scripts()) {
            Scripts.isolate(script, storedScripts.getOrDefault(script.db(), List.of()), edits);
            requireRoom(edits);
        }
        for (Field use : judged.changes().roleVariables()) {
            fillInRoles(use, judged.caller(), edits);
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

    private void dropWhatIsNotBelieved(JudgedCommand judged, Edits edits) {
        Command command = judged.command();
        Caller caller = judged.caller();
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
        Field audit = judged.deployment().ignoresAuditField() ? command.get("$audit") : null;
        if (audit != null && !caller.holds(Action.IMPERSONATE, Resource.CLUSTER)) {
            edits.remove(audit);
        }
    }
}
