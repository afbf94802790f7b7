package dev.mongogate.core.roles;

import dev.mongogate.core.model.Resource;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;

/** Rules by their resource, patterns included. It narrows down those that may bear on a database or a collection. */
final class ResourceMap<R> {
    private final List<R> all;
    private final GlobMap<GlobMap<List<R>>> byDatabase = new GlobMap<>();

    ResourceMap(List<R> rules, Function<R, Resource> resourceOf) {
        this.all = rules;
        for (R rule : rules) {
            Resource resource = resourceOf.apply(rule);
            // The storage of a time series is filed under the series' own name.
            String name = resource.collection().substring(resource.isBuckets() ? Resource.BUCKETS_PREFIX.length() : 0);
            byDatabase
                    .valueFor(resource.db(), GlobMap::new)
                    .valueFor(name, ArrayList::new)
                    .add(rule);
        }
    }

    List<R> all() {
        return all;
    }

    /** Some of them may not cover it after all. */
    List<R> candidates(String db, String collection) {
        if (all.size() < 2) {
            return all;
        }
        List<R> found = new ArrayList<>(2);
        byDatabase.forCandidates(db, inside -> inside.forCandidates(collection, rules -> rules.forEach(found::add)));
        return found;
    }
}
