package dev.mongogate.core.command;

import dev.mongogate.core.model.Release;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The servers that a command is judged for. While members differ, a rule that asks for more applies if any of them has
 * it, and one that asks for less only if all do. Of {@link #UNKNOWN}, no question about a version is true.
 *
 * @param commands what the servers list, and whether each is in the Stable API; empty if they did not say
 */
public record Deployment(@Nullable Release oldest, @Nullable Release newest, Kind kind, Map<String, Boolean> commands) {
    public static final Deployment UNKNOWN = new Deployment(null, null, Kind.REPLICA_SET, Map.of());

    public enum Kind {
        STANDALONE,
        REPLICA_SET,
        /** A shard that is reached directly, in a cluster of two or more. */
        SHARD,
        MONGOS
    }

    public static Deployment of(Release release) {
        return new Deployment(release, release, Kind.REPLICA_SET, Map.of());
    }

    public boolean isKnown() {
        return oldest != null;
    }

    public boolean anyFrom(Release release) {
        return newest != null && newest.isFrom(release);
    }

    public boolean allFrom(Release release) {
        return oldest != null && oldest.isFrom(release);
    }

    public boolean allBefore(Release release) {
        return newest != null && !newest.isFrom(release);
    }

    /** Whether it lets anyone send {@code $audit}, as a mongos did up to 8.0. */
    public boolean ignoresAuditField() {
        return kind == Kind.MONGOS && allBefore(Release.V8_1);
    }

    /** Whether the servers said what they have, and this is not among it. They list one of a command's names. */
    public boolean lacks(List<String> names) {
        for (int i = 0; i < names.size(); i++) {
            if (commands.containsKey(names.get(i))) {
                return false;
            }
        }
        return !commands.isEmpty();
    }

    public boolean isOutsideStableApi(CommandSpec spec) {
        return !commands.isEmpty() && spec.names().stream().noneMatch(name -> commands.getOrDefault(name, false));
    }
}
