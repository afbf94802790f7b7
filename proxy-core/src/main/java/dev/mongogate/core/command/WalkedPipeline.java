package dev.mongogate.core.command;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.Resource;
import java.util.List;

/**
 * A pipeline as the walk that judges it has read it. Restrictions are worked out from this, so they are for the very stages
 * and collections that the privileges were.
 *
 * @param readsSource false if an outer pipeline feeds it, or its first stage makes its own input
 */
public record WalkedPipeline(Resource source, boolean readsSource, List<Step> steps) {
    /** A stage, and the pipelines and plain reads inside it, in their order. */
    public record Step(Field stage, List<WalkedPipeline> inner) {}
}
