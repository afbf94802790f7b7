package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.IMPERSONATE;
import static dev.mongogate.core.model.Action.INTERNAL;
import static dev.mongogate.core.model.Action.PERFORM_RAW_DATA_OPERATIONS;
import static dev.mongogate.core.model.Action.USE_TENANT;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.NamedFields;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import java.util.Arrays;
import java.util.List;
import java.util.Set;

/** Arguments that any command may carry, and that a backend without authentication would trust. */
public final class GenericArguments {
    /** What only the members of a cluster send each other. */
    private static final String[] MEMBERS_ONLY = {
        "txnRetryCounter",
        "mayBypassWriteBlocking",
        "versionContext",
        "$configTime",
        "$topologyTime",
        "$configServerState",
        "$replData",
        "$oplogQueryData",
        "$client",
        "shardVersion",
        "databaseVersion",
        "coordinator",
        "startOrContinueTransaction",
        "maxTimeMSOpOnly",
        "usesDefaultMaxTimeMS",
        "isTimeseriesNamespace",
        "$_passthroughToShard",
        "fromMongos",
        "fromRouter",
        "needsMerge",
        "exchange",
        "runtimeConstants"
    };

    static final String QUERY_SETTINGS_FIELD = "querySettings";

    private static final Set<String> ORDINARY = Set.of(
            "$audit",
            "$db",
            "$clusterTime",
            "$queryOptions",
            "$readPreference",
            "allowImplicitCollectionCreation",
            "apiDeprecationErrors",
            "apiStrict",
            "apiVersion",
            TransactionFields.AUTOCOMMIT,
            "clientOperationKey",
            "comment",
            "lsid",
            "maxTimeMS",
            "readConcern",
            TransactionFields.START,
            "stmtId",
            TransactionFields.NUMBER,
            "writeConcern");

    private GenericArguments() {}

    /** Whether any client may send it with any command. */
    public static boolean isOrdinary(String name) {
        return ORDINARY.contains(name);
    }

    public static boolean isGeneric(String name) {
        return ORDINARY.contains(name) || Arrays.asList(MEMBERS_ONLY).contains(name);
    }

    static void check(Command command, Needs needs) {
        for (String name : MEMBERS_ONLY) {
            if (command.has(name)) {
                needs.requireInternal();
            }
        }
        if (command.has("$tenant") || command.has("expectPrefix")) {
            needs.require(USE_TENANT, Resource.CLUSTER);
        }
        Field audit = command.get("$audit");
        // The gate drops it where the server would not refuse it, but cannot do so inside another command.
        boolean dropped =
                needs.deployment().ignoresAuditField() && command.body().holder() == null;
        if (audit != null && audit.type() == Field.DOCUMENT && namesSomeone(audit.document()) && !dropped) {
            needs.require(IMPERSONATE, Resource.CLUSTER);
        }
        Field readConcern = command.get("readConcern");
        if (readConcern != null
                && readConcern.type() == Field.DOCUMENT
                && readConcern.document().has("afterOpTime")) {
            needs.requireInternal();
        }
        // From 9.0 any client may send these, and they turn the server's knobs for the query.
        if (command.has(QUERY_SETTINGS_FIELD) && needs.deployment().anyFrom(Release.V9_0)) {
            needs.require(Action.QUERY_SETTINGS, Resource.CLUSTER);
        }
        checkEncryption(command, needs);
        Field lsid = command.get("lsid");
        if (lsid != null) {
            SessionRules.checkSession(lsid.document(), needs, false);
        }
    }

    /** {@code crudProcessed} says that a router has done the encryption's bookkeeping, which is then skipped. */
    static void checkEncryption(NamedFields holder, Needs needs) {
        BsonView encryption = holder.contents("encryptionInformation");
        if (encryption != null
                && encryption.truthy("crudProcessed")
                && needs.deployment().anyFrom(Release.V6_0)) {
            needs.requireWhileRunning(
                    INTERNAL,
                    needs.deployment().allFrom(Release.V8_3)
                            ? ErrorCode.ENCRYPTION_SKIPPED_IN_8_3
                            : ErrorCode.ENCRYPTION_SKIPPED,
                    "External users cannot have crudProcessed enabled");
        }
    }

    /**
     * {@code rawData} adds its action on the command's own collection, or else its database. With no server to go by, it
     * adds it on all that the command works on.
     */
    static void checkRawData(Command command, Needs needs, int firstNeed) {
        if (!command.truthy("rawData")) {
            return;
        }
        List<Resource> resources = needs.deployment().isKnown()
                ? List.of(ownNamespace(command, needs))
                : needs.needed().stream()
                        .skip(firstNeed)
                        .map(Need::resource)
                        .filter(each -> each.onlyDatabase() != null)
                        .toList();
        for (Resource resource : resources) {
            if (!needs.satisfiedBy(INTERNAL, resource)) {
                needs.require(PERFORM_RAW_DATA_OPERATIONS, resource);
            }
        }
    }

    private static Resource ownNamespace(Command command, Needs needs) {
        boolean named =
                command.first().type() == Field.STRING || command.first().isUuid();
        return (named ? Target.COLLECTION_OR_UUID : Target.DATABASE).resolve(command, needs);
    }

    private static boolean namesSomeone(BsonView audit) {
        for (Field field : audit) {
            if (field.type() != Field.ARRAY || field.array().first() != null) {
                return true;
            }
        }
        return false;
    }
}
