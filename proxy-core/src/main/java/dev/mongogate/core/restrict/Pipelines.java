package dev.mongogate.core.restrict;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RowQueries;
import dev.mongogate.core.rows.Sight;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * Restricts each pipeline that reads a restricted collection, at any depth. It begins with the row filter; then the hidden
 * fields go, and then comes a stage that no expression is moved ahead of. The client's stages follow, and see only what
 * they may. Those at the start that are safe on stored documents go ahead of all that, to use the indexes.
 *
 * @param command where the collation stands, which holds for every join
 */
record Pipelines(BsonDocument command, Caller caller, Deployment deployment) {
    private static final BsonDocument FENCE = new BsonDocument("$redact", new BsonString("$$KEEP"));
    private static final Set<String> PLAIN_STAGES = Arguments.names("""
            $match $sort $skip $limit $project $addFields $set $unset $group $count $sortByCount $bucket $bucketAuto $unwind $sample
            $redact $replaceRoot $replaceWith $setWindowFields $densify $fill $documents $geoNear""");
    private static final Set<String> JOIN_OPTIONS = Arguments.names("from as let pipeline localField foreignField");
    private static final Set<String> GRAPH_OPTIONS = Arguments.names(
            "from as startWith connectFromField connectToField maxDepth depthField restrictSearchWithMatch");
    private static final String LOCAL = "mongogateLocal";

    List<BsonDocument> restricted(Resource source, List<BsonDocument> given) {
        return restricted(source, given, false);
    }

    /** @param nested whether it is a join's or a union's, to whose end a server may move a filter that follows that stage */
    private List<BsonDocument> restricted(Resource source, List<BsonDocument> given, boolean nested) {
        Sight sight = given.isEmpty() || !name(given.get(0)).equals("$documents") ? sightOf(source) : null;
        List<BsonDocument> stages = inner(source, given);
        return sight == null ? stages : confined(stages, sight, nested);
    }

    private @Nullable Sight sightOf(Resource collection) {
        Sight sight = caller.restriction(Action.FIND, collection);
        if (sight != null) {
            Arguments.pinCollation(command, sight);
        }
        return sight;
    }

    private List<BsonDocument> inner(Resource source, List<BsonDocument> stages) {
        List<BsonDocument> result = new ArrayList<>();
        for (BsonDocument stage : stages) {
            String name = name(stage);
            BsonValue spec = requireNonNull(stage.get(name));
            switch (name) {
                case "$lookup" -> result.add(new BsonDocument(name, join(source, Arguments.document(spec, name))));
                case "$unionWith" -> result.add(new BsonDocument(name, union(source, spec)));
                case "$graphLookup" -> graph(source, Arguments.document(spec, name), result);
                case "$facet" -> {
                    BsonDocument facets = new BsonDocument();
                    Arguments.document(spec, name)
                            .forEach((key, each) ->
                                    facets.put(key, new BsonArray(inner(source, Arguments.documents(each, key)))));
                    result.add(new BsonDocument(name, facets));
                }
                case "$out", "$merge" -> {
                    if (spec instanceof BsonDocument options && options.get("whenMatched") instanceof BsonArray steps) {
                        inner(source, Arguments.documents(steps, name));
                        Operators.check(options.get("let"));
                    }
                    result.add(stage);
                }
                default -> {
                    if (!PLAIN_STAGES.contains(name)) {
                        throw new Unsafe("the stage " + CommandError.excerpt(name) + " is not allowed");
                    }
                    Operators.check(spec);
                    result.add(stage);
                }
            }
        }
        return result;
    }

    private static List<BsonDocument> confined(List<BsonDocument> stages, Sight sight, boolean nested) {
        Deque<BsonDocument> rest = new ArrayDeque<>(stages);
        List<BsonDocument> result = new ArrayList<>();
        if (!rest.isEmpty() && name(rest.getFirst()).equals("$geoNear")) {
            result.add(geoNear(Arguments.document(rest.removeFirst(), "$geoNear"), sight));
        } else {
            leading(rest, sight, result);
        }
        List<BsonDocument> hiding = hiding(sight.hidden(), "");
        for (BsonDocument own : Stream.concat(hiding.stream(), Stream.of(FENCE)).toList()) {
            if (own.equals(rest.peekFirst())) {
                rest.removeFirst();
            }
        }
        // Only a filter is ever moved or merged forward, and a last $group or $count has none after it.
        boolean counts = rest.size() == 1 && List.of("$group", "$count").contains(name(rest.getFirst()));
        result.addAll(hiding);
        // It comes last, since 5.0.3 moves an expression on the whole document ahead of the stages that hide.
        if (nested || (!rest.isEmpty() && !counts)) {
            result.add(FENCE);
        }
        result.addAll(rest);
        return result;
    }

