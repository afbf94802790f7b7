package dev.mongogate.core.command;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;

/** Says for the table's commands what they can do to documents by another action than find, update or remove. */
final class CommandEffects {
    private static final Set<String> PLAIN_MODIFICATIONS =
            Set.of(("collMod validationLevel validationAction expireAfterSeconds cappedSize cappedMax"
                            + " changeStreamPreAndPostImages recordPreImages timeseries viewOn pipeline index")
                    .split(" "));
    private static final Set<String> PLAIN_INDEX_MODIFICATIONS =
            Set.of("name", "keyPattern", "hidden", "expireAfterSeconds");

    private CommandEffects() {}

    static void add(CommandSpecs specs) {
        specs.effects("""
                explain applyOps killCursors releaseMemory listCollections listIndexes collStats dbStats validateDBMetadata profile
                setProfilingFilterGlobally compact reIndex dropIndexes setIndexCommitQuorum planCacheClear renameCollection
                cloneCollectionAsCapped createSearchIndexes updateSearchIndex dropSearchIndex listSearchIndexes indexStats clean
                compactStructuredEncryptionData cleanupStructuredEncryptionData enableSharding movePrimary changePrimary
                getDatabaseVersion balancerCollectionStatus refineCollectionShardKey clearJumboFlag moveCollection unshardCollection
                rewriteCollection abortRewriteCollection abortReshardCollection commitReshardCollection cleanupReshardCollection
                abortMoveCollection abortUnshardCollection moveChunk moveRange setAllowMigrations mergeChunks mergeAllChunksOnShard
                repairShardedCollectionChunksHistory configureCollectionBalancing resetPlacementHistory recreateRangeDeletionTasks""");
        specs.effects("""
                validate dbHash dbCheck analyze planCacheListFilters planCacheClearFilters planCacheSetFilter planCacheListQueryShapes
                planCacheListPlans storageDetails getShardVersion split splitVector autoSplitVector analyzeShardKey
                configureQueryAnalyzer checkMetadataConsistency""", Effect.READS);
        specs.effects("drop dropDatabase convertToCapped emptycapped", Effect.REMOVES);
        // What it can remove, its action says.
        specs.named("collMod").effectsWhen(CommandEffects::testsValues, Effect.READS);
        Stream.of("shardCollection", "reshardCollection")
                .forEach(name -> specs.named(name).effectsWhen(command -> command.truthy("unique"), Effect.READS));
        Stream.of("top", "lockInfo", "validateDBMetadata", "checkMetadataConsistency")
                .forEach(name -> specs.named(name).listsNames(true));
        specs.named("dbHash").listsNames(false);
    }

    /** A unique index tells which values repeat, and a validator whether a document meets it. */
    private static boolean testsValues(Command command) {
        BsonView index = command.contents("index");
        return hasOther(command.body(), name -> PLAIN_MODIFICATIONS.contains(name) || GenericArguments.isOrdinary(name))
                || (index != null && hasOther(index, PLAIN_INDEX_MODIFICATIONS::contains));
    }

    private static boolean hasOther(BsonView options, Predicate<String> known) {
        return StreamSupport.stream(options.spliterator(), false)
                .map(Field::name)
                .anyMatch(known.negate());
    }
}
