package dev.mongogate.core.command;

import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import java.util.List;
import java.util.UUID;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** What a few verdicts depend on and the command does not say. */
public interface Facts {
    /** For judging a command with no deployment at hand: nothing exists. */
    Facts NONE = new Facts() {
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
    };

    /** A cursor, with the ids of the users who opened it and what opening it needed. */
    record OpenCursor(List<UUID> owners, @Nullable UUID session, String namespace, List<Need> openedWith) {}

    @Nullable
    OpenCursor cursor(long id);

    /** The collection with this UUID, in the given database or in any. */
    @Nullable
    Resource collection(@Nullable String db, UUID uuid);

    boolean ownsOperation(BsonValue operationId);
}
