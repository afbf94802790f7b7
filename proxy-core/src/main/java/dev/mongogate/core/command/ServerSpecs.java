package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.APPEND_OPLOG_NOTE;
import static dev.mongogate.core.model.Action.APPLICATION_MESSAGE;
import static dev.mongogate.core.model.Action.AUDIT_CONFIGURE;
import static dev.mongogate.core.model.Action.CHECK_FREE_MONITORING_STATUS;
import static dev.mongogate.core.model.Action.COLL_STATS;
import static dev.mongogate.core.model.Action.COMPACT;
import static dev.mongogate.core.model.Action.CONN_POOL_STATS;
import static dev.mongogate.core.model.Action.CONN_POOL_SYNC;
import static dev.mongogate.core.model.Action.DROP_COLLECTION;
import static dev.mongogate.core.model.Action.DROP_CONNECTIONS;
import static dev.mongogate.core.model.Action.FSYNC;
import static dev.mongogate.core.model.Action.GET_CHANGE_STREAM_STATE;
import static dev.mongogate.core.model.Action.GET_CLUSTER_PARAMETER;
import static dev.mongogate.core.model.Action.GET_CMD_LINE_OPTS;
import static dev.mongogate.core.model.Action.GET_DEFAULT_RW_CONCERN;
import static dev.mongogate.core.model.Action.GET_LOG;
import static dev.mongogate.core.model.Action.GET_PARAMETER;
import static dev.mongogate.core.model.Action.HOST_INFO;
import static dev.mongogate.core.model.Action.INSERT;
import static dev.mongogate.core.model.Action.INTERNAL;
import static dev.mongogate.core.model.Action.KILLOP;
import static dev.mongogate.core.model.Action.LOG_ROTATE;
import static dev.mongogate.core.model.Action.OIDC_LIST_KEYS;
import static dev.mongogate.core.model.Action.OIDC_REFRESH_KEYS;
import static dev.mongogate.core.model.Action.QUERY_SETTINGS;
import static dev.mongogate.core.model.Action.RENAME_COLLECTION;
import static dev.mongogate.core.model.Action.REPL_SET_CONFIGURE;
import static dev.mongogate.core.model.Action.REPL_SET_GET_CONFIG;
import static dev.mongogate.core.model.Action.REPL_SET_GET_STATUS;
import static dev.mongogate.core.model.Action.REPL_SET_RESIZE_OPLOG;
import static dev.mongogate.core.model.Action.REPL_SET_STATE_CHANGE;
import static dev.mongogate.core.model.Action.ROTATE_CERTIFICATES;
import static dev.mongogate.core.model.Action.RUN_TENANT_MIGRATION;
import static dev.mongogate.core.model.Action.SERVER_STATUS;
import static dev.mongogate.core.model.Action.SET_CHANGE_STREAM_STATE;
import static dev.mongogate.core.model.Action.SET_CLUSTER_PARAMETER;
import static dev.mongogate.core.model.Action.SET_DEFAULT_RW_CONCERN;
import static dev.mongogate.core.model.Action.SET_FEATURE_COMPATIBILITY_VERSION;
import static dev.mongogate.core.model.Action.SET_FREE_MONITORING;
import static dev.mongogate.core.model.Action.SET_PARAMETER;
import static dev.mongogate.core.model.Action.SET_USER_WRITE_BLOCK_MODE;
import static dev.mongogate.core.model.Action.SHUTDOWN;
import static dev.mongogate.core.model.Action.TOP;
import static dev.mongogate.core.model.Action.TRAFFIC_RECORD;
import static dev.mongogate.core.model.Action.UNLOCK;

import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import java.util.List;

/** Commands that inspect and manage a server or a replica set. */
final class ServerSpecs {
    private ServerSpecs() {}

