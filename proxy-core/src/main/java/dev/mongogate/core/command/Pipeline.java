package dev.mongogate.core.command;

import static dev.mongogate.core.model.Action.BYPASS_DOCUMENT_VALIDATION;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import org.jspecify.annotations.Nullable;

/** One pipeline being judged: what it reads from, and where its needs go. */
record Pipeline(Resource source, boolean bypassesValidation, boolean stored, Needs needs) {
    /** MongoDB's name for the source of {@code aggregate: 1}. */
    static final String NO_COLLECTION = "$cmd.aggregate";

    static void aggregate(Command command, Needs needs) {
        Resource source = command.first().isNumber()
                ? Namespaces.collection(command.db(), NO_COLLECTION)
                : Target.collection(command);
        new Pipeline(source, command.truthy("bypassDocumentValidation"), false, needs)
                .read(command.require("pipeline"));
        Queries.expressions(command.contents("pipeline"), needs);
        Queries.expressions(command.contents("let"), needs);
    }

    /** Judges stages that read the source, unless the first makes its own input. */
    void read(@Nullable Field stages) {
        Field first = stages == null ? null : stages.array().first();
        if (first == null || !Stages.makesOwnInput(stage(first))) {
            needs.requireRead(source);
        }
        if (stages != null) {
            pass(stages);
        }
    }

    /** Judges stages that are fed by an outer pipeline. */
    void pass(Field stages) {
        for (Field element : stages.array()) {
            Stages.apply(stage(element), this);
        }
    }

    Pipeline from(Resource other) {
        return new Pipeline(other, bypassesValidation, stored, needs);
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
