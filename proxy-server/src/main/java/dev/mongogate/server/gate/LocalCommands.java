package dev.mongogate.server.gate;

import com.mongodb.connection.ServerDescription;
import dev.mongogate.core.accounts.AccountInfo;
import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.GenericArguments;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Release;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.backend.BackendError;
import dev.mongogate.server.backend.Topology;
import io.netty.util.NetUtil;
import java.security.SecureRandom;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** The commands that the gate answers itself, or builds its answer to. */
final class LocalCommands {
    private static final SecureRandom RANDOM = new SecureRandom();
    private static final int DEFAULT_SESSION_MINUTES = 30;

    /** The answer of a command that turns out to be the backend's after all. */
    static final BsonDocument FORWARD = new BsonDocument("$forward", BsonBoolean.TRUE);

    private LocalCommands() {}

    /** What answers an allowed command, or null if it is to be forwarded. {@code ok: 1} is added where it is absent. */
    static @Nullable Supplier<CompletableFuture<BsonDocument>> find(Exchange exchange) {
        Command command = exchange.command();
        Login login = exchange.connection().login();
        if (exchange.row().isAccountCommand()) {
            return () -> exchange.gate()
                    .accounts()
                    .run(
                            new AccountRequest(command, exchange.deployment()),
                            exchange.caller(),
                            exchange.record().needed,
                            login.audit());
        }
        if (StoreCollections.serves(exchange)) {
            return () -> StoreCollections.answer(exchange);
        }
        boolean stranger = !exchange.caller().isLoggedIn() && !exchange.gate().observe();
        return switch (exchange.row().name()) {
            case "hello", "isMaster" -> () -> Hello.answer(exchange);
            case "saslStart" ->
                () -> login.authentication().start(command.db(), command.body().toDocument(), false);
            case "saslContinue" ->
                () -> login.authentication()
                        .proceed(command.db(), command.body().toDocument());
            case "authenticate" ->
                () -> now(login.authentication()
                        .byCertificate(command.db(), command.body().toDocument()));
            case "logout" ->
                () -> {
                    login.logOut(command.db());
                    return now(new BsonDocument());
                };
            case "connectionStatus" ->
                () -> {
                    BsonDocument status =
                            AccountInfo.connectionStatus(exchange.caller(), command.truthy("showPrivileges"));
                    return now(
                            exchange.deployment().allFrom(Release.V8_3)
                                    ? status.append("uuid", new BsonBinary(login.connectionId()))
                                    : status);
                };
            case "whatsmyuri" ->
                () -> now(new BsonDocument(
                        "you",
                        new BsonString(NetUtil.toSocketAddressString(
                                exchange.connection().peer().remote()))));
            case "getnonce" ->
                () -> now(new BsonDocument("nonce", new BsonString(Long.toHexString(RANDOM.nextLong()))));
            case "ping", "resetError" -> stranger ? () -> ping(exchange) : null;
            case "buildInfo", "listCommands" ->
                stranger
                        ? () -> exchange.gate()
                                .backend()
                                .cachedReply(exchange.loop(), exchange.row().name())
                        : null;
            case "getLastError" -> lastError(exchange, stranger);
            case "startSession" -> exchange.caller().single() == null ? null : () -> startSession(exchange);
            case "killCursors" -> CursorCommands.find(exchange, CursorCommands.Kind.KILL);
            case "releaseMemory" -> CursorCommands.find(exchange, CursorCommands.Kind.RELEASE);
            case "getMore" ->
                exchange.gate().heldCursors().holds(command.first())
                                && exchange.record().verdict == CommandRecord.Verdict.ALLOWED
                        ? () -> now(exchange.gate().heldCursors().more(command))
                        : null;
            case "currentOp" -> exchange.changes().listsOperations() ? () -> operations(exchange) : null;
            case "serverStatus" -> () -> serverStatus(exchange);
            case "getLog" ->
                exchange.record().subject.equals("startupWarnings")
                                && !exchange.gate().observe()
                        ? () -> startupWarnings(exchange)
                        : null;
            case "logRotate" -> {
                exchange.gate().audit().reopen();
                yield null;
            }
            default -> null;
        };
    }

    /** The client's command, for the gate to run in its place. */
    static BsonDocument onBehalf(Exchange exchange) {
        BsonDocument command = exchange.command().body().toDocument();
        command.keySet().removeAll(List.of("$db", "$clusterTime", "clientOperationKey"));
        BsonValue session = command.remove("lsid");
        return session != null && exchange.caller().single() != null
                ? command.append("lsid", Sessions.owned(exchange, session.asDocument()))
                : command;
    }

    private static CompletableFuture<BsonDocument> serverStatus(Exchange exchange) {
        ClientConnection connection = exchange.connection();
        return exchange.ask(Route.of(exchange), exchange.command().db(), onBehalf(exchange))
                .thenApply(status -> ServerStatus.withoutAddresses(
                        status,
                        connection.peer(),
                        connection.links().pinnedMember(),
                        connection.info().appName()));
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

    private static @Nullable Supplier<CompletableFuture<BsonDocument>> lastError(Exchange exchange, boolean stranger) {
        if (exchange.deployment().allFrom(Release.V6_0)) {
            return null;
        }
        CommandError refusal = exchange.connection().lastRefusal();
        BsonDocument reply = new BsonDocument(
                        "connectionId",
                        new BsonInt32(exchange.connection().info().number()))
                .append("n", new BsonInt32(0));
        if (refusal == null) {
            return stranger ? () -> now(reply.append("err", BsonNull.VALUE)) : null;
        }
        return () -> now(reply.append("err", new BsonString(refusal.getMessage()))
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

    /**
     * The pipeline that mongod runs for {@code currentOp}, with the users named and the caller's own picked out before the
     * filter. The command itself is run too, matching nothing, for its errors and for what it says of {@code fsync}.
     */
    private static CompletableFuture<BsonDocument> operations(Exchange exchange) {
        Command asked = exchange.command();
        BsonDocument filter = asked.body().toDocument();
        filter.keySet()
                .removeIf(key -> GenericArguments.isGeneric(key)
                        || List.of("currentOp", "$ownOps", "$all", "$truncateOps")
                                .contains(key));
        BsonDocument options = new BsonDocument("allUsers", BsonBoolean.TRUE)
                .append("idleConnections", BsonBoolean.valueOf(asked.truthy("$all")))
                .append("truncateOps", BsonBoolean.TRUE);
        BsonArray stages = new BsonArray(List.of(new BsonDocument("$currentOp", options)));
        stages.addAll(Listings.afterCurrentOp(exchange, !asked.truthy("$ownOps")));
        stages.add(new BsonDocument("$match", filter));
        BsonDocument empty = onBehalf(exchange);
        empty.keySet().removeIf(filter::containsKey);
        Route route = Route.of(exchange);
        return exchange.ask(route, Namespaces.ADMIN, empty.append("opid", BsonBoolean.FALSE))
                .thenApply(BackendError::check)
                .thenCompose(reply -> exchange.connection()
                        .links()
                        .acquire(route, exchange.caller())
                        .thenCompose(link -> link.askAll(Namespaces.ADMIN, Lookups.aggregation(stages)))
                        .thenApply(found -> reply.append("inprog", new BsonArray(found))));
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
