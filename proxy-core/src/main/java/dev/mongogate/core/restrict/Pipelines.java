package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.BsonOutput;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.query.Expression;
import dev.mongogate.core.query.Filter;
import dev.mongogate.core.query.Options;
import dev.mongogate.core.query.Part;
import dev.mongogate.core.query.Pipeline;
import dev.mongogate.core.query.Sort;
import dev.mongogate.core.query.Stage;
import dev.mongogate.core.query.Unsafe;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Paths;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/**
 * Restricts each pipeline that reads a restricted collection, at any depth. It begins with the row filter; then the hidden
 * fields go, and then comes a fence, which no expression is moved ahead of. The client's stages follow, and see only what
 * they may. Those at the start that are safe on stored documents go ahead of all that, to use the indexes.
 *
 * @param command where the collation stands, which holds for every join
 */
record Pipelines(Options command, Caller caller, Facts facts) {
    static final Stage FENCE = new Stage("$redact", new BsonString("$$KEEP"));

    /** It keeps a search's score, which the other loses. A server may move it ahead of the stages that hide, so it is for rows alone. */
    private static final Stage FENCE_FOR_SCORES = new Stage("$limit", new BsonInt64(1L << 62));

    /** It keeps the score too, and stays behind the stages that hide. It costs more, since it makes each document anew. */
    private static final Stage FENCE_AFTER_HIDING =
            new Stage("$replaceRoot", BsonDocument.parse("{newRoot: {$mergeObjects: ['$$ROOT']}}"));

    Pipeline ofCommand(Pipeline given) {
        List<Stage> all = given.stages();
        AccessScope scope = all.isEmpty() || !all.get(0).is(ChangeStreams.STAGE)
                ? null
                : caller.restriction(Action.CHANGE_STREAM, given.source());
        if (scope == null) {
            return restricted(given, false);
        }
        List<Stage> stages = new ChangeStreams(command, given.source(), scope, facts, Masks.of(caller, facts))
                .stages((Options) all.get(0).spec());
        all.subList(1, all.size()).forEach(stage -> restrictInside(stage, stages));
        return new Pipeline(given.source(), false, stages);
    }

    /** @param nested whether it is a join's or a union's, to whose end a server may move a filter that follows that stage */
    private Pipeline restricted(Pipeline given, boolean nested) {
        AccessScope scope = scopeOf(given);
        List<Stage> stages = new ArrayList<>();
        given.stages().forEach(stage -> restrictInside(stage, stages));
        return new Pipeline(
                given.source(),
                given.readsSource(),
                scope == null ? stages : confined(stages, new Masking(scope, given.source(), facts), nested));
    }

    private @Nullable AccessScope scopeOf(Pipeline pipeline) {
        AccessScope scope = pipeline.readsSource() ? caller.restriction(Action.FIND, pipeline.source()) : null;
        if (scope != null) {
            Planning.pinCollation(command, scope);
        }
        return scope;
    }

    private void restrictInside(Stage stage, List<Stage> result) {
        if (stage.is(ChangeStreams.STAGE)) {
            throw new Unsafe("a change stream must be the first stage, and watch one collection");
        }
        result.add(stage);
        if (!(stage.spec() instanceof Options spec)) {
            return;
        }
        Pipeline joined = stage.joined();
        if (joined == null) {
            for (String name : List.copyOf(spec.names())) {
                if (spec.require(name, Part.class) instanceof Pipeline inner) {
                    spec.put(name, restricted(inner, false));
                }
            }
        } else if (stage.is("$graphLookup")) {
            graph(spec, scopeOf(joined), result);
        } else {
            join(stage, spec, joined);
        }
    }

