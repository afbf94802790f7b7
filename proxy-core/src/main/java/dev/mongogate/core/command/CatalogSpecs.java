package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.ANALYZE;
import static dev.mongogate.core.model.Action.CLEANUP_STRUCTURED_ENCRYPTION_DATA;
import static dev.mongogate.core.model.Action.COLL_MOD;
import static dev.mongogate.core.model.Action.COLL_STATS;
import static dev.mongogate.core.model.Action.COMPACT;
import static dev.mongogate.core.model.Action.COMPACT_STRUCTURED_ENCRYPTION_DATA;
import static dev.mongogate.core.model.Action.CONVERT_TO_CAPPED;
import static dev.mongogate.core.model.Action.CREATE_COLLECTION;
import static dev.mongogate.core.model.Action.CREATE_INDEX;
import static dev.mongogate.core.model.Action.CREATE_SEARCH_INDEXES;
import static dev.mongogate.core.model.Action.DB_CHECK;
import static dev.mongogate.core.model.Action.DB_HASH;
import static dev.mongogate.core.model.Action.DB_STATS;
import static dev.mongogate.core.model.Action.DROP_COLLECTION;
import static dev.mongogate.core.model.Action.DROP_DATABASE;
import static dev.mongogate.core.model.Action.DROP_INDEX;
import static dev.mongogate.core.model.Action.DROP_SEARCH_INDEX;
import static dev.mongogate.core.model.Action.ENABLE_PROFILER;
import static dev.mongogate.core.model.Action.FIND;
import static dev.mongogate.core.model.Action.INPROG;
import static dev.mongogate.core.model.Action.INSERT;
import static dev.mongogate.core.model.Action.LIST_COLLECTIONS;
import static dev.mongogate.core.model.Action.LIST_DATABASES;
import static dev.mongogate.core.model.Action.LIST_INDEXES;
import static dev.mongogate.core.model.Action.LIST_SEARCH_INDEXES;
import static dev.mongogate.core.model.Action.PLAN_CACHE_INDEX_FILTER;
import static dev.mongogate.core.model.Action.PLAN_CACHE_WRITE;
import static dev.mongogate.core.model.Action.RENAME_COLLECTION_SAME_DB;
import static dev.mongogate.core.model.Action.RE_INDEX;
import static dev.mongogate.core.model.Action.SET_USER_WRITE_BLOCK_MODE;
import static dev.mongogate.core.model.Action.UPDATE_SEARCH_INDEX;
import static dev.mongogate.core.model.Action.VALIDATE;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Visibility;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/** Commands that create, change, list and inspect databases, collections, views and indexes. */
final class CatalogSpecs {
    private static final String VIEW = "for a view that the user could read, what its pipeline needs";

    private CatalogSpecs() {}

    static void add(CommandSpecs specs) {
        changes(specs);
        listings(specs);
    }

