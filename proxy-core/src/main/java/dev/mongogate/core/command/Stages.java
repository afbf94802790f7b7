package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.ALL_COLLECTION_STATS;
import static dev.mongogate.core.model.Action.ANALYZE_SHARD_KEY;
import static dev.mongogate.core.model.Action.ANY_ACTION;
import static dev.mongogate.core.model.Action.COLL_STATS;
import static dev.mongogate.core.model.Action.FSYNC;
import static dev.mongogate.core.model.Action.INDEX_STATS;
import static dev.mongogate.core.model.Action.LIST_CACHED_AND_ACTIVE_USERS;
import static dev.mongogate.core.model.Action.LIST_EXTENSIONS;
import static dev.mongogate.core.model.Action.LIST_SAMPLED_QUERIES;
import static dev.mongogate.core.model.Action.LIST_SEARCH_INDEXES;
import static dev.mongogate.core.model.Action.OPERATION_METRICS;
import static dev.mongogate.core.model.Action.PLAN_CACHE_READ;
import static dev.mongogate.core.model.Action.QUERY_SETTINGS;
import static dev.mongogate.core.model.Action.SHARDED_DATA_DISTRIBUTION;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Resource;
import java.util.HashMap;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.BiConsumer;

/** The allow-list of pipeline stages. A stage that is not here needs {@code anyAction} on {@code anyResource}. */
final class Stages {
    private static final Map<String, Stage> TABLE = new HashMap<>();

    private record Stage(boolean ownInput, String description, BiConsumer<Field, Pipeline> rule) {}

    static {
        String plain = """
                $addFields $set $project $unset $match $redact $replaceRoot $replaceWith $bucketAuto $count
                $sortByCount $sort $limit $skip $sample $unwind $setWindowFields $densify $fill $score $search
                $searchBeta $searchMeta $vectorSearch $changeStreamSplitLargeEvent $_internalInhibitOptimization
                $_internalSplitPipeline $_internalUnpackBucket $_unpackBucket $_internalApplyOplogUpdate
                $_internalBoundedSort $_internalComputeGeoNearDistance $_internalConvertBucketIndexStats
                $_internalSetWindowFields $_internalShredDocuments""";
        for (String name : plain.split("\\s+")) {
            step(name, "nothing more", (spec, pipeline) -> {});
        }
        String membersOnly = """
                $mergeCursors $setMetadata $_internalListCollections $_internalShardServerInfo
                $_internalFindAndModifyImageLookup $_addReshardingResumeId $_backupFile""";
        for (String name : membersOnly.split("\\s+")) {
            step(
                    name,
                    "`internal` on the cluster",
                    (spec, pipeline) -> pipeline.needs().requireInternal());
        }

        String merging = "nothing more; from 8.0, with `$doingMerge`, `internal` on the cluster";
        step("$group", merging, StageRules::group);
        step("$_internalStreamingGroup", merging, StageRules::streamingGroup);
        // $count, $sortByCount, $score and the fusions become a $group too, but no field of theirs can have that name.
        step("$bucket", "as `$group`, for its `output`", StageRules::bucket);
        step("$_internalSearchIdLookup", "what its `viewPipeline` needs", StageRules::idLookup);
        step(
                "$lookup",
                "`find` on `from`, and what its pipeline needs",
                (spec, pipeline) -> StageRules.join(spec, "from", pipeline));
        step("$unionWith", "`find` on `coll`, and what its pipeline needs", StageRules::unionWith);
        step("$geoNear", "nothing more", StageRules::geoNear);
        step("$graphLookup", "`find` on `from`", StageRules::graphLookup);
        step(
                "$facet",
                "what its pipelines need",
                (spec, pipeline) -> spec.document().forEach(pipeline::pass));
        step("$rankFusion", "what its pipelines need", StageRules::fusion);
        step("$scoreFusion", "what its pipelines need", StageRules::fusion);
        step("$out", "`insert` and `remove` on the target", StageRules::out);
        step("$merge", "`update` and `insert` on the target, as far as its modes use them", StageRules::merge);

        source("$documents", "nothing", (spec, pipeline) -> {});
        source("$changeStream", "`changeStream` and `find` on what it watches", StageRules::changeStream);
        source(
                "$currentOp",
                "with `allUsers`, or on mongos without `localOps`, `inprog` on the cluster",
                StageRules::currentOp);
        source("$listSessions", "for other users, `listSessions` on the cluster", StageRules::listSessions);
        source("$listLocalSessions", "for other users, `listSessions` on the cluster", StageRules::listSessions);
        source("$listCatalog", "`listCollections` and `listIndexes` on what it lists", StageRules::listCatalog);
        source(
                "$listClusterCatalog",
                "`listCollections` on the database; on `admin`, `listClusterCatalog` on the cluster",
                StageRules::listClusterCatalog);
        source(
                "$queryStats",
                "`queryStatsReadTransformed` on the cluster; untransformed, also `queryStatsRead`",
                StageRules::queryStats);
        source(
                "$listSearchIndexes",
                "`listSearchIndexes` on the database",
                (spec, pipeline) -> pipeline.needs()
                        .require(
                                LIST_SEARCH_INDEXES,
                                Resource.database(pipeline.source().db())));
        onCollection("$collStats", COLL_STATS);
        onCollection("$indexStats", INDEX_STATS);
        onCollection("$planCacheStats", PLAN_CACHE_READ);
        onCollection("$_analyzeShardKeyReadWriteDistribution", ANALYZE_SHARD_KEY);
        on("$listCachedAndActiveUsers", LIST_CACHED_AND_ACTIVE_USERS, Resource.ALL_DATABASES);
        ofAllCollections("$shardedDataDistribution", SHARDED_DATA_DISTRIBUTION);
        on("$querySettings", QUERY_SETTINGS, Resource.CLUSTER);
        on("$listSampledQueries", LIST_SAMPLED_QUERIES, Resource.CLUSTER);
        on("$operationMetrics", OPERATION_METRICS, Resource.CLUSTER);
        on("$listExtensions", LIST_EXTENSIONS, Resource.CLUSTER);
        on("$backupCursor", FSYNC, Resource.CLUSTER);
        on("$backupCursorExtend", FSYNC, Resource.CLUSTER);
        ofAllCollections("$_internalAllCollectionStats", ALL_COLLECTION_STATS);
    }