    private List<Stage> confined(List<Stage> stages, Masking masking, boolean nested) {
        AccessScope scope = masking.scope();
        Deque<Stage> rest = new ArrayDeque<>(stages);
        List<Stage> result = new ArrayList<>();
        boolean near = !rest.isEmpty() && rest.getFirst().is("$geoNear");
        boolean scored =
                near || (!rest.isEmpty() && rest.getFirst().spec() instanceof Filter first && Filters.hasSearch(first));
        List<String> added = new ArrayList<>();
        if (near) {
            Options spec = (Options) rest.getFirst().spec();
            Stream.of("distanceField", "includeLocs")
                    .filter(spec::has)
                    .map(spec::text)
                    .filter(path -> scope.hidden().relation(path) == Paths.Relation.INSIDE)
                    .forEach(added::add);
            result.add(geoNear(rest.removeFirst(), scope));
        } else {
            leadingFilters(rest, masking, result);
            leadingOrder(rest, masking, result);
        }
        List<Stage> hiding = new Hiding(scope.hidden(), Masks.of(caller, facts)).stages(List.of(""), added);
        Stage fence = !scored ? FENCE : hiding.isEmpty() ? FENCE_FOR_SCORES : FENCE_AFTER_HIDING;
        // Those that a gate has put there before.
        for (Stage own : Stream.concat(hiding.stream(), Stream.of(fence)).toList()) {
            if (!rest.isEmpty() && isSame(rest.getFirst(), own)) {
                rest.removeFirst();
            }
        }
        result.addAll(hiding);
        // It comes last, since 5.0.3 moves an expression on the whole document ahead of the stages that hide.
        if (nested || !(rest.isEmpty() || onlyCounts(rest, hiding.isEmpty()))) {
            result.add(fence);
        }
        result.addAll(rest);
        return result;
    }

    /** A last $group or $count has no filter after it to move. A time series answers a group from its buckets' own figures, though. */
    private static boolean onlyCounts(Deque<Stage> rest, boolean allFieldsVisible) {
        Stage last = rest.getFirst();
        return rest.size() == 1
                && (last.is("$count")
                        || (last.is("$group")
                                && (allFieldsVisible
                                        || !((Expression) last.spec())
                                                .any(each -> each instanceof Expression.Reference
                                                        || (each instanceof Expression.Call call
                                                                && !call.operator()
                                                                        .equals("$sum"))))));
    }

    private static boolean isSame(Stage given, Stage own) {
        return given.is(own.name()) && BsonOutput.alike(given.write(), own.write());
    }

    /** Takes the clauses of the first filters that may run on stored documents. A text search cannot wait, and is guarded instead. */
    private static void leadingFilters(Deque<Stage> rest, Masking masking, List<Stage> result) {
        AccessScope scope = masking.scope();
        BsonDocument early = new BsonDocument();
        List<Filter.Clause> late = new ArrayList<>();
        int all = rest.size();
        // A server refuses a search in any stage but the first, and is left to.
        while (late.isEmpty()
                && !rest.isEmpty()
                && rest.getFirst().spec() instanceof Filter given
                && (rest.size() == all || !Filters.hasSearch(given))) {
            rest.removeFirst();
            BsonDocument safe = new BsonDocument();
            for (Filter.Clause clause : Filters.withoutRows(given, scope).clauses()) {
                Filter alone = new Filter(List.of(clause));
                Filter masked = Filters.hasSearch(alone)
                        ? Filters.safe(alone, masking)
                        : Filters.canFail(alone) ? null : attempt(() -> masking.filter(alone));
                if (masked == null || safe.containsKey(masked.clauses().get(0).key())) {
                    late.add(clause);
                } else {
                    safe.putAll(masked.write());
                }
            }
            early = Filters.join(early, safe);
        }
        BsonDocument filter = Filters.join(scope.query(), early);
        if (!filter.isEmpty()) {
            result.add(new Stage("$match", filter));
        }
        if (!late.isEmpty()) {
            rest.addFirst(new Stage("$match", new Filter(late)));
        }
    }

