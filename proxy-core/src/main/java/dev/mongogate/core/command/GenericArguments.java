package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.IMPERSONATE;
import static dev.mongogate.core.model.Action.INTERNAL;
import static dev.mongogate.core.model.Action.PERFORM_RAW_DATA_OPERATIONS;
import static dev.mongogate.core.model.Action.USE_TENANT;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.Need;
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
            "autocommit",
            "clientOperationKey",
            "comment",
            "lsid",
            "maxTimeMS",
            "readConcern",
            "startTransaction",
            "stmtId",
            "txnNumber",
            "writeConcern");

    private GenericArguments() {}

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
        if (audit != null && audit.type() == Field.DOCUMENT && namesSomeone(audit.document())) {
            needs.require(IMPERSONATE, Resource.CLUSTER);
        }
        Field readConcern = command.get("readConcern");
        if (readConcern != null
                && readConcern.type() == Field.DOCUMENT
                && readConcern.document().has("afterOpTime")) {
            needs.requireInternal();
        }
        Field lsid = command.get("lsid");
        if (lsid != null) {
            SessionRules.checkSession(lsid.document(), needs, false);
        }
    }

    /** {@code rawData} adds its action on each collection or database that the command works on. */
    static void checkRawData(Command command, Needs needs, int firstNeed) {
        if (!command.truthy("rawData")) {
            return;
        }
        for (Need need :
                List.copyOf(needs.needed().subList(firstNeed, needs.needed().size()))) {
            if (need.resource().onlyDatabase() != null && !needs.satisfiedBy(INTERNAL, need.resource())) {
                needs.require(PERFORM_RAW_DATA_OPERATIONS, need.resource());
            }
        }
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
