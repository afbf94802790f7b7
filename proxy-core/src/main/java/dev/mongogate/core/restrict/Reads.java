package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.query.Condition;
import dev.mongogate.core.query.Filter;
import dev.mongogate.core.query.Input;
import dev.mongogate.core.query.Options;
import dev.mongogate.core.query.Pipeline;
import dev.mongogate.core.query.Projection;
import dev.mongogate.core.query.Sort;
import dev.mongogate.core.query.Stage;
import dev.mongogate.core.query.Unsafe;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RowExpressions;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Restricts the commands that read, by changing their options. */
record Reads(Options command, Resource source, Caller caller, Facts facts) {
    private static final int FIRST_BATCH = 101;
    private static final List<String> KEPT_IN_A_PIPELINE = List.of("hint", "collation", "let", "allowDiskUse");
    private static final List<String> ONLY_OF_FIND =
            List.of("noCursorTimeout", "allowPartialResults", "tailable", "awaitData", "oplogReplay");
    private static final Set<String> KEEP_THE_SHAPE = Set.of("$match", "$sort", "$skip", "$limit", "$sample", "$unset");

    /**
     * Where {@code find} cannot say it, as when it returns the parent of a hidden field, a pipeline can. The command then has
     * one.
     */
    ReplyRules.Results find(AccessScope granted) {
        AccessScope scope = planned(granted);
        for (String key : List.of("returnKey", "showRecordId")) {
            if (command.flag(key)) {
                throw new Unsafe(key + " would show how documents are stored");
            }
        }
        Sort sort = command.get("sort", Sort.class);
        Projection wanted = Objects.requireNonNullElse(command.get("projection", Projection.class), Projection.ALL);
        Masking masking = new Masking(scope, source, facts);
        Filter given = command.filter("filter");
        boolean filtered = false;
        try {
            BsonDocument filter = wanted.items().keySet().stream().anyMatch(Filters::isPositional)
                    ? Filters.join(
                            rowsWithoutPosition(scope, given),
                            Filters.safe(given, masking).write())
                    : Filters.restricted(given, masking);
            if (sort != null) {
                command.put("sort", masking.sort(sort));
            }
            put("filter", filter);
            filtered = true;
            put(
                    "projection",
                    Projections.restricted(wanted, scope, facts.deployment()).write());
            return ReplyRules.Results.without(
                    wanted.keepsShape() ? scope.hidden() : scope.hidden().byNameOnly());
        } catch (Unsafe plainly) {
            String obstacle = whyNoPipeline(given, sort, wanted);
            if (obstacle == null) {
                return aggregate(asPipeline(given, sort, wanted));
            }
            // The gate can still mask what is only returned.
            if (filtered && !scope.hidden().masks().isEmpty() && Projections.canBeScreened(wanted, scope.hidden())) {
                return new ReplyRules.Results(scope.hidden(), true, null);
            }
            throw new Unsafe(plainly.getMessage() + "; that takes a pipeline, which cannot have " + obstacle);
        }
    }

    private BsonDocument rowsWithoutPosition(AccessScope scope, Filter given) {
        return Filters.withoutPosition(
                scope.query(), scope.rows().equalities(), () -> Planning.searchPrefix(given, source, facts));
    }

    private @Nullable String whyNoPipeline(Filter filter, @Nullable Sort sort, Projection wanted) {
        if (sort != null && sort.keys().stream().anyMatch(key -> Paths.hasPlace(key.path()))) {
            return "a sort by $natural or by a place in an array";
        }
        if (!Projections.fitsAStage(wanted, facts.deployment())) {
            return "this projection";
        }
        if (command.flag("singleBatch") && command.has("batchSize") && command.number("batchSize") == 0) {
            return "a single batch of size 0";
        }
        return hasNear(filter)
                ? "$near; use $geoNear"
                : ONLY_OF_FIND.stream().filter(command::flag).findFirst().orElse(null);
    }

    private static boolean hasNear(Filter filter) {
        return filter.any(clause -> clause.operand() instanceof Condition.Tests all
                && all.tests().stream().anyMatch(test -> test.operator().startsWith("$near")));
    }

    ReplyRules.Results count(AccessScope granted) {
        Masking masking = new Masking(planned(granted), source, facts);
        try {
            put("query", Filters.restricted(command.filter("query"), masking));
            return ReplyRules.Results.PLAIN;
        } catch (Unsafe plainly) {
            long skip = notNegative("skip");
            long limit = Math.abs(command.number("limit"));
            return summary(
                    new BsonDocument("n", new BsonInt32(0)),
                    Stream.of(
                            skip == 0 ? null : new Stage("$skip", Input.whole(skip)),
                            limit == 0 ? null : new Stage("$limit", Input.whole(limit)),
                            new Stage("$count", new BsonString("n"))));
        }
    }

    ReplyRules.Results distinct(AccessScope granted) {
        Masking masking = new Masking(planned(granted), source, facts);
        String key = command.text("key");
        try {
            BsonString masked = new BsonString(masking.path(key, "it returns"));
            put("query", Filters.restricted(command.filter("query"), masking));
            command.put("key", masked);
            return ReplyRules.Results.PLAIN;
        } catch (Unsafe plainly) {
            if (Paths.hasPlace(key)) {
                throw plainly;
            }
            return summary(new BsonDocument("values", new BsonArray()), distinctValues(key));
        }
    }

