package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.ADD_SHARD;
import static dev.mongogate.core.model.Action.ANALYZE_SHARD_KEY;
import static dev.mongogate.core.model.Action.CHECK_METADATA_CONSISTENCY;
import static dev.mongogate.core.model.Action.CLEANUP_ORPHANED;
import static dev.mongogate.core.model.Action.CLEAR_JUMBO_FLAG;
import static dev.mongogate.core.model.Action.CONFIGURE_QUERY_ANALYZER;
import static dev.mongogate.core.model.Action.ENABLE_SHARDING;
import static dev.mongogate.core.model.Action.FIND;
import static dev.mongogate.core.model.Action.FLUSH_ROUTER_CONFIG;
import static dev.mongogate.core.model.Action.GET_DATABASE_VERSION;
import static dev.mongogate.core.model.Action.GET_SHARD_MAP;
import static dev.mongogate.core.model.Action.GET_SHARD_VERSION;
import static dev.mongogate.core.model.Action.GET_TRANSITION_TO_DEDICATED_CONFIG_SERVER_STATUS;
import static dev.mongogate.core.model.Action.INTERNAL;
import static dev.mongogate.core.model.Action.LIST_SHARDS;
import static dev.mongogate.core.model.Action.MOVE_CHUNK;
import static dev.mongogate.core.model.Action.MOVE_COLLECTION;
import static dev.mongogate.core.model.Action.NETSTAT;
import static dev.mongogate.core.model.Action.REFINE_COLLECTION_SHARD_KEY;
import static dev.mongogate.core.model.Action.REMOVE;
import static dev.mongogate.core.model.Action.REMOVE_SHARD;
import static dev.mongogate.core.model.Action.RESHARD_COLLECTION;
import static dev.mongogate.core.model.Action.REWRITE_COLLECTION;
import static dev.mongogate.core.model.Action.SHARDING_STATE;
import static dev.mongogate.core.model.Action.SHARD_DRAINING_STATUS;
import static dev.mongogate.core.model.Action.SPLIT_CHUNK;
import static dev.mongogate.core.model.Action.SPLIT_VECTOR;
import static dev.mongogate.core.model.Action.TRANSITION_FROM_DEDICATED_CONFIG_SERVER;
import static dev.mongogate.core.model.Action.TRANSITION_TO_DEDICATED_CONFIG_SERVER;
import static dev.mongogate.core.model.Action.UNSHARD_COLLECTION;
import static dev.mongogate.core.model.Action.UPDATE;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import java.util.Arrays;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The commands of mongos, and those that the members of a sharded cluster send each other. */
final class ShardingSpecs {
    private static final Resource SETTINGS = Resource.of("config", "settings");
    private static final Resource SHARDS = Resource.of("config", "shards");
    private static final Resource TAGS = Resource.of("config", "tags");

    private static final String MEMBERS_ONLY_ON_ADMIN = """
            _addShard _configsvrAddShard _configsvrAddShardToZone _configsvrBalancerCollectionStatus
            _configsvrBalancerStart _configsvrBalancerStatus _configsvrBalancerStop _configsvrClearJumboFlag
            _configsvrCommitChunkMerge _configsvrCommitChunkMigration _configsvrCommitChunkSplit
            _configsvrCommitMovePrimary _configsvrCreateCollection _configsvrCreateDatabase _configsvrDropCollection
            _configsvrDropDatabase _configsvrEnableSharding _configsvrEnsureChunkVersionIsGreaterThan
            _configsvrMoveChunk _configsvrMovePrimary _configsvrRefineCollectionShardKey _configsvrRemoveShard
            _configsvrRemoveShardFromZone _configsvrShardCollection _configsvrUpdateZoneKeyRange
            _flushDatabaseCacheUpdates _flushRoutingTableCacheUpdates forceRoutingTableRefresh _getNextSessionMods
            _migrateClone _recvChunkAbort _recvChunkCommit _recvChunkStart _recvChunkStatus _shardsvrCloneCatalogData
            _cloneCatalogData _shardsvrMovePrimary _movePrimary _shardsvrShardCollection _transferMods
            prepareTransaction setShardVersion splitChunk unsetSharding untrackUnshardedCollection""";
    private static final String MEMBERS_ONLY_ANYWHERE = """
            _cloneCollectionOptionsFromPrimaryShard mapreduce.shardedfinish clusterFind clusterAggregate clusterGetMore clusterInsert clusterUpdate clusterDelete clusterBulkWrite clusterCommitTransaction
            clusterAbortTransaction getQueryableEncryptionCountInfo""";