    /**
     * A server moves a filter on {@code ship.0.street} ahead of a stage that removes {@code ship.street}, taking them for
     * different fields. So each parent is then computed anew, as itself, which nothing that reads it can be moved ahead of.
     */
    private static List<BsonDocument> hiding(Hidden hidden, String prefix) {
        BsonDocument exclusion = hidden.exclusion(prefix);
        BsonDocument parents = new BsonDocument();
        exclusion.keySet().stream()
                .filter(path -> path.contains("."))
                .map(path -> Paths.split(path)[0])
                .forEach(parent -> parents.put(
                        parent,
                        RowQueries.call("$ifNull", new BsonString("$" + parent), new BsonString("$" + parent))));
        return Stream.of(new BsonDocument("$project", exclusion), new BsonDocument("$addFields", parents))
                .filter(stage -> !Arguments.document(stage, name(stage)).isEmpty())
                .toList();
    }

    /** Takes the filters, and then the sorts, skips and limits, that may run on stored documents. */
    private static void leading(Deque<BsonDocument> rest, Sight sight, List<BsonDocument> result) {
        Masking masking = new Masking(sight);
        BsonDocument early = new BsonDocument();
        BsonDocument late = new BsonDocument();
        while (late.isEmpty() && !rest.isEmpty() && name(rest.getFirst()).equals("$match")) {
            BsonDocument safe = new BsonDocument();
            Filters.withoutRows(Arguments.document(rest.removeFirst(), "$match"), sight)
                    .forEach((key, value) -> {
                        BsonDocument masked = attempt(() -> masking.filter(new BsonDocument(key, value)));
                        if (masked == null && key.equals("$text")) {
                            throw new Unsafe("$text could look at a hidden field");
                        }
                        boolean mayLead = masked != null
                                && Filters.cannotFail(masked)
                                && Collections.disjoint(masked.keySet(), safe.keySet());
                        (mayLead ? safe : late).putAll(mayLead ? masked : new BsonDocument(key, value));
                    });
            early = Filters.join(early, safe);
        }
        BsonDocument filter = Filters.join(sight.query(), early);
        if (!filter.isEmpty()) {
            result.add(new BsonDocument("$match", filter));
        }
        if (!late.isEmpty()) {
            rest.addFirst(new BsonDocument("$match", late));
        }
        while (!rest.isEmpty() && List.of("$sort", "$skip", "$limit").contains(name(rest.getFirst()))) {
            BsonDocument stage = rest.getFirst();
            BsonDocument masked = name(stage).equals("$sort")
                    ? attempt(() -> new BsonDocument("$sort", masking.sort(Arguments.document(stage, "$sort"))))
                    : stage;
            if (masked == null) {
                return;
            }
            rest.removeFirst();
            result.add(masked);
        }
    }

    private static BsonDocument geoNear(BsonDocument given, Sight sight) {
        if (sight.hidesFields()
                && !(given.get("key") instanceof BsonString key
                        && new Masking(sight).relation(key.getValue()) == Paths.Relation.APART)) {
            throw new Unsafe("$geoNear could choose the index of a hidden field, unless its key names a visible one");
        }
        return new BsonDocument(
                "$geoNear", copy(given).append("query", Filters.restricted(Arguments.document(given, "query"), sight)));
    }

    private BsonDocument join(Resource source, BsonDocument given) {
        Arguments.allowOnly(given, JOIN_OPTIONS);
        Operators.check(given.get("let"));
        Resource foreign = named(source, given, "from");
        Sight sight = sightOf(foreign);
        if (sight == null && !given.containsKey("pipeline")) {
            return given;
        }
        BsonDocument spec = copy(given);
        List<BsonDocument> stages =
                new ArrayList<>(Arguments.documents(given.get("pipeline", new BsonArray()), "pipeline"));
        // 5.0.3 crashes if any stage stands before it, as the gate's would. 4.2 and 6.0 do not.
        if (sight != null
                && deployment.anyFrom(Release.V4_4)
                && !deployment.allFrom(Release.V6_0)
                && stages.stream().anyMatch(stage -> stage.containsKey("$facet"))) {
            throw new Unsafe("from 4.4 to 5.x, a $facet in a join's pipeline could crash the server");
        }
        if (sight != null && given.containsKey("foreignField")) {
            String field = Documents.string(given, "foreignField");
            if (deployment.isKnown() && !deployment.allFrom(Release.V5_0)) {
                stages.add(0, byExpression(spec, field));
            } else {
                spec.put("foreignField", new BsonString(new Masking(sight).path(field, "it joins on")));
            }
        }
        return spec.append("pipeline", new BsonArray(restricted(foreign, stages, true)));
    }

