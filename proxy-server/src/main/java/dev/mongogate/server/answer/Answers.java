package dev.mongogate.server.answer;

import dev.mongogate.core.accounts.AccountInfo;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Routing;
import dev.mongogate.core.decision.Cleared;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Release;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.cursors.HeldCursors;
import dev.mongogate.server.login.Authenticator;
import dev.mongogate.server.login.Login;
import dev.mongogate.server.route.Members;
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

/** Hands an allowed command to what its row says answers it. */
public record Answers(
        AccountService accounts,
        Hello hello,
        Strangers strangers,
        CursorCommands cursors,
        HeldCursors heldCursors,
        StoreCollections store,
        ServerState server,
        Runnable reopenLog,
        BooleanSupplier requiresApiVersion) {
    private static final CompletableFuture<Reply> FORWARD = CompletableFuture.completedFuture(Reply.FORWARD);
    private static final SecureRandom RANDOM = new SecureRandom();

    public CompletableFuture<Reply> answer(Cleared cleared, boolean legacy, Asking client) {
        boolean onStore = store.serves(cleared);
        if (!onStore && !isOwn(cleared, client)) {
            return cleared.row().routing() == Routing.LAST_WRITE
                    ? LastWrite.answer(cleared, client.members())
                    : FORWARD;
        }
        CommandOptions.check(cleared.command(), cleared.row(), cleared.deployment(), requiresApiVersion.getAsBoolean());
        return onStore
                ? store.answer(cleared, legacy, client.members(), client.login().audit())
                : byRow(cleared, legacy, client);
    }

    /** Some rows are answered only in some cases. */
    private boolean isOwn(Cleared cleared, Asking client) {
        Command command = cleared.command();
        return switch (cleared.row().answer()) {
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
                    REOPEN_LOG -> true;
            case PING_FOR_STRANGERS, CACHED_FOR_STRANGERS -> isStranger(cleared);
            case LAST_ERROR ->
                !cleared.deployment().allFrom(Release.V6_0) && (client.lastRefusal() != null || isStranger(cleared));
            case NEW_SESSION -> cleared.caller().single() != null;
            case KILL_CURSORS -> cursors.takes(cleared, CursorCommands.Kind.KILL);
            case RELEASE_MEMORY -> cursors.takes(cleared, CursorCommands.Kind.RELEASE);
            case HELD_CURSOR -> cleared.allowed() && heldCursors.holds(command.first());
            case OPERATIONS -> !cleared.dryRun();
            case STARTUP_WARNINGS ->
                !cleared.dryRun()
                        && command.first().type() == Field.STRING
                        && command.first().string().equals("startupWarnings");
        };
    }

    private CompletableFuture<Reply> byRow(Cleared cleared, boolean legacy, Asking client) {
        Command command = cleared.command();
        Members members = client.members();
        Login login = client.login();
        Authenticator logins = client.authenticator();
        return switch (cleared.row().answer()) {
            case FORWARD -> FORWARD;
            case ACCOUNTS ->
                later(accounts.run(
                        new AccountRequest(command, cleared.deployment()),
                        cleared.caller(),
                        cleared.needed(),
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
            case CONNECTION_STATUS -> now(connectionStatus(cleared, login.connectionId()));
            case CLIENT_ADDRESS ->
                now(new BsonDocument(
                        "you",
                        new BsonString(
                                NetUtil.toSocketAddressString(client.peer().remote()))));
            case NONCE -> now(new BsonDocument("nonce", new BsonString(Long.toHexString(RANDOM.nextLong()))));
            case PING_FOR_STRANGERS -> now(strangers.ping(members.pinned()));
            case CACHED_FOR_STRANGERS ->
                later(strangers.cache().reply(members.pinned(), cleared.row().name()));
            case LAST_ERROR -> now(lastError(client.info().number(), client.lastRefusal()));
            case NEW_SESSION -> later(server.startSession(cleared.caller(), members));
            case KILL_CURSORS -> later(cursors.answer(cleared, CursorCommands.Kind.KILL, legacy, members));
            case RELEASE_MEMORY -> later(cursors.answer(cleared, CursorCommands.Kind.RELEASE, legacy, members));
            case HELD_CURSOR -> now(heldCursors.more(command));
            case OPERATIONS -> later(server.operations(cleared, members));
            case SERVER_STATUS ->
                later(server.status(
                        cleared, members, client.peer(), client.info().appName()));
            case STARTUP_WARNINGS -> later(server.startupWarnings(command, members));
            case REOPEN_LOG -> {
                reopenLog.run();
                yield FORWARD;
            }
        };
    }

    private static boolean isStranger(Cleared cleared) {
        return !cleared.caller().isLoggedIn() && !cleared.dryRun();
    }

    private static BsonDocument connectionStatus(Cleared cleared, UUID connection) {
        BsonDocument status =
                AccountInfo.connectionStatus(cleared.caller(), cleared.command().truthy("showPrivileges"));
        return cleared.deployment().allFrom(Release.V8_3) ? status.append("uuid", new BsonBinary(connection)) : status;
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
