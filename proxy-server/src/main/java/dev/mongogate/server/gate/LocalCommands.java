package dev.mongogate.server.gate;

import com.mongodb.connection.ServerDescription;
import dev.mongogate.core.accounts.AccountInfo;
import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.GenericArguments;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.server.backend.Topology;
import io.netty.util.NetUtil;
import java.security.SecureRandom;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** The commands that the gate answers itself, or builds its answer to. */
final class LocalCommands {
    private static final SecureRandom RANDOM = new SecureRandom();
    private static final int DEFAULT_SESSION_MINUTES = 30;

    private LocalCommands() {}

    /** The answer to an allowed command, or null if it is to be forwarded. {@code ok: 1} is added where it is absent. */
    static @Nullable CompletableFuture<BsonDocument> answer(Exchange exchange) {
        Command command = exchange.command();
        Login login = exchange.connection().login();
        if (exchange.row().isAccountCommand()) {
            return exchange.gate()
                    .accounts()
                    .run(new AccountRequest(command), exchange.caller(), exchange.record().needed, login.audit());
        }
        boolean stranger = !exchange.caller().isLoggedIn() && !exchange.gate().observe();
        return switch (exchange.row().name()) {
            case "hello", "isMaster" -> Hello.answer(exchange);
            case "saslStart" ->
                login.authentication().start(command.db(), command.body().toDocument(), false);
            case "saslContinue" ->
                login.authentication().proceed(command.db(), command.body().toDocument());
            case "authenticate" ->
                now(login.authentication()
                        .byCertificate(command.db(), command.body().toDocument()));
            case "logout" -> {
                login.logOut(command.db());
                yield now(new BsonDocument());
            }
            case "connectionStatus" ->
                now(AccountInfo.connectionStatus(exchange.caller(), command.truthy("showPrivileges")));
            case "whatsmyuri" ->
                now(new BsonDocument(
                        "you",
                        new BsonString(NetUtil.toSocketAddressString(
                                exchange.connection().peer().remote()))));
            case "getnonce" -> now(new BsonDocument("nonce", new BsonString(Long.toHexString(RANDOM.nextLong()))));
            case "ping", "resetError" -> stranger ? ping(exchange) : null;
            case "buildInfo", "listCommands" ->
                stranger
                        ? exchange.gate()
                                .backend()
                                .cachedReply(exchange.loop(), exchange.row().name())
                        : null;
            case "getLastError" -> lastError(exchange, stranger);
            case "startSession" -> exchange.caller().single() == null ? null : startSession(exchange);
            case "killCursors" -> KillCursors.answer(exchange);
            case "currentOp" -> exchange.isNarrowed() ? ownOperations(exchange) : null;
            case "getLog" ->
                exchange.record().subject.equals("startupWarnings")
                                && !exchange.gate().observe()
                        ? startupWarnings(exchange)
                        : null;
            case "logRotate" -> {
                exchange.gate().audit().reopen();
                yield null;
            }
            default -> null;
        };
    }

    private static CompletableFuture<BsonDocument> now(BsonDocument reply) {
        return CompletableFuture.completedFuture(reply);
    }

    private static CompletableFuture<BsonDocument> ping(Exchange exchange) {
        Topology topology = exchange.gate().backend().topology();
        if (topology.reachable().isEmpty()) {
            throw topology.outage();
        }
        return now(new BsonDocument());
    }

    private static @Nullable CompletableFuture<BsonDocument> lastError(Exchange exchange, boolean stranger) {
        CommandError refusal = exchange.connection().lastRefusal();
        BsonDocument reply = new BsonDocument(
                        "connectionId",
                        new BsonInt32(exchange.connection().info().number()))
                .append("n", new BsonInt32(0));
        if (refusal == null) {
            return stranger ? now(reply.append("err", BsonNull.VALUE)) : null;
        }
        return now(reply.append("err", new BsonString(refusal.getMessage()))
                .append("code", new BsonInt32(refusal.code().number()))
                .append("codeName", new BsonString(refusal.code().codeName())));
    }

    /** The backend would make the session nobody's, so the gate picks the id and has it refreshed as the user's. */
    private static CompletableFuture<BsonDocument> startSession(Exchange exchange) {
        BsonDocument session = new BsonDocument("id", new BsonBinary(UUID.randomUUID()));
        int minutes = exchange.gate().backend().topology().reachable().stream()
                .map(ServerDescription::getLogicalSessionTimeoutMinutes)
                .filter(Objects::nonNull)
                .findFirst()
                .orElse(DEFAULT_SESSION_MINUTES);
        BsonDocument refresh =
                new BsonDocument("refreshSessions", new BsonArray(List.of(Sessions.owned(exchange, session.clone()))));
        return exchange.ask(Route.PRIMARY, Namespaces.ADMIN, refresh)
                .thenApply(reply -> Documents.isOk(reply)
                        ? new BsonDocument("id", session).append("timeoutMinutes", new BsonInt32(minutes))
                        : reply);
    }

    /** The pipeline that mongod runs for {@code currentOp}, with the caller's own picked out first. */
    private static CompletableFuture<BsonDocument> ownOperations(Exchange exchange) {
        BsonDocument filter = exchange.command().body().toDocument();
        filter.keySet()
                .removeIf(key -> GenericArguments.isGeneric(key)
                        || List.of("currentOp", "$ownOps", "$all", "$truncateOps")
                                .contains(key));
        BsonDocument options = new BsonDocument(
                        "idleConnections",
                        BsonBoolean.valueOf(exchange.command().truthy("$all")))
                .append("truncateOps", BsonBoolean.TRUE);
        BsonArray stages = new BsonArray(List.of(new BsonDocument("$currentOp", options)));
        stages.addAll(Listings.ownOperations(exchange));
        stages.add(new BsonDocument("$match", filter));
        stages.add(BsonDocument.parse("{$group: {_id: 0, inprog: {$push: '$$ROOT'}}}"));
        BsonDocument command =
                Lookups.aggregation(stages).append("$readPreference", BsonDocument.parse("{mode: 'primaryPreferred'}"));
        return exchange.ask(Route.of(exchange), Namespaces.ADMIN, command)
                .thenApply(reply -> Documents.isOk(reply)
                        ? new BsonDocument(
                                "inprog",
                                Lookups.batch(reply).stream()
                                        .map(group -> group.getArray("inprog"))
                                        .findFirst()
                                        .orElseGet(BsonArray::new))
                        : reply);
    }

    /** Shells print these, and the one about access control is not true for a client of the gate. */
    private static CompletableFuture<BsonDocument> startupWarnings(Exchange exchange) {
        BsonDocument command = exchange.command().body().toDocument();
        command.keySet().retainAll(List.of("getLog", "comment"));
        return exchange.ask(Route.PRIMARY, Namespaces.ADMIN, command).thenApply(reply -> {
            if (reply.get("log") instanceof BsonArray lines) {
                lines.removeIf(line -> line instanceof BsonString text
                        && Stream.of(
                                        "Access control is not enabled",
                                        "Read and write access to data and configuration is unrestricted")
                                .anyMatch(text.getValue()::contains));
                reply.put("totalLinesWritten", new BsonInt32(lines.size()));
            }
            return reply;
        });
    }
}
