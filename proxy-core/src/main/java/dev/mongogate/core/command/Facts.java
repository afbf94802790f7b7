package dev.mongogate.core.command;

import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.rows.Sight;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** What a few verdicts depend on and the command does not say. */
public interface Facts {
    /** For judging a command with no deployment at hand: nothing exists. */
    Facts NONE = new Offline(Deployment.UNKNOWN);

    /** A cursor, with the ids of the users who opened it and what opening it needed. */
    record OpenCursor(
            List<UUID> owners,
            @Nullable UUID session,
            String namespace,
            List<Need> openedWith,
            Map<Need, Sight> restrictions) {
        public OpenCursor(List<UUID> owners, @Nullable UUID session, String namespace, List<Need> openedWith) {
            this(owners, session, namespace, openedWith, Map.of());
        }
    }

    Deployment deployment();

    @Nullable
    OpenCursor cursor(long id);

    /** The collection with this UUID, in the given database or in any. */
    @Nullable
    Resource collection(@Nullable String db, UUID uuid);

    boolean ownsOperation(BsonValue operationId);

    boolean isEncrypted(Resource collection);

    Set<String> indexNames(Resource collection);

    /** Whether it lately had no collation of its own. That may have changed, so nothing's safety can rest on it. */
    boolean comparesSimply(Resource collection);

    /** Why this is a view that the backend would show more of than mongod with authentication does, or null. */
    @Nullable
    String viewHazard(Resource collection);

    /** Whether the operator lets users' JavaScript share a scope where it cannot be kept apart. */
    boolean acceptsSharedJavaScript();

    /** Servers of some version, on which nothing exists. */
    record Offline(@Override Deployment deployment) implements Facts {
        @Override
        public @Nullable OpenCursor cursor(long id) {
            return null;
        }

        @Override
        public @Nullable Resource collection(@Nullable String db, UUID uuid) {
            return null;
        }

        @Override
        public boolean ownsOperation(BsonValue operationId) {
            return false;
        }

        @Override
        public boolean isEncrypted(Resource collection) {
            return false;
        }

        @Override
        public Set<String> indexNames(Resource collection) {
            return Set.of();
        }

        @Override
        public boolean comparesSimply(Resource collection) {
            return false;
        }

        @Override
        public @Nullable String viewHazard(Resource collection) {
            return null;
        }

        @Override
        public boolean acceptsSharedJavaScript() {
            return false;
        }
    }
}
