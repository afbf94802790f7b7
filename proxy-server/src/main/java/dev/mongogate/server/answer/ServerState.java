package dev.mongogate.server.answer;

import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.GenericArguments;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.SessionIds;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.rewrite.OperationStages;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.BackendError;
import dev.mongogate.server.transport.OwnCommands;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Answers about the backend's state, which the gate asks for in the client's place and then corrects. */
public record ServerState(SessionIds sessions, OperationStages stages, Supplier<Topology> topology) {
    private static final int DEFAULT_SESSION_MINUTES = 30;
    private static final List<String> CURRENT_OP_OPTIONS = List.of("currentOp", "$ownOps", "$all", "$truncateOps");
    private static final List<String> UNTRUE_WARNINGS =
            List.of("Access control is not enabled", "Read and write access to data and configuration is unrestricted");

    /** The backend would make the session nobody's, so the gate picks the id and has it refreshed as the user's. */
    CompletableFuture<BsonDocument> startSession(Caller caller, Members members) {
        BsonDocument session = new BsonDocument("id", new BsonBinary(UUID.randomUUID()));
        int minutes = topology.get().sessionMinutes().orElse(DEFAULT_SESSION_MINUTES);
        BsonDocument refresh =
                new BsonDocument("refreshSessions", new BsonArray(List.of(sessions.owned(session, caller))));
        return members.ask(Route.PRIMARY, Namespaces.ADMIN, refresh)
                .thenApply(reply -> Documents.isOk(reply)
                        ? new BsonDocument("id", session).append("timeoutMinutes", new BsonInt32(minutes))
                        : reply);
    }

    /**
     * The pipeline that mongod runs for {@code currentOp}, with the users named and the caller's own picked out before the
     * filter. The command itself is run too, matching nothing, for its errors and for what it says of {@code fsync}.
     */
    CompletableFuture<BsonDocument> operations(JudgedCommand judged, Members members) {
        Command asked = judged.command();
        BsonDocument filter = asked.toDocument();
        filter.keySet().removeIf(key -> GenericArguments.isGeneric(key) || CURRENT_OP_OPTIONS.contains(key));
        BsonDocument options = new BsonDocument("allUsers", BsonBoolean.TRUE)
                .append("idleConnections", BsonBoolean.valueOf(asked.truthy("$all")))
                .append("truncateOps", BsonBoolean.TRUE);
        List<BsonDocument> pipeline = new ArrayList<>(List.of(new BsonDocument("$currentOp", options)));
        pipeline.addAll(stages.following(judged.caller(), !asked.truthy("$ownOps")));
        pipeline.add(new BsonDocument("$match", filter));
        BsonDocument empty = sessions.onBehalf(asked, judged.caller());
        empty.keySet().removeIf(filter::containsKey);
        Route route = Route.primaryFor(asked);
        return members.ask(route, Namespaces.ADMIN, empty.append("opid", BsonBoolean.FALSE))
                .thenApply(BackendError::check)
                .thenCompose(reply -> members.askAll(route, Namespaces.ADMIN, OwnCommands.aggregation(pipeline))
                        .thenApply(found -> reply.append("inprog", new BsonArray(found))));
    }

    CompletableFuture<BsonDocument> status(JudgedCommand judged, Members members, Peer peer, @Nullable String appName) {
        Command command = judged.command();
        return members.ask(Route.primaryFor(command), command.db(), sessions.onBehalf(command, judged.caller()))
                .thenApply(status -> HiddenAddresses.inStatus(status, peer, appName));
    }

    /** Shells print these, and the one about access control is not true for a client of the gate. */
    CompletableFuture<BsonDocument> startupWarnings(Command asked, Members members) {
        BsonDocument command = asked.toDocument();
        command.keySet().retainAll(List.of(asked.name(), "comment"));
        return members.ask(Route.PRIMARY, Namespaces.ADMIN, command).thenApply(reply -> {
            if (reply.get("log") instanceof BsonArray lines) {
                lines.removeIf(line -> line instanceof BsonString text
                        && UNTRUE_WARNINGS.stream().anyMatch(text.getValue()::contains));
                reply.put("totalLinesWritten", new BsonInt32(lines.size()));
            }
            return reply;
        });
    }
}
