package dev.mongogate.server.gate;

import com.mongodb.ServerAddress;
import com.mongodb.connection.ServerDescription;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.backend.Cursors;
import dev.mongogate.server.backend.ViewCatalog;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonString;
import org.bson.BsonValue;

/**
 * Takes over a cursor that was opened through another proxy, or before a restart. The backend (4.2 or later) knows
 * the cursor's session, which names its user, and the command that opened it, which is judged again.
 */
record Adoption(Exchange exchange, long id, BsonDocument command, UUID session) {
    static CompletableFuture<Boolean> seek(Exchange exchange, long id, BsonView lsid) {
        BsonDocument match =
                new BsonDocument("type", new BsonString("idleCursor")).append("cursor.cursorId", new BsonInt64(id));
        // The id alone, so that only the caller's own sessions match.
        Sessions.owned(exchange, new BsonDocument("id", lsid.require("id").toValue()))
                .forEach((key, value) -> match.append("lsid." + key, value));
        BsonArray stages = new BsonArray(List.of(
                BsonDocument.parse("{$currentOp: {idleCursors: true, idleSessions: false, localOps: true}}"),
                new BsonDocument("$match", match)));
        BsonDocument command =
                Lookups.aggregation(stages).append("$readPreference", BsonDocument.parse("{mode: 'primaryPreferred'}"));
        ServerAddress pinned = exchange.connection().links().pinnedMember();
        List<ServerAddress> members = pinned != null
                ? List.of(pinned)
                : exchange.gate().backend().topology().reachable().stream()
                        .sorted(Comparator.comparing(server -> !server.isPrimary()))
                        .map(ServerDescription::getAddress)
                        .toList();
        return new Adoption(exchange, id, command, lsid.require("id").uuid()).askNext(members.iterator());
    }

    private CompletableFuture<Boolean> askNext(Iterator<ServerAddress> members) {
        if (!members.hasNext() || exchange.isDone()) {
            return CompletableFuture.completedFuture(false);
        }
        ServerAddress member = members.next();
        return exchange.ask(Route.to(member), Namespaces.ADMIN, command)
                .thenCompose(reply -> Lookups.batch(reply).stream()
                        .findFirst()
                        .map(entry -> consider(entry, member))
                        .orElseGet(() -> CompletableFuture.completedFuture(false)))
                .exceptionally(failure -> false)
                .thenCompose(found -> found ? CompletableFuture.completedFuture(true) : askNext(members));
    }

    /** For a view the server shows the pipeline that it ran, which begins with the view's own stages. */
    private CompletableFuture<Boolean> consider(BsonDocument entry, ServerAddress member) {
        BsonDocument opening = entry.getDocument("cursor").getDocument("originatingCommand");
        Resource source = Namespaces.full(entry.getString("ns").getValue());
        opening.keySet().removeAll(List.of("lsid", "$db", "mayBypassWriteBlocking"));
        if (!(opening.get("aggregate") instanceof BsonString ran)
                || ran.getValue().equals(source.collection())) {
            return CompletableFuture.completedFuture(adopt(opening, source, member));
        }
        return exchange.consult(link -> ViewCatalog.read(
                        link, source.db(), exchange.gate().backend().hasSharedAccount()))
                .thenApply(views -> {
                    BsonArray stages = opening.getArray("pipeline");
                    for (BsonValue own : views.stages(source.collection())) {
                        if (!stages.isEmpty() && stages.get(0).equals(own)) {
                            stages.remove(0);
                        }
                    }
                    return adopt(opening.append("aggregate", new BsonString(source.collection())), source, member);
                });
    }

    private boolean adopt(BsonDocument opening, Resource source, ServerAddress member) {
        Gate gate = exchange.gate();
        Decision decision = Authorizer.decide(
                Command.of(source.db(), opening),
                exchange.caller(),
                gate.accounts().current().policy().commands(),
                new Facts.Offline(exchange.deployment()));
        if (!(decision instanceof Decision.Allowed)) {
            return false;
        }
        Facts.OpenCursor facts = new Facts.OpenCursor(
                exchange.caller().userIds(), session, source.toString(), List.copyOf(decision.needed()));
        Cursors.killInBackground(
                gate.backend(), exchange.loop(), gate.cursors().put(new Cursors.Cursor(id, member, facts)));
        return true;
    }
}
