package dev.mongogate.core.roles;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import java.util.Set;

/** The actions and resources by which a collection's documents can be reached without the usual action on it, such as the oplog. */
final class IndirectAccess {
    /** Those that a row filter can be put into. */
    static final ActionSet ON_DOCUMENTS = ActionSet.of(Action.FIND, Action.INSERT, Action.UPDATE, Action.REMOVE);

    /** Those that can be held to some rows and fields of one collection. */
    static final ActionSet RESTRICTABLE = ON_DOCUMENTS.union(ActionSet.of(Action.CHANGE_STREAM));

    /** What a restricted grant gives in full, since it shows and changes no document. */
    static final ActionSet HARMLESS = ActionSet.of(
            Action.LIST_COLLECTIONS,
            Action.LIST_INDEXES,
            Action.KILL_CURSORS,
            Action.KILL_ANY_CURSOR,
            Action.BYPASS_DOCUMENT_VALIDATION,
            Action.CREATE_COLLECTION,
            Action.CREATE_INDEX);

    /** These show documents, or values out of them. */
    private static final ActionSet SHOWS_VALUES = ActionSet.of(
            Action.CHANGE_STREAM,
            Action.DB_HASH,
            Action.DB_CHECK,
            Action.VALIDATE,
            Action.SPLIT_VECTOR,
            Action.ANALYZE_SHARD_KEY,
            Action.PLAN_CACHE_READ,
            Action.PLAN_CACHE_INDEX_FILTER,
            Action.STORAGE_DETAILS,
            Action.EXPORT_COLLECTION);

    /** These count documents, hidden ones too. */
    private static final ActionSet COUNTS = ActionSet.of(Action.COLL_STATS, Action.DB_STATS, Action.INDEX_STATS);

    /** On the cluster, these count the keys and documents that a query has examined before the row filter rejects them. */
    private static final ActionSet COUNTS_SCANS = ActionSet.of(Action.SERVER_STATUS, Action.OPERATION_METRICS);

    /** {@code collMod} can give an index a lifetime. */
    private static final ActionSet REMOVES_ALL = ActionSet.of(
            Action.DROP_COLLECTION,
            Action.DROP_DATABASE,
            Action.CONVERT_TO_CAPPED,
            Action.EMPTYCAPPED,
            Action.COLL_MOD);

    /** On a database, these act on each of its collections. */
    private static final ActionSet REACHES_INSIDE = ON_DOCUMENTS
            .union(SHOWS_VALUES)
            .union(ActionSet.of(
                    Action.DROP_DATABASE,
                    Action.REPAIR_DATABASE,
                    Action.CREATE_INDEX,
                    Action.MOVE_CHUNK,
                    Action.CONTAINER_INSERT,
                    Action.CONTAINER_DELETE));

    /** On the cluster, these show other users' commands, or the files. */
    private static final ActionSet SHOWS_TRAFFIC = ActionSet.of(
            Action.INPROG,
            Action.GET_LOG,
            Action.TRAFFIC_RECORD,
            Action.QUERY_STATS_READ,
            Action.LIST_SAMPLED_QUERIES,
            Action.READ_BACKUP_FILE);

    /** The server's own collections that hold no part of anyone's documents. */
    private static final Set<String> PLAIN_RECORDS = Set.of(
            "config.settings",
            "config.version",
            "config.shards",
            "config.databases",
            "config.collections",
            "config.mongos",
            "config.system.sessions",
            "local.startup_log",
            "local.system.replset");

    private static final ActionSet FIND = ActionSet.of(Action.FIND);

    private IndirectAccess() {}

