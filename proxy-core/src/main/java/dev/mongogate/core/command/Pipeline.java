package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.BYPASS_DOCUMENT_VALIDATION;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One pipeline being judged: what it reads from, and where its needs go.
 *
 * @param walked where to note what is read; null if nobody will ask
 */
record Pipeline(
        Resource source,
        boolean bypassesValidation,
        boolean stored,
        Needs needs,
        @Nullable List<WalkedPipeline> walked) {
    /** MongoDB's name for the source of {@code aggregate: 1}. */
    static final String NO_COLLECTION = "$cmd.aggregate";

    Pipeline(Resource source, boolean bypassesValidation, boolean stored, Needs needs) {
        this(source, bypassesValidation, stored, needs, null);
    }

    static void aggregate(Command command, Needs needs) {
        Resource source = command.first().isNumber()
                ? Namespaces.collection(command.db(), NO_COLLECTION)
                : Target.collection(command);
        new Pipeline(
                        source,
                        command.truthy("bypassDocumentValidation"),
                        false,
                        needs,
                        needs.caller().hasExtendedRules() ? needs.change().pipelines() : null)
                .read(command.require("pipeline"));
        Queries.expressions(command.contents("pipeline"), needs);
        Queries.expressions(command.contents("let"), needs);
    }

    /** Judges stages that read the source, unless the first makes its own input. */
    void read(@Nullable Field stages) {
        Field first = stages == null ? null : stages.array().first();
        boolean readsSource = first == null || !Stages.makesOwnInput(stage(first));
        if (readsSource) {
            needs.requireRead(source);
        }
        walk(stages, readsSource);
    }

    /** Judges stages that are fed by an outer pipeline. */
    void pass(Field stages) {
        walk(stages, false);
    }

    private void walk(@Nullable Field stages, boolean readsSource) {
        List<WalkedPipeline.Step> steps = new ArrayList<>(0);
        for (Field element : stages == null ? List.<Field>of() : stages.array()) {
            if (walked == null) {
                Stages.apply(stage(element), this);
            } else {
                WalkedPipeline.Step step = new WalkedPipeline.Step(stage(element), new ArrayList<>(0));
                steps.add(step);
                Stages.apply(step.stage(), new Pipeline(source, bypassesValidation, stored, needs, step.inner()));
            }
        }
        if (walked != null) {
            walked.add(new WalkedPipeline(source, readsSource, steps));
        }
    }

    Pipeline from(Resource other) {
        return new Pipeline(other, bypassesValidation, stored, needs, walked);
    }

    boolean hasCollection() {
        return !source.collection().equals(NO_COLLECTION);
    }

    boolean isOnAdmin() {
        return source.db().equals(Namespaces.ADMIN);
    }

    void write(Resource target, Action... actions) {
        needs.require(target, actions);
        if (bypassesValidation) {
            needs.require(BYPASS_DOCUMENT_VALIDATION, target);
        }
    }

    /** Holds a stage to the caller's own. A view is read by others later, so there it takes the full privilege. */
    void ownOr(Action forEveryone) {
        if (stored || !needs.caller().isLoggedIn()) {
            needs.require(forEveryone, Resource.CLUSTER);
        }
    }

    /** Notes a stage that lists what users are doing. */
    void lists(Field stage, Changes.Listing.Kind kind) {
        if (kind != Changes.Listing.Kind.ALL_OPERATIONS && !stored) {
            needs.narrowByRequest();
        }
        needs.change()
                .listings()
                .add(new Changes.Listing(requireNonNull(stage.parent().holder()), kind));
    }

    private static Field stage(Field element) {
        Field stage = element.document().first();
        if (stage == null || stage.next() != null) {
            throw new MalformedMessage(ErrorCode.FAILED_TO_PARSE, "a pipeline stage must have exactly one field");
        }
        return stage;
    }
}
