package dev.mongogate.server.cursors;

import com.mongodb.ServerAddress;
import com.mongodb.connection.ServerDescription;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.restrict.ReplyRules;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.server.backend.SessionIds;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.backend.ViewCatalog;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.CommandRunner;
import dev.mongogate.server.transport.OwnCommands;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * Takes over a cursor that was opened through another proxy, or before a restart. The backend (4.2 or later) knows the
 * cursor's session, which names its user, and the command that opened it, which is judged again.
 */
public record CursorTakeover(
        Cursors cursors,
        SessionIds sessions,
        Supplier<Topology> topology,
        Supplier<CommandTable> table,
        Supplier<@Nullable String> maskKey) {
    /** A client's request to continue a cursor. */
    public record Claim(long id, UUID session, Caller caller, Deployment deployment) {}

    /** Completes with whether the cursor was found and is now in the table. */
    public CompletableFuture<Boolean> seek(Claim claim, Members members) {
        ServerAddress pinned = members.pinned();
        List<ServerAddress> candidates = pinned != null
                ? List.of(pinned)
                : topology.get().reachable().stream()
                        .sorted(Comparator.comparing(server -> !server.isPrimary()))
                        .map(ServerDescription::getAddress)
                        .toList();
        CompletableFuture<Boolean> found = CompletableFuture.completedFuture(false);
        for (ServerAddress address : candidates) {
            found = found.thenCompose(earlier -> earlier
                    ? CompletableFuture.completedFuture(true)
                    : members.acquire(Route.to(address))
                            .thenCompose(member -> seekOn(member, address, claim))
                            .exceptionally(failure -> false));
        }
        return found;
    }

    private CompletableFuture<Boolean> seekOn(CommandRunner member, ServerAddress address, Claim claim) {
        BsonDocument match = new BsonDocument("type", new BsonString("idleCursor"))
                .append("cursor.cursorId", new BsonInt64(claim.id));
        // The id alone, so that only the caller's own sessions match.
        sessions.owned(new BsonDocument("id", new BsonBinary(claim.session)), claim.caller)
                .forEach((key, value) -> match.append("lsid." + key, value));
        List<BsonDocument> stages = List.of(
                BsonDocument.parse("{$currentOp: {idleCursors: true, idleSessions: false, localOps: true}}"),
                new BsonDocument("$match", match));
        return member.askAll(Namespaces.ADMIN, OwnCommands.aggregation(stages)).thenCompose(entries -> {
            if (entries.isEmpty()) {
                return CompletableFuture.completedFuture(false);
            }
            Resource source = Namespaces.full(entries.get(0).getString("ns").getValue());
            BsonDocument ran = entries.get(0).getDocument("cursor").getDocument("originatingCommand");
            ran.keySet().removeAll(List.of("lsid", "$db", "mayBypassWriteBlocking"));
            return asAsked(ran, source, member).thenApply(opening -> adopt(opening, source, address, claim));
        });
    }

    /** For a view the server shows the pipeline that it ran on the collection below, which begins with the view's stages. */
    private CompletableFuture<BsonDocument> asAsked(BsonDocument ran, Resource source, CommandRunner member) {
        String name = ran.getFirstKey();
        if (!(ran.get("pipeline") instanceof BsonArray stages)
                || !(ran.get(name) instanceof BsonString below)
                || below.getValue().equals(source.collection())) {
            return CompletableFuture.completedFuture(ran);
        }
        return ViewCatalog.read(member, source.db(), sessions.sharedAccount()).thenApply(views -> {
            for (BsonValue own : views.stages(source.collection())) {
                if (!stages.isEmpty() && stages.get(0).equals(own)) {
                    stages.remove(0);
                }
            }
            return ran.append(name, new BsonString(source.collection()));
        });
    }

    private boolean adopt(BsonDocument opening, Resource source, ServerAddress member, Claim claim) {
        Decision decision = Authorizer.decide(
                Command.of(source.db(), opening),
                claim.caller,
                table.get(),
                new Facts.Offline(claim.deployment, false, claim.caller.hasHashMask() ? maskKey.get() : null));
        // One that was restricted by today's rules needs no change.
        if (!(decision instanceof Decision.Allowed allowed)
                || !allowed.restriction().changes().isEmpty()) {
            return false;
        }
        cursors.keep(new CursorTable.Cursor(
                claim.id,
                member,
                new Facts.OpenCursor(
                        claim.caller.userIds(),
                        claim.session,
                        source.toString(),
                        List.copyOf(decision.needed()),
                        allowed.restriction().scopes(),
                        Optional.ofNullable(allowed.restriction().reply())
                                .map(ReplyRules::hidden)
                                .orElse(Hidden.NONE),
                        allowed.context()),
                Documents.flag(opening, "awaitData", false)));
        return true;
    }
}