    /** Takes the sorts, skips and limits that may run on stored documents. */
    private static void leadingOrder(Deque<Stage> rest, Masking masking, List<Stage> result) {
        while (!rest.isEmpty()
                && List.of("$sort", "$skip", "$limit").contains(rest.getFirst().name())) {
            Stage stage = rest.getFirst();
            Stage masked =
                    stage.spec() instanceof Sort sort ? attempt(() -> new Stage("$sort", masking.sort(sort))) : stage;
            // A server fails if stages that hide stand between a sort by the score and the score's projection.
            boolean byScore = stage.spec() instanceof Sort sort
                    && masking.scope().hidesFields()
                    && sort.keys().stream().anyMatch(key -> key.order() instanceof Expression);
            if (masked == null || byScore || isSame(stage, FENCE_FOR_SCORES)) {
                return;
            }
            rest.removeFirst();
            result.add(masked);
        }
    }

    private static Stage geoNear(Stage stage, AccessScope scope) {
        Options spec = (Options) stage.spec();
        Masking masking = new Masking(scope);
        if (scope.hidesFields() && !(spec.has("key") && masking.relation(spec.text("key")) == Paths.Relation.APART)) {
            throw new Unsafe("$geoNear could choose the index of a hidden field, unless its key names a visible one");
        }
        spec.put("query", Filters.restricted(spec.filter("query"), masking));
        return stage;
    }

    private void join(Stage stage, Options spec, Pipeline joined) {
        Deployment deployment = facts.deployment();
        AccessScope scope = scopeOf(joined);
        if (scope == null && !spec.has("pipeline")) {
            return;
        }
        List<Stage> stages = new ArrayList<>(joined.stages());
        // 5.0.3 crashes if any stage stands before it, as the gate's would. 4.2 and 6.0 do not.
        if (scope != null
                && stage.is("$lookup")
                && deployment.anyFrom(Release.V4_4)
                && !deployment.allFrom(Release.V6_0)
                && stages.stream().anyMatch(each -> each.is("$facet"))) {
            throw new Unsafe("from 4.4 to 5.x, a $facet in a join's pipeline could crash the server");
        }
        if (scope != null && spec.has("foreignField")) {
            // The server would match a masked field as it is stored.
            boolean masked = scope.hidden().relation(spec.text("foreignField")) == Paths.Relation.MASKED;
            if (masked && !Joins.canBeWritten(spec)) {
                throw Unsafe.isMasked("it joins, by a dotted path or with a pipeline, on", spec.text("foreignField"));
            }
            if (masked || (deployment.isKnown() && !deployment.allFrom(Release.V5_0))) {
                stages.add(0, Joins.byExpression(spec));
            } else {
                spec.put(
                        "foreignField",
                        new BsonString(new Masking(scope).path(spec.text("foreignField"), "it joins on")));
            }
        }
        spec.put("pipeline", restricted(new Pipeline(joined.source(), joined.readsSource(), stages), true));
    }

    /** The search has no pipeline, so the hidden fields are taken out of what it found. */
    private void graph(Options spec, @Nullable AccessScope scope, List<Stage> result) {
        if (scope == null) {
            return;
        }
        Masking masking = new Masking(scope);
        spec.put("restrictSearchWithMatch", Filters.restricted(spec.filter("restrictSearchWithMatch"), masking));
        for (String key : List.of("connectFromField", "connectToField")) {
            spec.put(key, new BsonString(masking.path(spec.text(key), "it searches by")));
        }
        if (spec.has("depthField") && masking.relation(spec.text("depthField")) != Paths.Relation.APART) {
            throw Unsafe.holdsHidden("it puts the depth in", spec.text("depthField"));
        }
        if (scope.hidden().shown() != null) {
            throw new Unsafe("$graphLookup cannot be held to a list of shown fields");
        }
        if (!scope.hidden().isEmpty()) {
            result.addAll(new Hiding(scope.hidden(), Masks.of(caller, facts))
                    .stages(List.of(spec.text("as") + "."), List.of()));
            result.add(FENCE);
        }
    }

    /** Null if it is not safe on stored documents. */
    private static <T> @Nullable T attempt(Supplier<T> masking) {
        try {
            return masking.get();
        } catch (Unsafe e) {
            return null;
        }
    }
}
