package dev.mongogate.core.restrict;

import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.Sight;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonNumber;
import org.bson.BsonValue;

/** Keeps the hidden fields out of what {@code find} and {@code findAndModify} return. */
final class Projections {
    private Projections() {}

    /** Whichever kind it is taken for, it is given a field that only that kind can have. A server then agrees, or fails. */
    static BsonDocument restricted(BsonDocument projection, Sight sight) {
        Operators.check(projection);
        if (sight.hidden().isEmpty()) {
            return projection;
        }
        if (projection.isEmpty()) {
            return sight.hidden().exclusion("");
        }
        BsonDocument flat = flattened(projection);
        return isInclusion(flat) ? inclusion(flat, sight) : exclusion(flat, sight.hidden());
    }

    /** The same as a stage, if a pipeline reads it alike. */
    static BsonDocument asStage(BsonDocument projection, Deployment deployment, Unsafe otherwise) {
        flattened(projection).forEach((path, value) -> {
            boolean olderMeaning = !isFlag(value) && !deployment.allFrom(Release.V4_4);
            if (path.endsWith(".$")
                    || olderMeaning
                    || isOperator(value, "$slice")
                    || isOperator(value, "$elemMatch")
                    || isOperator(value, "$meta")) {
                throw otherwise;
            }
        });
        return new BsonDocument("$project", projection);
    }

    private static BsonDocument inclusion(BsonDocument flat, Sight sight) {
        Masking masking = new Masking(sight);
        BsonDocument masked = new BsonDocument();
        flat.forEach((path, value) -> {
            boolean computed = !isFlag(value) && !isOperator(value, "$slice") && !isOperator(value, "$elemMatch");
            if (computed && masking.relation(path) != Paths.Relation.APART) {
                throw Unsafe.holdsHidden("it computes", path);
            }
            masked.put(
                    masking.path(path, "it returns"),
                    isOperator(value, "$elemMatch") ? value : masking.expression(value));
        });
        return masked.append(Hidden.ABSENT, new BsonInt32(1));
    }

    private static BsonDocument exclusion(BsonDocument flat, Hidden hidden) {
        BsonDocument masked = new BsonDocument();
        flat.forEach((path, value) -> {
            Paths.Relation relation = hidden.relation(path);
            boolean excluded = isFlag(value) && !Arguments.truthy(value);
            if (relation != Paths.Relation.APART && !excluded) {
                throw Unsafe.holdsHidden("it projects", path);
            }
            if (hidden.paths().stream().noneMatch(each -> path.equals(each) || path.startsWith(each + "."))) {
                masked.put(path, value);
            }
        });
        hidden.exclusion("").forEach((path, zero) -> {
            if (flat.keySet().stream().noneMatch(parent -> path.startsWith(parent + "."))) {
                masked.put(path, zero);
            }
        });
        return masked;
    }

    private static boolean isInclusion(BsonDocument flat) {
        boolean excludes = flat.entrySet().stream()
                .anyMatch(entry -> !entry.getKey().equals("_id")
                        && isFlag(entry.getValue())
                        && !Arguments.truthy(entry.getValue()));
        return !excludes
                && flat.values().stream()
                        .anyMatch(value -> (!isFlag(value) || Arguments.truthy(value))
                                && !isOperator(value, "$slice")
                                && !isOperator(value, "$meta"));
    }

    /** {@code {a: {b: 1}}} is {@code {"a.b": 1}}. */
    private static BsonDocument flattened(BsonDocument projection) {
        BsonDocument flat = new BsonDocument();
        projection.forEach((key, value) -> {
            boolean nested = value instanceof BsonDocument inner && !inner.isEmpty() && !Masking.isOperators(inner);
            (nested ? flattened(value.asDocument()) : new BsonDocument("", value)).forEach((rest, leaf) -> {
                if (flat.put(nested ? key + "." + rest : key, leaf) != null) {
                    throw new Unsafe("the projection names " + Unsafe.quoted(key) + " twice");
                }
            });
        });
        return flat;
    }

    private static boolean isFlag(BsonValue value) {
        return value.isBoolean() || value instanceof BsonNumber;
    }

    private static boolean isOperator(BsonValue value, String name) {
        return value instanceof BsonDocument operator && operator.containsKey(name);
    }
}
