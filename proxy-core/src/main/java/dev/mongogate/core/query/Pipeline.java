package dev.mongogate.core.query;

import dev.mongogate.core.command.WalkedPipeline;
import dev.mongogate.core.model.Resource;
import java.util.List;
import org.bson.BsonValue;

/**
 * The stages of an aggregation, or of a join in one.
 *
 * @param readsSource whether its first stage gets the documents of the source
 */
public record Pipeline(Resource source, boolean readsSource, List<Stage> stages) implements Part {
    public static Pipeline read(WalkedPipeline walked, Input in) {
        return new Pipeline(
                walked.source(),
                walked.readsSource(),
                walked.steps().stream().map(step -> Stage.read(step, in)).toList());
    }

    @Override
    public BsonValue write() {
        return new Part.Each(stages).write();
    }
}