    /** Before 5.0 a join has either fields or a pipeline. For plain fields, an expression can match arrays and nulls as they do. */
    private static BsonDocument byExpression(BsonDocument spec, String foreignField) {
        String localField = Documents.string(spec, "localField");
        if (spec.containsKey("pipeline") || spec.containsKey("let") || !(localField + foreignField).matches("[^.$]+")) {
            throw new Unsafe(
                    "before 5.0, a join by dotted fields cannot take the row filter; write it with a pipeline");
        }
        spec.keySet().removeAll(List.of("localField", "foreignField"));
        spec.put("let", new BsonDocument(LOCAL, new BsonString("$" + localField)));
        BsonValue local = new BsonString("$$" + LOCAL);
        BsonValue foreign = new BsonString("$" + foreignField);
        UnaryOperator<BsonValue> alone =
                value -> new BsonArray(List.of(RowQueries.call("$ifNull", value, BsonNull.VALUE)));
        BsonValue locals = RowQueries.call(
                "$cond",
                RowQueries.call("$isArray", local),
                RowQueries.call(
                        "$cond", RowQueries.call("$ne", local, new BsonArray()), local, alone.apply(BsonNull.VALUE)),
                alone.apply(local));
        BsonValue foreigners = RowQueries.call(
                "$cond",
                RowQueries.call("$isArray", foreign),
                RowQueries.call("$concatArrays", foreign, alone.apply(foreign)),
                alone.apply(foreign));
        return new BsonDocument(
                "$match",
                new BsonDocument(
                        "$expr", RowQueries.call("$size", RowQueries.call("$setIntersection", locals, foreigners))));
    }

    private BsonDocument union(Resource source, BsonValue given) {
        BsonDocument spec =
                given.isString() ? new BsonDocument("coll", given) : copy(Arguments.document(given, "$unionWith"));
        Arguments.allowOnly(spec, Set.of("coll", "pipeline"));
        List<BsonDocument> stages = Arguments.documents(spec.get("pipeline", new BsonArray()), "pipeline");
        return spec.append("pipeline", new BsonArray(restricted(named(source, spec, "coll"), stages, true)));
    }

    /** The search has no pipeline, so the hidden fields are taken out of what it found. */
    private void graph(Resource source, BsonDocument given, List<BsonDocument> result) {
        Arguments.allowOnly(given, GRAPH_OPTIONS);
        Operators.check(given);
        Sight sight = sightOf(named(source, given, "from"));
        BsonDocument spec = copy(given);
        result.add(new BsonDocument("$graphLookup", spec));
        if (sight == null) {
            return;
        }
        spec.put(
                "restrictSearchWithMatch",
                Filters.restricted(Arguments.document(given, "restrictSearchWithMatch"), sight));
        Masking masking = new Masking(sight);
        for (String key : List.of("connectFromField", "connectToField")) {
            spec.put(key, new BsonString(masking.path(Documents.string(given, key), "it searches by")));
        }
        if (given.containsKey("depthField")
                && masking.relation(Documents.string(given, "depthField")) != Paths.Relation.APART) {
            throw Unsafe.holdsHidden("it puts the depth in", Documents.string(given, "depthField"));
        }
        if (!sight.hidden().isEmpty()) {
            result.addAll(hiding(sight.hidden(), Documents.string(given, "as") + "."));
            result.add(FENCE);
        }
    }

    private static Resource named(Resource source, BsonDocument spec, String key) {
        if (spec.containsKey(key) && !spec.isString(key)) {
            throw new Unsafe("a join names its collection other than by a string");
        }
        return Namespaces.collection(source.db(), Documents.string(spec, key, "$cmd.aggregate"));
    }

    private static String name(BsonDocument stage) {
        if (stage.size() != 1) {
            throw ErrorCode.FAILED_TO_PARSE.error("a pipeline stage must have exactly one field");
        }
        return stage.getFirstKey();
    }

    private static BsonDocument copy(BsonDocument document) {
        BsonDocument copy = new BsonDocument();
        copy.putAll(document);
        return copy;
    }

    /** Null if it is not safe on stored documents. */
    private static @Nullable BsonDocument attempt(Supplier<BsonDocument> masking) {
        try {
            return masking.get();
        } catch (Unsafe e) {
            return null;
        }
    }
}
