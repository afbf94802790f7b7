package dev.mongogate.core.command;

import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.RequestContext;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** What a few verdicts depend on and the command does not say. */
public interface Facts {

    /** A cursor, with the ids of the users who opened it, what that needed, and the paths that none of its results may have. */
    record OpenCursor(
            List<UUID> owners,
            @Nullable UUID session,
            String namespace,
            List<Need> openedWith,
            Map<Need, AccessScope> restrictions,
            Hidden hiddenInResults,
            RequestContext context) {
        public OpenCursor(List<UUID> owners, @Nullable UUID session, String namespace, List<Need> openedWith) {
            this(owners, session, namespace, openedWith, Map.of(), Hidden.NONE, RequestContext.NONE);
        }
    }

    Deployment deployment();

    @Nullable
    OpenCursor cursor(long id);

    /** The collection with this UUID, in the given database or in any. */
    @Nullable
    Resource collection(@Nullable String db, UUID uuid);

    boolean ownsOperation(BsonValue operationId);

    /** As {@code listCollections} shows them; empty if there is no such collection. */
    BsonDocument options(Resource collection);

    /** As {@code listIndexes} shows them. */
    List<BsonDocument> indexes(Resource collection);

    /** The paths of its shard key, if it has one. */
    Set<String> shardKey(Resource collection);

    /** The same, but empty if the gate's own account may not read it. So nothing's safety can rest on it. */
    default Set<String> shardKeyIfReadable(Resource collection) {
        return shardKey(collection);
    }

    /** What the earlier commands with this one's session and transaction number have named. */
    RequestContext transactionContext();

    /** The secret of hash masks; null if there is none. */
    @Nullable
    String maskKey();

    /** Whether it lately had no collation of its own. That may have changed, so nothing's safety can rest on it. */
    boolean comparesSimply(Resource collection);

    /** Why this is a view that the backend would show more of than mongod with authentication does, or null. */
    @Nullable
    String viewHazard(Resource collection);

    /** Whether the operator lets users' JavaScript share a scope where it cannot be kept apart. */
    boolean acceptsSharedJavaScript();

    default boolean isEncrypted(Resource collection) {
        return options(collection).containsKey("encryptedFields");
    }

    /** Servers of some version, on which nothing exists. */
    record Offline(
            @Override Deployment deployment,
            @Override boolean acceptsSharedJavaScript,
            @Override @Nullable String maskKey)
            implements Facts {
        /** For judging a command with no deployment at hand. */
        public static final Facts NONE = new Offline(Deployment.UNKNOWN);

        public Offline(Deployment deployment) {
            this(deployment, false);
        }

        public Offline(Deployment deployment, boolean acceptsSharedJavaScript) {
            this(deployment, acceptsSharedJavaScript, null);
        }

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

        /** Whoever asks with no server at hand wants to know what the policy allows, so a change stream has its images. */
        @Override
        public BsonDocument options(Resource collection) {
            return BsonDocument.parse("{changeStreamPreAndPostImages: {enabled: true}}");
        }

        @Override
        public List<BsonDocument> indexes(Resource collection) {
            return List.of();
        }

        @Override
        public Set<String> shardKey(Resource collection) {
            return Set.of();
        }

        @Override
        public RequestContext transactionContext() {
            return RequestContext.NONE;
        }

        @Override
        public boolean comparesSimply(Resource collection) {
            return false;
        }

        @Override
        public @Nullable String viewHazard(Resource collection) {
            return null;
        }
    }
}