    private static void changes(CommandSpecs specs) {
        specs.command("create")
                .causes(AuditEvent.CREATE_COLLECTION)
                .mongos(OnMongos.REBUILT)
                .rows(OnRows.CREATE)
                .when("capped", CONVERT_TO_CAPPED, Target.COLLECTION)
                .rule(
                        "`createCollection` or (not for a view) `insert` on the collection; " + VIEW,
                        CatalogSpecs::create);
        specs.command("collMod")
                .mongos(OnMongos.REBUILT)
                .needs(COLL_MOD, Target.COLLECTION)
                .rule(VIEW, CatalogSpecs::collMod);
        specs.command("drop")
                .causes(AuditEvent.DROP_COLLECTION)
                .mongos(OnMongos.REBUILT)
                .needs(DROP_COLLECTION, Target.COLLECTION);
        specs.command("dropDatabase")
                .causes(AuditEvent.DROP_DATABASE)
                .mongos(OnMongos.REBUILT)
                .needs(DROP_DATABASE, Target.DATABASE);
        specs.admin("renameCollection")
                .causes(AuditEvent.RENAME_COLLECTION)
                .mongos(OnMongos.REBUILT)
                .rule(
                        "`find` and `dropCollection` on the source with `insert` and `createIndex` on the target, or "
                                + "`renameCollectionSameDB` if nothing becomes readable; with `dropTarget`, `dropCollection` on the target",
                        CatalogSpecs::rename)
                .rule(
                        "from 6.0, for an encrypted or buckets collection, `setUserWriteBlockMode` on the cluster",
                        CatalogSpecs::renameGuarded);
        specs.command("cloneCollectionAsCapped")
                .causes(AuditEvent.CLONE_COLLECTION)
                .needs(FIND, Target.COLLECTION)
                .rule(
                        "`insert`, `createIndex` and `convertToCapped` on `toCollection`",
                        (command, needs) -> needs.require(
                                Namespaces.collection(
                                        command.db(),
                                        command.require("toCollection").string()),
                                INSERT,
                                CREATE_INDEX,
                                CONVERT_TO_CAPPED));
        specs.command("convertToCapped")
                .causes(AuditEvent.REPLACE_COLLECTION)
                .needs(CONVERT_TO_CAPPED, Target.COLLECTION);
        specs.collectionByName(COMPACT, VALIDATE, RE_INDEX, ANALYZE);
        specs.collectionByName(COMPACT_STRUCTURED_ENCRYPTION_DATA, CLEANUP_STRUCTURED_ENCRYPTION_DATA);
        specs.collectionByName(CREATE_SEARCH_INDEXES, UPDATE_SEARCH_INDEX, DROP_SEARCH_INDEX, LIST_SEARCH_INDEXES);

        specs.command("createIndexes")
                .causes(AuditEvent.CREATE_INDEX)
                .rows(OnRows.CREATE_INDEXES)
                .needs(CREATE_INDEX, Target.COLLECTION);
        specs.command("setIndexCommitQuorum").needs(CREATE_INDEX, Target.COLLECTION);
        specs.command("dropIndexes", "deleteIndexes")
                .causes(AuditEvent.DROP_INDEX)
                .mongos(OnMongos.REBUILT)
                .needs(DROP_INDEX, Target.COLLECTION);
        specs.command("planCacheClear")
                .needs(PLAN_CACHE_WRITE, Target.COLLECTION)
                .queries("query");
        for (String name : List.of("planCacheListFilters", "planCacheClearFilters", "planCacheSetFilter")) {
            specs.command(name)
                    .needs(PLAN_CACHE_INDEX_FILTER, Target.COLLECTION)
                    .queries("query");
        }
    }

    private static void listings(CommandSpecs specs) {
        specs.admin("listDatabases", "listdatabases")
                .rewritten(Rewrite.DATABASES)
                .read()
                .rule(
                        "to see all, `listDatabases` on the cluster; otherwise the list is filtered",
                        CatalogSpecs::listDatabases);
        specs.command("listCollections")
                .rewritten(Rewrite.COLLECTIONS)
                .store(OnStore.LISTING)
                .read()
                .rule(
                        "`listCollections` on the database; with `nameOnly` and `authorizedCollections`, any privilege in it",
                        CatalogSpecs::listCollections)
                .rule("from 8.2, with `rawData`, `internal` on the cluster", (command, needs) -> {
                    if (command.truthy("rawData") && needs.deployment().anyFrom(Release.V8_2)) {
                        needs.requireInternal();
                    }
                });
        specs.command("listIndexes").store(OnStore.INDEXES).read().needs(LIST_INDEXES, Target.COLLECTION_OR_UUID);
        specs.command("collStats", "collstats").read().needs(COLL_STATS, Target.COLLECTION);
        specs.command("dbStats", "dbstats").read().needs(DB_STATS, Target.DATABASE);
        specs.command("dbHash", "dbhash").read().needs(DB_HASH, Target.DATABASE);
        specs.command("dbCheck").needs(DB_CHECK, Resource.ANY);
        specs.command("validateDBMetadata").rule("`validate` on the database in `db`, or on all", (command, needs) -> {
            Field db = command.get("db");
            needs.require(VALIDATE, db == null ? Resource.ALL_DATABASES : Namespaces.database(db.string()));
        });
        specs.command("profile")
                .rule(
                        "`enableProfiler` on the database; only to read the level, `find` on `system.profile` will do",
                        CatalogSpecs::profile);
        specs.command("setProfilingFilterGlobally").needs(ENABLE_PROFILER, Target.ALL_DATABASES);
    }

    private static void create(Command command, Needs needs) {
        Resource collection = Target.collection(command);
        if (command.has("viewOn")) {
            needs.require(CREATE_COLLECTION, collection);
            view(command, collection, needs);
        } else if (!needs.satisfiedBy(CREATE_COLLECTION, collection) && !needs.satisfiedBy(INSERT, collection)) {
            needs.require(CREATE_COLLECTION, collection);
        }
    }

