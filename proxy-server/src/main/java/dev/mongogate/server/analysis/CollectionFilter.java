package dev.mongogate.server.analysis;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Says what a command touched, and by which way. With a target, only what bears on that collection or database counts. */
public record CollectionFilter(@Nullable Resource target) {
    public static final CollectionFilter ALL = new CollectionFilter(null);

    /** The way is empty if the command named the resource. */
    record Access(Resource resource, Action action, String way) {}

    List<Access> accesses(Entry entry) {
        List<Access> found = new ArrayList<>(entry.needed.size());
        for (Need need : entry.needed) {
            if (target == null || isInside(need.resource())) {
                found.add(new Access(need.resource(), need.action(), ""));
            } else {
                String way = way(need, target, entry);
                if (way != null) {
                    found.add(new Access(target, need.action(), way));
                }
            }
        }
        entry.views.forEach((view, sources) -> sources.stream()
                .map(Resource::parse)
                .filter(source -> target == null || isInside(source))
                .forEach(source -> found.add(new Access(source, Action.FIND, "through the view " + view))));
        if (target != null && !entry.renamedFrom.isEmpty()) {
            Stream.of(entry.renamedFrom, entry.renamedTo)
                    .map(Resource::parse)
                    .filter(this::isInside)
                    .forEach(named -> found.add(new Access(
                            named, Action.RENAME_COLLECTION, "from " + entry.renamedFrom + " to " + entry.renamedTo)));
        }
        return found;
    }

    private boolean isInside(Resource touched) {
        return target != null
                && touched.db().equals(target.db())
                && (target.collection().isEmpty()
                        || touched.collection().equals(target.collection())
                        || touched.collection().equals(Resource.BUCKETS_PREFIX + target.collection()));
    }

    /** The log does not say which collections' documents such a command got, so it counts for each that it could. */
    private static @Nullable String way(Need need, Resource target, Entry entry) {
        Resource resource = need.resource();
        if (need.action() == Action.FIND && Holders.OPLOG_AND_IMAGES.contains(resource)) {
            return target.db().equals("local") ? null : "possibly, through " + resource;
        }
        if (resource.kind() == Resource.Kind.COLLECTION || !resource.covers(target)) {
            return null;
        }
        if (entry.needed.contains(new Need(Action.CHANGE_STREAM, resource))) {
            return "possibly, through a change stream on " + resource;
        }
        return switch (need.action()) {
            case FIND, INSERT, UPDATE, REMOVE, DROP_DATABASE, DB_HASH, ANY_ACTION -> "by a command on " + resource;
            default -> null;
        };
    }
}