    private Stages() {}

    static boolean makesOwnInput(Field stage) {
        Stage known = TABLE.get(stage.name());
        return known != null && known.ownInput;
    }

    static void apply(Field stage, Pipeline pipeline) {
        String name = stage.name();
        Stage known = TABLE.get(name);
        if (known != null) {
            known.rule.accept(stage, pipeline);
        } else if (name.startsWith("$_internalChangeStream") || name.startsWith("$_internalResharding")) {
            pipeline.needs().requireInternal();
        } else {
            pipeline.needs().requireEverything();
            if (!pipeline.needs().caller().holds(ANY_ACTION, Resource.ANY)) {
                pipeline.needs().object("the stage " + CommandError.excerpt(name) + " is unknown");
            }
        }
    }

    static SortedMap<String, String> descriptions() {
        SortedMap<String, String> descriptions = new TreeMap<>();
        TABLE.forEach(
                (name, stage) -> descriptions.put(name, (stage.ownInput ? "(own input) " : "") + stage.description));
        return descriptions;
    }

    private static void step(String name, String description, BiConsumer<Field, Pipeline> rule) {
        TABLE.put(name, new Stage(false, description, rule));
    }

    private static void source(String name, String description, BiConsumer<Field, Pipeline> rule) {
        TABLE.put(name, new Stage(true, description, rule));
    }

    private static void onCollection(String name, Action action) {
        source(
                name,
                "`" + action + "` on the collection",
                (spec, pipeline) -> pipeline.needs().require(action, pipeline.source()));
    }

    private static void ofAllCollections(String name, Action action) {
        source(name, "`" + action + "` on `" + Resource.CLUSTER + "`", (spec, pipeline) -> {
            pipeline.needs().require(action, Resource.CLUSTER);
            pipeline.needs().requireNoHiddenNames(null);
        });
    }

    private static void on(String name, Action action, Resource resource) {
        source(
                name,
                "`" + action + "` on `" + resource + "`",
                (spec, pipeline) -> pipeline.needs().require(action, resource));
    }
}