    private ShardingSpecs() {}

    static void add(CommandSpecs specs) {
        specs.admin(INTERNAL, Target.CLUSTER, MEMBERS_ONLY_ON_ADMIN.split("\\s+"));
        for (String name : MEMBERS_ONLY_ANYWHERE.split("\\s+")) {
            specs.command(name).needs(INTERNAL, Target.CLUSTER);
        }
        specs.command("clusterCount").needs(INTERNAL, Target.CLUSTER).from(Release.V6_0, FIND, Target.COLLECTION);
        specs.admin("coordinateCommitTransaction");

        specs.admin("addShard", "addshard").causes(AuditEvent.ADD_SHARD).needs(ADD_SHARD, Target.CLUSTER);
        specs.admin("removeShard", "removeshard")
                .causes(AuditEvent.REMOVE_SHARD)
                .needs(REMOVE_SHARD, Target.CLUSTER);
        specs.admin(REMOVE_SHARD, Target.CLUSTER, "startShardDraining", "stopShardDraining", "commitShardRemoval");
        specs.admin(
                TRANSITION_TO_DEDICATED_CONFIG_SERVER,
                Target.CLUSTER,
                "startTransitionToDedicatedConfigServer",
                "stopTransitionToDedicatedConfigServer",
                "commitTransitionToDedicatedConfigServer");
        specs.admin(MOVE_CHUNK, Target.NAMED_DATABASE, "changePrimary");
        specs.admin(MOVE_CHUNK, Target.ALL_DATABASES, "resetPlacementHistory");
        specs.admin(REWRITE_COLLECTION, Target.NAMESPACE, "rewriteCollection", "abortRewriteCollection");
        specs.command("recreateRangeDeletionTasks").needs(CLEANUP_ORPHANED, Target.COLLECTION);
        specs.command("autoSplitVector")
                .rule(
                        "`splitVector` on the cluster; on mongos, on the collection",
                        (command, needs) -> needs.require(
                                SPLIT_VECTOR,
                                needs.deployment().kind() == Deployment.Kind.MONGOS
                                        ? Target.collection(command)
                                        : Resource.CLUSTER));
        specs.admin("listShards", "listshards").needs(LIST_SHARDS, Target.CLUSTER);
        specs.admin("flushRouterConfig", "flushrouterconfig").needs(FLUSH_ROUTER_CONFIG, Target.CLUSTER);
        specs.adminByName(
                Target.CLUSTER,
                GET_SHARD_MAP,
                SHARDING_STATE,
                CLEANUP_ORPHANED,
                NETSTAT,
                SHARD_DRAINING_STATUS,
                GET_TRANSITION_TO_DEDICATED_CONFIG_SERVER_STATUS,
                TRANSITION_FROM_DEDICATED_CONFIG_SERVER,
                TRANSITION_TO_DEDICATED_CONFIG_SERVER);
        placement(specs);
    }

