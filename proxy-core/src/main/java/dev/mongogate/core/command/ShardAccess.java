package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.CHANGE_STREAM;
import static dev.mongogate.core.model.Action.COMPACT;
import static dev.mongogate.core.model.Action.DB_HASH;
import static dev.mongogate.core.model.Action.ENABLE_PROFILER;
import static dev.mongogate.core.model.Action.FIND;
import static dev.mongogate.core.model.Action.ISSUE_DIRECT_SHARD_OPERATIONS;

import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;

/** From 8.0, a client that goes round mongos to a shard's data needs {@code issueDirectShardOperations}. */
final class ShardAccess {
    /** What reaches a collection or a database without asking whether the shard owns it. */
    private static final ActionSet UNCHECKED = ActionSet.of(DB_HASH, COMPACT, ENABLE_PROFILER, CHANGE_STREAM);

    private ShardAccess() {}

    static void check(CommandSpec spec, Needs needs) {
        if (needs.deployment().kind() != Deployment.Kind.SHARD
                || !needs.deployment().anyFrom(Release.V8_0)
                || spec.answer() == Answer.ACCOUNTS
                || needs.needed().stream().allMatch(need -> isUnchecked(need, needs))) {
            return;
        }
        needs.require(ISSUE_DIRECT_SHARD_OPERATIONS, Resource.CLUSTER);
    }

    private static boolean isUnchecked(Need need, Needs needs) {
        Resource resource = need.resource();
        String db = resource.onlyDatabase();
        return db == null
                || db.equals(Namespaces.ADMIN)
                || Namespaces.isReserved(db)
                || resource.collection().equals("system.profile")
                || UNCHECKED.contains(need.action())
                || (need.action() == FIND && needs.needed().contains(new Need(CHANGE_STREAM, resource)));
    }
}
