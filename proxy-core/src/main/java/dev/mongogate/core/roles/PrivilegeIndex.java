package dev.mongogate.core.roles;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Privileges flattened to resource -> bit set. A question costs a few hash look-ups, however many roles went in.
 * Immutable once built.
 */
public final class PrivilegeIndex {
    private static final Grants NO_GRANTS = new Grants();

    private ActionSet anyResource = ActionSet.NONE;
    private ActionSet cluster = ActionSet.NONE;
    private final Grants everyDatabase = new Grants();
    private final Map<String, Grants> databases = new HashMap<>();

    private final @Nullable ResourceMap<Privilege> patterns;

    /** The grants that name one database, or that name none. */
    private static final class Grants {
        ActionSet whole = ActionSet.NONE;
        final Map<String, ActionSet> collections = new HashMap<>();
        final Map<String, ActionSet> buckets = new HashMap<>();

        ActionSet onBuckets(String series) {
            return buckets.getOrDefault("", ActionSet.NONE).union(buckets.getOrDefault(series, ActionSet.NONE));
        }
    }

    public PrivilegeIndex(Collection<Privilege> privileges) {
        List<Privilege> patterned = new ArrayList<>(0);
        for (Privilege privilege : privileges) {
            Resource resource = privilege.resource();
            ActionSet actions = privilege.actions();
            Grants grants = resource.db().isEmpty() || resource.isPattern()
                    ? everyDatabase
                    : databases.computeIfAbsent(resource.db(), db -> new Grants());
            switch (resource.kind()) {
                case ANY_RESOURCE -> anyResource = anyResource.union(actions);
                case CLUSTER -> cluster = cluster.union(actions);
                case ALL_DATABASES, DATABASE -> grants.whole = grants.whole.union(actions);
                case COLLECTION_NAME, COLLECTION ->
                    grants.collections.merge(resource.collection(), actions, ActionSet::union);
                case BUCKETS -> grants.buckets.merge(resource.collection(), actions, ActionSet::union);
                case DATABASE_PATTERN, COLLECTION_PATTERN, BOTH_PATTERNS -> patterned.add(privilege);
            }
        }
        patterns = patterned.isEmpty() ? null : new ResourceMap<>(patterned, Privilege::resource);
    }

    public boolean holds(Action action, Resource target) {
        return actionsOn(target).contains(action);
    }

    /** Everything that is granted on the target or on a resource that covers it. */
    public ActionSet actionsOn(Resource target) {
        ActionSet actions = byName(target);
        if (patterns != null) {
            for (Privilege privilege : patterns.candidates(target.db(), target.collection())) {
                actions = privilege.resource().covers(target) ? actions.union(privilege.actions()) : actions;
            }
        }
        return actions;
    }

    private ActionSet byName(Resource target) {
        Grants own = databases.getOrDefault(target.db(), NO_GRANTS);
        return anyResource.union(
                switch (target.kind()) {
                    case ANY_RESOURCE -> ActionSet.NONE;
                    case CLUSTER -> cluster;
                    case ALL_DATABASES -> everyDatabase.whole;
                    case DATABASE -> onDatabase(own, target.db());
                    case COLLECTION_NAME -> everyDatabase.collections.getOrDefault(target.collection(), ActionSet.NONE);
                    case BUCKETS -> onBuckets(own, target.collection());
                    case COLLECTION -> onCollection(own, target);
                    case COLLECTION_PATTERN -> onDatabase(own, target.db());
                    case DATABASE_PATTERN, BOTH_PATTERNS -> everyDatabase.whole;
                });
    }

    private ActionSet onCollection(Grants own, Resource target) {
        String name = target.collection();
        ActionSet named = own.collections
                .getOrDefault(name, ActionSet.NONE)
                .union(everyDatabase.collections.getOrDefault(name, ActionSet.NONE));
        if (target.isNormalCollection()) {
            return named.union(onDatabase(own, target.db()));
        }
        return target.isBuckets()
                ? named.union(onBuckets(own, name.substring(Resource.BUCKETS_PREFIX.length())))
                : named;
    }

    private ActionSet onDatabase(Grants own, String db) {
        return Namespaces.isReserved(db) ? own.whole : own.whole.union(everyDatabase.whole);
    }

    private ActionSet onBuckets(Grants own, String series) {
        return own.onBuckets(series).union(everyDatabase.onBuckets(series));
    }
}