    /** Where databases, collections and chunks lie. */
    private static void placement(CommandSpecs specs) {
        specs.admin("balancerStatus").needs(FIND, SETTINGS);
        specs.admin("balancerStart").needs(UPDATE, SETTINGS);
        specs.admin("balancerStop").needs(UPDATE, SETTINGS);
        zone(specs.admin("addShardToZone", "addshardtozone"), new Need(UPDATE, SHARDS));
        zone(specs.admin("removeShardFromZone", "removeshardfromzone"), new Need(UPDATE, SHARDS), new Need(FIND, TAGS));
        zone(
                specs.admin("updateZoneKeyRange", "updatezonekeyRange"),
                new Need(FIND, SHARDS),
                new Need(FIND, TAGS),
                new Need(UPDATE, TAGS),
                new Need(REMOVE, TAGS));

        specs.admin("enableSharding", "enablesharding")
                .causes(AuditEvent.ENABLE_SHARDING)
                .mongos(OnMongos.REBUILT)
                .needs(ENABLE_SHARDING, Target.NAMED_DATABASE);
        specs.admin("movePrimary", "moveprimary").needs(MOVE_CHUNK, Target.NAMED_DATABASE);
        specs.admin(GET_DATABASE_VERSION, Target.NAMED_DATABASE, "getDatabaseVersion");
        specs.admin("getShardVersion", "getshardversion").needs(GET_SHARD_VERSION, Target.NAMESPACE);
        specs.admin("shardCollection", "shardcollection")
                .causes(AuditEvent.SHARD_COLLECTION)
                .mongos(OnMongos.REBUILT)
                .needs(ENABLE_SHARDING, Target.NAMESPACE);
        specs.admin("balancerCollectionStatus")
                .mongos(OnMongos.WRITES_NOTHING)
                .needs(ENABLE_SHARDING, Target.NAMESPACE);
        specs.admin("refineCollectionShardKey")
                .causes(AuditEvent.REFINE_SHARD_KEY)
                .mongos(OnMongos.REBUILT)
                .needs(REFINE_COLLECTION_SHARD_KEY, Target.NAMESPACE);
        specs.admin("reshardCollection").mongos(OnMongos.REBUILT).needs(RESHARD_COLLECTION, Target.NAMESPACE);
        specs.adminByName(
                Target.NAMESPACE,
                CLEAR_JUMBO_FLAG,
                MOVE_COLLECTION,
                UNSHARD_COLLECTION,
                ANALYZE_SHARD_KEY,
                CONFIGURE_QUERY_ANALYZER);
        specs.admin(
                RESHARD_COLLECTION,
                Target.NAMESPACE,
                "abortReshardCollection",
                "commitReshardCollection",
                "cleanupReshardCollection");
        specs.admin(MOVE_COLLECTION, Target.NAMESPACE, "abortMoveCollection");
        specs.admin(UNSHARD_COLLECTION, Target.NAMESPACE, "abortUnshardCollection");
        specs.admin(MOVE_CHUNK, Target.NAMESPACE, "moveRange", "setAllowMigrations");
        specs.admin(
                SPLIT_CHUNK,
                Target.NAMESPACE,
                "split",
                "mergeAllChunksOnShard",
                "repairShardedCollectionChunksHistory");
        chunks(specs.admin("moveChunk", "movechunk"), MOVE_CHUNK);
        chunks(specs.admin("mergeChunks"), SPLIT_CHUNK);
        specs.admin("configureCollectionBalancing")
                .needs(SPLIT_CHUNK, Target.NAMESPACE)
                .when("defragmentCollection", MOVE_CHUNK, Target.NAMESPACE)
                .rule("with `enableBalancing`, also `moveChunk`", (command, needs) -> {
                    if (command.has("enableBalancing")) {
                        needs.require(MOVE_CHUNK, Target.NAMESPACE.resolve(command, needs));
                    }
                });
        specs.command("splitVector").needs(SPLIT_VECTOR, Target.NAMESPACE);
        specs.command("checkShardingIndex").store(OnStore.UNAFFECTED).needs(FIND, Target.NAMESPACE);
        specs.command("checkMetadataConsistency")
                .rule("`checkMetadataConsistency` on the cluster, or on what it checks", ShardingSpecs::checkMetadata);
    }

    private static void zone(CommandSpec spec, Need... otherwise) {
        String words = Arrays.stream(otherwise)
                .map(need -> "`" + need.action() + "` on `" + need.resource() + "`")
                .collect(Collectors.joining(", "));
        spec.rule("`enableSharding` on the cluster, or " + words, (command, needs) -> {
            if (!needs.satisfiedBy(ENABLE_SHARDING, Resource.CLUSTER)) {
                Arrays.stream(otherwise).forEach(need -> needs.require(need.action(), need.resource()));
            }
        });
    }

    /** These names mean one command on mongos and another, for members only, on a shard. */
    private static void chunks(CommandSpec spec, Action onMongos) {
        spec.rule(
                "on mongos, `" + onMongos + "` on the named `db.collection`; on a shard, `internal` on the cluster",
                (command, needs) -> {
                    Deployment deployment = needs.deployment();
                    if ((!deployment.commands().isEmpty() && deployment.kind() != Deployment.Kind.MONGOS)
                            || Stream.of("fromShard", "toShard", "shardName", "epoch")
                                    .anyMatch(command::has)) {
                        needs.requireInternal();
                    } else if (!needs.satisfiedBy(INTERNAL, Resource.CLUSTER)) {
                        needs.require(onMongos, Target.NAMESPACE.resolve(command, needs));
                    }
                });
    }

    private static void checkMetadata(Command command, Needs needs) {
        if (needs.satisfiedBy(CHECK_METADATA_CONSISTENCY, Resource.CLUSTER)) {
            return;
        }
        Target whole = command.db().equals(Namespaces.ADMIN) ? Target.CLUSTER : Target.DATABASE;
        Target target = command.first().type() == Field.STRING ? Target.COLLECTION : whole;
        needs.require(CHECK_METADATA_CONSISTENCY, target.resolve(command, needs));
    }
}