    static void add(CommandSpecs specs) {
        specs.command("serverStatus").needs(SERVER_STATUS, Target.CLUSTER).answered(Answer.SERVER_STATUS);
        specs.admin("getLog").needs(GET_LOG, Target.CLUSTER).answered(Answer.STARTUP_WARNINGS);
        specs.admin("logRotate").needs(LOG_ROTATE, Target.CLUSTER).answered(Answer.REOPEN_LOG);
        specs.admin("setParameter").needs(SET_PARAMETER, Target.CLUSTER).secret();
        specs.command("hostInfo").needs(HOST_INFO, Target.CLUSTER);
        specs.command("connPoolStats").needs(CONN_POOL_STATS, Target.CLUSTER);
        specs.command("shardConnPoolStats").needs(CONN_POOL_STATS, Target.CLUSTER);
        specs.command("connPoolSync", "connpoolsync").needs(CONN_POOL_SYNC, Target.CLUSTER);
        for (String name : List.of(
                "startRecordingTraffic",
                "stopRecordingTraffic",
                "startTrafficRecording",
                "stopTrafficRecording",
                "getTrafficRecordingStatus")) {
            specs.command(name).needs(TRAFFIC_RECORD, Target.CLUSTER);
        }
        specs.admin("setUserWriteBlockMode")
                .needs(SET_USER_WRITE_BLOCK_MODE, Target.CLUSTER)
                .anywhereFrom(Release.V6_0);
        specs.admin(
                RUN_TENANT_MIGRATION,
                Target.CLUSTER,
                "donorStartMigration",
                "donorAbortMigration",
                "donorForgetMigration",
                "recipientSyncData",
                "recipientForgetMigration",
                "commitShardSplit",
                "abortShardSplit",
                "forgetShardSplit");
        specs.command("logApplicationMessage")
                .causes(AuditEvent.APPLICATION_MESSAGE)
                .needs(APPLICATION_MESSAGE, Target.CLUSTER);

        specs.adminByName(
                Target.CLUSTER,
                GET_CMD_LINE_OPTS,
                GET_PARAMETER,
                TOP,
                FSYNC,
                SHUTDOWN,
                APPEND_OPLOG_NOTE,
                DROP_CONNECTIONS,
                GET_DEFAULT_RW_CONCERN,
                SET_DEFAULT_RW_CONCERN,
                SET_FEATURE_COMPATIBILITY_VERSION,
                SET_FREE_MONITORING,
                GET_CLUSTER_PARAMETER,
                SET_CLUSTER_PARAMETER,
                GET_CHANGE_STREAM_STATE,
                SET_CHANGE_STREAM_STATE,
                ROTATE_CERTIFICATES,
                OIDC_LIST_KEYS,
                OIDC_REFRESH_KEYS);
        specs.admin(SERVER_STATUS, Target.CLUSTER, "lockInfo");
        specs.admin("fsyncUnlock").needs(UNLOCK, Target.CLUSTER).unblocking();
        specs.admin(CHECK_FREE_MONITORING_STATUS, Target.CLUSTER, "getFreeMonitoringStatus");
        specs.admin(QUERY_SETTINGS, Target.CLUSTER, "setQuerySettings", "removeQuerySettings");
        specs.admin(COMPACT, Target.CLUSTER, "autoCompact");
        specs.admin(AUDIT_CONFIGURE, Target.CLUSTER, "getAuditConfig", "setAuditConfig");
        replication(specs);
    }

    private static void replication(CommandSpecs specs) {
        diagnostics(specs.admin("getDiagnosticData"));
        diagnostics(specs.admin("rotateFTDC")).needs(CONN_POOL_STATS, Target.CLUSTER);

        specs.adminByName(Target.CLUSTER, REPL_SET_GET_CONFIG, REPL_SET_GET_STATUS, REPL_SET_RESIZE_OPLOG);
        specs.admin("replSetInitiate").needs(REPL_SET_CONFIGURE, Target.CLUSTER);
        specs.admin("replSetReconfig").causes(AuditEvent.RECONFIGURE_SET).needs(REPL_SET_CONFIGURE, Target.CLUSTER);
        specs.admin(
                REPL_SET_STATE_CHANGE,
                Target.CLUSTER,
                "replSetFreeze",
                "replSetMaintenance",
                "replSetStepDown",
                "replSetStepUp",
                "replSetSyncFrom",
                "replSetAbortPrimaryCatchUp");
        specs.admin(
                INTERNAL,
                Target.CLUSTER,
                "replSetGetRBID",
                "replSetHeartbeat",
                "replSetRequestVotes",
                "replSetUpdatePosition",
                "voteCommitIndexBuild",
                "voteAbortIndexBuild",
                "recipientVoteImportedFiles",
                "listDatabasesForAllTenants",
                "transitionToShardedCluster",
                "_getUserCacheGeneration");
        specs.admin("_killOperations").rule("`internal` and `killop` on the cluster", (command, needs) -> {
            if (!needs.satisfiedBy(INTERNAL, Resource.CLUSTER)) {
                throw ErrorCode.ILLEGAL_OPERATION.error("_killOperations is only to be used by internal users");
            }
            needs.require(KILLOP, Resource.CLUSTER);
        });
        specs.admin("internalRenameIfOptionsAndIndexesMatch")
                .rule("`renameCollection` on `from`; `dropCollection` and `insert` on `to`", (command, needs) -> {
                    needs.require(
                            RENAME_COLLECTION,
                            Namespaces.full(command.require("from").string()));
                    needs.require(Namespaces.full(command.require("to").string()), DROP_COLLECTION, INSERT);
                });
    }

    private static CommandSpec diagnostics(CommandSpec spec) {
        return spec.needs(SERVER_STATUS, Target.CLUSTER)
                .needs(REPL_SET_GET_STATUS, Target.CLUSTER)
                .needs(COLL_STATS, Resource.of("local", "oplog.rs"));
    }
}