    /**
     * What someone who needs this could do to documents in a resource. It holds the action itself if the need covers them
     * or lies among them.
     */
    static ActionSet reach(Action action, Resource target, Resource guarded) {
        if (action == Action.ANY_ACTION || (action == Action.INTERNAL && target.equals(Resource.CLUSTER))) {
            return ActionSet.ALL;
        }
        if (guarded.kind() == Resource.Kind.CLUSTER) {
            return target.equals(guarded) ? ActionSet.of(action) : ActionSet.NONE;
        }
        ActionSet direct = liesIn(target, guarded) || (REACHES_INSIDE.contains(action) && encloses(target, guarded))
                ? amountsTo(action)
                : ActionSet.NONE;
        return showsCopies(action, target, guarded) ? direct.union(FIND) : direct;
    }

    /** Whether only rules on this very collection can bear on a need. */
    static boolean isDirect(Action action, Resource target) {
        return target.kind() == Resource.Kind.COLLECTION
                && target.isNormalCollection()
                && !Namespaces.isReserved(target.db())
                && action != Action.ANY_ACTION;
    }

    /** What to add to a refusal, for the actions that applications often want. */
    static String explanation(Action action) {
        if (COUNTS.contains(action)) {
            return ", since its figures take in other rows and hidden fields; countDocuments counts the visible ones";
        }
        return action == Action.CHANGE_STREAM ? "; watch one collection at a time" : "";
    }

    static boolean onlyLooks(Action action) {
        return SHOWS_VALUES.contains(action) || COUNTS.contains(action);
    }

    static boolean counts(Action action, Resource target, Resource guarded) {
        return COUNTS.contains(action) && (liesIn(target, guarded) || encloses(target, guarded));
    }

    static boolean countsScans(Action action, Resource target) {
        return target.kind() == Resource.Kind.CLUSTER && COUNTS_SCANS.contains(action);
    }

    /** A rule on a database takes in its system collections, and one on a time series its storage, and the other way round. */
    static boolean liesIn(Resource target, Resource guarded) {
        if (guarded.covers(target)) {
            return true;
        }
        if (target.kind() != Resource.Kind.COLLECTION || !guarded.reachesDatabase(target.db())) {
            return false;
        }
        String other = target.isBuckets()
                ? target.collection().substring(Resource.BUCKETS_PREFIX.length())
                : Resource.BUCKETS_PREFIX + target.collection();
        return guarded.isWholeDatabase()
                || (guarded.covers(Resource.of(target.db(), other))
                        && (target.isBuckets() || !guarded.collection().isEmpty()));
    }

    private static boolean encloses(Resource target, Resource guarded) {
        return switch (target.kind()) {
            case COLLECTION, CLUSTER -> false;
            case DATABASE -> guarded.reachesDatabase(target.db());
            case ANY_RESOURCE,
                    ALL_DATABASES,
                    COLLECTION_NAME,
                    BUCKETS,
                    DATABASE_PATTERN,
                    COLLECTION_PATTERN,
                    BOTH_PATTERNS -> true;
        };
    }

    private static ActionSet amountsTo(Action action) {
        ActionSet itself = ActionSet.of(action);
        if (REMOVES_ALL.contains(action)) {
            return itself.union(
                    action == Action.DROP_DATABASE
                            ? ActionSet.of(Action.REMOVE, Action.DROP_COLLECTION)
                            : ActionSet.of(Action.REMOVE));
        }
        return SHOWS_VALUES.contains(action) ? itself.union(FIND) : itself;
    }

    /** The oplog and its kin, the profiler, the list of operations, and a view that is written by hand. */
    private static boolean showsCopies(Action action, Resource target, Resource guarded) {
        if (target.kind() == Resource.Kind.CLUSTER) {
            return SHOWS_TRAFFIC.contains(action);
        }
        if (target.collection().equals("system.views")) {
            return (action == Action.INSERT || action == Action.UPDATE) && guarded.reachesDatabase(target.db());
        }
        if (action != Action.FIND && !SHOWS_VALUES.contains(action)) {
            return false;
        }
        return target.collection().equals("system.profile")
                ? target.db().equals(Namespaces.ADMIN) || guarded.reachesDatabase(target.db())
                : Namespaces.isReserved(target.db()) && !PLAIN_RECORDS.contains(target.toString());
    }
}
