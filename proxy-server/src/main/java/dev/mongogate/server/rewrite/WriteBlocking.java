package dev.mongogate.server.rewrite;

import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.OnMongos;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.backend.OwnLogin;
import dev.mongogate.server.transport.CommandRunner;
import dev.mongogate.server.wire.Edits;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/**
 * Makes {@code setUserWriteBlockMode} hold for a user whom the backend would treat otherwise. Without authentication nobody is
 * exempt, and with an unlimited account everyone, unless the command says otherwise. An ordinary account may not say.
 *
 * <p>Saying so can harm a mongos (see {@link OnMongos}). It is told in a batch of writes, and in another command only while a
 * block is on and only if it rebuilds that command.
 *
 * @param exempt whether the user may write during a block
 * @param asksFirst whether anything is to be done only during a block
 * @param canBeTold whether the backend takes the field in this command
 */
record WriteBlocking(boolean exempt, boolean asksFirst, boolean canBeTold) {
    private static final String FIELD = "mayBypassWriteBlocking";
    private static final Set<String> NEVER_BLOCKED = Set.of("admin", "config", "local");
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

    /** Null if the command is to go as it is. */
    static @Nullable WriteBlocking of(JudgedCommand judged, OwnLogin login) {
        Deployment backend = judged.deployment();
        OnMongos handling = judged.spec().onMongos();
        if (!backend.allFrom(Release.V6_0)
                || login == OwnLogin.SHARED
                || handling == OnMongos.WRITES_NOTHING
                || !judged.needsAny(BLOCKED)
                || judged.command().has(FIELD)) {
            return null;
        }
        boolean exempt = judged.caller().holds(Action.BYPASS_WRITE_BLOCKING_MODE, Resource.CLUSTER);
        if (!exempt && login == OwnLogin.NONE) {
            return null;
        }
        if (backend.kind() != Deployment.Kind.MONGOS || backend.allFrom(Release.V8_3) || handling == OnMongos.BATCHED) {
            return new WriteBlocking(exempt, false, true);
        }
        if (handling == OnMongos.REBUILT) {
            return new WriteBlocking(exempt, true, true);
        }
        return exempt || !writesUserData(judged) ? null : new WriteBlocking(false, true, false);
    }

    /** Asked anew for each command, since a write just after a block was set may be lost in a migration. */
    static CompletableFuture<Boolean> isOn(CommandRunner mongos) {
        return mongos.askAll(
                        "config",
                        BsonDocument.parse("{find: 'user_writes_critical_sections', filter: {blockUserWrites: true}}"))
                .thenApply(blocks -> !blocks.isEmpty());
    }

    /** @param blockIsOn what {@link #isOn} said, if it had to be asked */
    void apply(boolean blockIsOn, Edits edits) {
        if (asksFirst && !blockIsOn) {
            return;
        }
        if (!canBeTold) {
            throw ErrorCode.USER_WRITES_BLOCKED.error("User writes blocked");
        }
        edits.set(FIELD, BsonBoolean.valueOf(exempt));
    }

    private static boolean writesUserData(JudgedCommand judged) {
        return judged.needed().stream()
                .filter(need -> BLOCKED.contains(need.action()))
                .map(need -> need.resource().onlyDatabase())
                .anyMatch(db -> db != null && !NEVER_BLOCKED.contains(db));
    }
}
