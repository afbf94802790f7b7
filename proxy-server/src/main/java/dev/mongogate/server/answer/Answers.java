package dev.mongogate.server.answer;

import dev.mongogate.core.accounts.AccountInfo;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Routing;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Release;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.cursors.HeldCursors;
import dev.mongogate.server.login.Authenticator;
import dev.mongogate.server.login.Login;
import dev.mongogate.server.pool.Members;
import io.netty.util.NetUtil;
import java.security.SecureRandom;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Hands an allowed command to what its spec says answers it. */
public record Answers(
        AccountService accounts,
        Hello hello,
        PreAuthReplies preAuth,
        CursorCommands cursors,
        HeldCursors heldCursors,
        StoreCollections store,
        ServerState server,
        ClientCommands clients,
        Runnable reopenLog,
        BooleanSupplier requiresApiVersion) {
    private static final CompletableFuture<Reply> FORWARD = CompletableFuture.completedFuture(Reply.FORWARD);
    private static final SecureRandom RANDOM = new SecureRandom();

    public CompletableFuture<Reply> answer(JudgedCommand judged, boolean legacy, ClientContext client) {
        boolean onStore = store.serves(judged);
        if (!onStore && !isOwn(judged, client)) {
            if (judged.enforcement().keepsFromBackend(judged.caller())) {
                throw ErrorCode.COMMAND_NOT_SUPPORTED.error("mongogate cannot answer "
                        + judged.spec().name() + " itself, and forwards nothing before a login");
            }
            return judged.spec().routing() == Routing.LAST_WRITE ? LastWrite.answer(judged, client.members()) : FORWARD;
        }
        CommandOptions.check(judged.command(), judged.spec(), judged.deployment(), requiresApiVersion.getAsBoolean());
        return onStore
                ? store.answer(judged, legacy, client.members(), client.login().audit())
                : bySpec(judged, legacy, client);
    }

    /** Some rows are answered only in some cases. */
    private boolean isOwn(JudgedCommand judged, ClientContext client) {
        Command command = judged.command();
        return switch (judged.spec().answer()) {
            case FORWARD -> false;
            case ACCOUNTS,
                    HELLO,
                    IS_MASTER,
                    SASL_START,
                    SASL_CONTINUE,
                    AUTHENTICATE,
                    LOGOUT,
                    CONNECTION_STATUS,
                    CLIENT_ADDRESS,
                    NONCE,
                    SERVER_STATUS,
                    CLIENTS,
                    DISCONNECT,
                    REOPEN_LOG -> true;
            case PING_BEFORE_LOGIN, CACHED_BEFORE_LOGIN, PREVIOUS_ERROR -> isUnauthenticated(judged);
            case LAST_ERROR ->
                isUnauthenticated(judged)
                        || (client.lastRefusal() != null && !judged.deployment().allFrom(Release.V6_0));
            case NEW_SESSION -> judged.caller().single() != null;
            case KILL_CURSORS -> cursors.takes(judged, CursorCommands.Kind.KILL);
            case RELEASE_MEMORY -> cursors.takes(judged, CursorCommands.Kind.RELEASE);
            case HELD_CURSOR -> judged.allowed() && heldCursors.holds(command.first());
            case OPERATIONS -> judged.enforcement().narrowsReplies();
            case STARTUP_WARNINGS ->
                judged.enforcement().narrowsReplies()
                        && command.first().type() == Field.STRING
                        && command.first().string().equals("startupWarnings");
        };
    }

    private CompletableFuture<Reply> bySpec(JudgedCommand judged, boolean legacy, ClientContext client) {
        Command command = judged.command();
        Members members = client.members();
        Login login = client.login();
        Authenticator logins = client.authenticator();
        return switch (judged.spec().answer()) {
            case FORWARD -> FORWARD;
            case ACCOUNTS ->
                later(accounts.run(
                        new AccountRequest(command, judged.deployment()),
                        judged.caller(),
                        judged.needed(),
                        login.audit()));
            case HELLO -> hello.answer(command.toDocument(), "isWritablePrimary", client);
            case IS_MASTER -> hello.answer(command.toDocument(), "ismaster", client);
            case SASL_START -> later(logins.begin(command.db(), command.toDocument(), true, false));
            case SASL_CONTINUE -> later(logins.proceed(command.db(), command.toDocument()));
            case AUTHENTICATE -> later(logins.begin(command.db(), command.toDocument(), false, false));
            case LOGOUT -> {
                login.logOut(command.db());
                yield now(new BsonDocument());
            }
            case CONNECTION_STATUS -> now(connectionStatus(judged, login.connectionId()));
            case CLIENT_ADDRESS ->
                now(new BsonDocument(
                        "you",
                        new BsonString(
                                NetUtil.toSocketAddressString(client.peer().remote()))));
            case NONCE -> now(new BsonDocument("nonce", new BsonString(Long.toHexString(RANDOM.nextLong()))));
            case PING_BEFORE_LOGIN -> now(preAuth.ping(members.pinned()));
            case CACHED_BEFORE_LOGIN ->
                later(preAuth.cache().reply(members.pinned(), judged.spec().name()));
            // From 6.0 a server answers only that the command is gone.
            case LAST_ERROR ->
                judged.deployment().allFrom(Release.V6_0)
                        ? later(preAuth.cache()
                                .reply(members.pinned(), judged.spec().name()))
                        : now(lastError(client.info().number(), client.lastRefusal()));
            case PREVIOUS_ERROR -> now(BsonDocument.parse("{err: null, n: 0, nPrev: -1}"));
            case NEW_SESSION -> later(server.startSession(judged.caller(), members));
            case KILL_CURSORS -> later(cursors.answer(judged, CursorCommands.Kind.KILL, legacy, members));
            case RELEASE_MEMORY -> later(cursors.answer(judged, CursorCommands.Kind.RELEASE, legacy, members));
            case HELD_CURSOR -> now(heldCursors.more(command));
            case OPERATIONS -> later(server.operations(judged, members));
            case SERVER_STATUS ->
                later(server.status(
                        judged, members, client.peer(), client.info().appName()));
            case STARTUP_WARNINGS -> later(server.startupWarnings(command, members));
            case CLIENTS -> later(clients.list(login.audit()));
            case DISCONNECT -> clients.disconnect(command, client);
            case REOPEN_LOG -> {
                reopenLog.run();
                yield FORWARD;
            }
        };
    }

    private static boolean isUnauthenticated(JudgedCommand judged) {
        return judged.enforcement().awaitsLogin(judged.caller());
    }

    private static BsonDocument connectionStatus(JudgedCommand judged, UUID connection) {
        BsonDocument status =
                AccountInfo.connectionStatus(judged.caller(), judged.command().truthy("showPrivileges"));
        return judged.deployment().allFrom(Release.V8_3) ? status.append("uuid", new BsonBinary(connection)) : status;
    }

    private static BsonDocument lastError(int connection, @Nullable CommandError refusal) {
        BsonDocument reply = new BsonDocument("connectionId", new BsonInt32(connection)).append("n", new BsonInt32(0));
        return refusal == null
                ? reply.append("err", BsonNull.VALUE)
                : reply.append("err", new BsonString(refusal.getMessage()))
                        .append("code", new BsonInt32(refusal.code().number()))
                        .append("codeName", new BsonString(refusal.code().codeName()));
    }

    private static CompletableFuture<Reply> now(BsonDocument document) {
        return CompletableFuture.completedFuture(Reply.of(document));
    }

    private static CompletableFuture<Reply> later(CompletableFuture<BsonDocument> document) {
        return document.thenApply(Reply::of);
    }
}