    /** As the command does, it takes apart one level of array at each step of the path. */
    private static Stream<Stage> distinctValues(String key) {
        List<Stage> stages = new ArrayList<>(List.of(new Stage("$project", BsonDocument.parse("{value: '$$ROOT'}"))));
        for (String name : Paths.split(key)) {
            BsonString value = new BsonString("$value");
            BsonValue next =
                    Terms.either(RowExpressions.isOf(value, "object"), new BsonString("$value." + name), Terms.REMOVE);
            stages.add(new Stage("$project", new BsonDocument("value", next)));
            stages.add(new Stage("$unwind", BsonDocument.parse("{path: '$value', preserveNullAndEmptyArrays: true}")));
        }
        stages.add(new Stage("$match", BsonDocument.parse("{value: {$exists: true}}")));
        stages.add(new Stage("$group", BsonDocument.parse("{_id: '$value'}")));
        stages.add(new Stage("$sort", BsonDocument.parse("{_id: 1}")));
        stages.add(new Stage("$group", BsonDocument.parse("{_id: null, values: {$push: '$_id'}}")));
        stages.add(new Stage("$project", BsonDocument.parse("{_id: 0}")));
        return Stream.concat(Stream.of(Pipelines.FENCE), stages.stream());
    }

    /** Makes the command a pipeline with at most one result, which is then its reply. */
    private ReplyRules.Results summary(BsonDocument ofNothing, Stream<@Nullable Stage> stages) {
        if (hasNear(command.filter("query"))) {
            throw new Unsafe("reading that field takes a pipeline, which cannot have $near; use $geoNear");
        }
        List<Stage> all = Stream.concat(Stream.of(new Stage("$match", command.filter("query"))), stages)
                .filter(Objects::nonNull)
                .toList();
        keepPipelineOptions(new Options());
        restrict(new Pipeline(source, true, all));
        return new ReplyRules.Results(Hidden.NONE, false, ofNothing);
    }

    ReplyRules.Results aggregate(Pipeline given) {
        AccessScope scope = restrict(given);

        boolean keepsShape = given.readsSource()
                && given.stages().stream()
                        .allMatch(stage -> KEEP_THE_SHAPE.contains(stage.name())
                                || (stage.spec() instanceof Projection projection && projection.keepsShape()));
        return ReplyRules.Results.without(keepsShape ? scope.hidden() : Hidden.NONE);
    }

    private AccessScope restrict(Pipeline given) {
        AccessScope scope = Objects.requireNonNullElse(caller.restriction(Action.FIND, source), AccessScope.FULL);
        Planning.checkHint(command, scope);
        command.put("pipeline", new Pipelines(command, caller, facts).ofCommand(given));
        return scope;
    }

    /** Naming the simple collation makes the plain query safe, even if the collection has just been given another. */
    private AccessScope planned(AccessScope scope) {
        Planning.checkHint(command, scope);
        Planning.pinCollation(command, scope);
        if (scope.query().equals(scope.plainQuery())
                || !(Planning.namesCollation(command)
                        ? Planning.namesSimpleCollation(command)
                        : facts.comparesSimply(source))) {
            return scope;
        }
        Planning.setSimpleCollation(command);
        return scope.underSimpleCollation();
    }

    private Pipeline asPipeline(Filter filter, @Nullable Sort sort, Projection projection) {
        long skip = notNegative("skip");
        long limit = notNegative("limit");
        Options cursor = new Options();
        if (command.flag("singleBatch")) {
            long batch = command.has("batchSize") ? notNegative("batchSize") : FIRST_BATCH;
            limit = limit == 0 ? batch : Math.min(limit, batch);
            // One more than there can be, so that the cursor ends with this batch.
            cursor.put("batchSize", Input.whole(Math.min(limit, Integer.MAX_VALUE) + 1));
        } else if (command.has("batchSize")) {
            cursor.put("batchSize", Input.whole(notNegative("batchSize")));
        }
        // A $meta leaves a find's other fields alone, where in a $project it would drop them.
        Map<String, Projection.Item> fields = new LinkedHashMap<>(projection.items());
        BsonDocument scores = new BsonDocument();
        projection.items().forEach((path, item) -> {
            if (item.kind() == Projection.Kind.METADATA) {
                scores.put(path, item.part().write());
                fields.remove(path);
            }
        });
        List<Stage> stages = Stream.of(
                        new Stage("$match", filter),
                        sort == null || sort.keys().isEmpty() ? null : new Stage("$sort", sort),
                        skip == 0 ? null : new Stage("$skip", Input.whole(skip)),
                        limit == 0 ? null : new Stage("$limit", Input.whole(limit)),
                        fields.isEmpty() ? null : new Stage("$project", new Projection(fields)),
                        scores.isEmpty() ? null : new Stage("$addFields", scores))
                .filter(Objects::nonNull)
                .toList();
        keepPipelineOptions(cursor);
        return new Pipeline(source, true, stages);
    }

    private void keepPipelineOptions(Options cursor) {
        Field hint = command.literal("hint");
        command.names().retainAll(KEPT_IN_A_PIPELINE);
        if (hint != null && hint.type() == Field.DOCUMENT && hint.document().first() == null) {
            command.remove("hint");
        }
        if (!Planning.namesCollation(command)) {
            command.remove("collation");
        }
        command.put("cursor", cursor);
    }

    private long notNegative(String key) {
        if (command.number(key) < 0) {
            throw ErrorCode.BAD_VALUE.error(key + " must be a number that is not negative");
        }
        return command.number(key);
    }

    private void put(String key, BsonDocument value) {
        if (!value.isEmpty()) {
            command.put(key, value);
        }
    }
}