    private static void collMod(Command command, Needs needs) {
        if (command.has("_removeLegacyTimeseriesBucketingParametersHaveChanged")) {
            needs.object("that option is for the server itself");
        }
        if (command.has("viewOn") != command.has("pipeline")) {
            throw ErrorCode.INVALID_OPTIONS.error("Must specify both 'viewOn' and 'pipeline' when modifying a view");
        }
        if (command.has("viewOn")) {
            view(command, Target.collection(command), needs);
        }
    }

    /** A view must not show its maker anything new. A refusal lists these needs too, so that one grant mends it. */
    private static void view(Command command, Resource view, Needs needs) {
        Resource source =
                Namespaces.collection(command.db(), command.require("viewOn").string());
        if (needs.caller().holds(FIND, view)
                || needs.caller().hasExtendedRules()
                || !needs.missing().isEmpty()) {
            new Pipeline(source, false, true, needs).read(command.get("pipeline"));
        }
        Field stages = command.get("pipeline");
        // Other proxies learn of a view a moment after it is made, so its maker must be one who could see all anyway.
        if (stages != null
                && needs.deployment().isKnown()
                && ViewDefinition.of(stages).listsOwnOperations()) {
            needs.require(INPROG, Resource.CLUSTER);
        }
    }

    private static void rename(Command command, Needs needs) {
        Resource source = Namespaces.full(command.first().string());
        Resource target = Namespaces.full(command.require("to").string());
        if (command.truthy("dropTarget")) {
            needs.require(DROP_COLLECTION, target);
        }
        Caller caller = needs.caller();
        for (Resource end : caller.hasExtendedRules() ? List.of(source, target) : List.<Resource>of()) {
            Optional.ofNullable(caller.ruleOn(end))
                    .ifPresent(rule -> needs.object(rule + ", which a rename would get around"));
        }
        boolean simple = source.db().equals(target.db()) && source.isNormalCollection() && target.isNormalCollection();
        if (simple
                && (caller.holds(FIND, source) || !caller.holds(FIND, target))
                && needs.satisfiedBy(RENAME_COLLECTION_SAME_DB, Resource.database(source.db()))) {
            needs.satisfiedBy(FIND, source);
            return;
        }
        needs.require(source, FIND, DROP_COLLECTION);
        needs.require(target, INSERT, CREATE_INDEX);
    }

    /** mongod keeps these for the role that restores, which it knows by that action. */
    private static void renameGuarded(Command command, Needs needs) {
        if (!needs.deployment().anyFrom(Release.V6_0) || !needs.missing().isEmpty()) {
            return;
        }
        Resource source = Namespaces.full(command.first().string());
        Resource target = Namespaces.full(command.require("to").string());
        if (source.isBuckets()
                || needs.facts().isEncrypted(source)
                || needs.facts().isEncrypted(target)) {
            needs.requireWhileRunning(
                    SET_USER_WRITE_BLOCK_MODE,
                    ErrorCode.ILLEGAL_OPERATION,
                    source.isBuckets()
                            ? "Renaming system.buckets collections is not allowed"
                            : "Cannot rename an encrypted collection, or over one");
        }
    }

    private static void listDatabases(Command command, Needs needs) {
        if (command.truthy("authorizedDatabases")) {
            needs.change().narrow();
            needs.narrowByRequest();
        } else if (command.has("authorizedDatabases")) {
            needs.require(LIST_DATABASES, Resource.CLUSTER);
        } else if (!needs.wholeWith(LIST_DATABASES, Resource.CLUSTER)) {
            needs.change().narrow();
        }
    }

    private static void listCollections(Command command, Needs needs) {
        Resource database = Resource.database(command.db());
        if (command.truthy("authorizedCollections")) {
            needs.change().narrow();
            if (command.truthy("nameOnly")) {
                needs.wholeWith(LIST_COLLECTIONS, database);
                if (new Visibility(needs.caller()).seesDatabase(command.db())) {
                    return;
                }
            }
        }
        needs.require(LIST_COLLECTIONS, database);
    }

    private static void profile(Command command, Needs needs) {
        boolean onlyReads = command.first().longValue() < 0
                && Stream.of("slowms", "sampleRate", "filter").noneMatch(command::has)
                && !(command.has("slowinprogms") && needs.deployment().anyFrom(Release.V8_0));
        if (!onlyReads || !needs.satisfiedBy(FIND, Resource.of(command.db(), "system.profile"))) {
            needs.require(ENABLE_PROFILER, Resource.database(command.db()));
        }
    }
}
