package dev.mongogate.core.restrict;

import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.Sight;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonValue;

/** Restricts the commands that read. Each changes the command's top-level fields, and nothing below them in place. */
record Reads(BsonDocument command, Resource source, Caller caller, Facts facts) {
    private static final int FIRST_BATCH = 101;
    private static final Set<String> PLAIN_FIND = Arguments.names("""
            find filter sort projection hint skip limit batchSize singleBatch collation let allowDiskUse noCursorTimeout
            allowPartialResults tailable awaitData oplogReplay returnKey showRecordId""");
    private static final Set<String> FIND_AS_PIPELINE = Arguments.names(
            "find filter sort projection hint skip limit batchSize singleBatch collation let allowDiskUse");
    private static final Set<String> COUNT = Arguments.names("count query limit skip hint collation fields");
    private static final Set<String> DISTINCT = Arguments.names("distinct key query hint collation");
    private static final Set<String> AGGREGATE =
            Arguments.names("aggregate pipeline cursor allowDiskUse bypassDocumentValidation collation hint let");

    /** Where {@code find} cannot say it, as when it returns the parent of a hidden field, a pipeline can. */
    void find(Sight granted) {
        check(PLAIN_FIND, granted);
        Sight sight = cheapest(granted);
        for (String key : List.of("returnKey", "showRecordId")) {
            if (Arguments.truthy(command.get(key))) {
                throw new Unsafe(key + " would show how documents are stored");
            }
        }
        BsonDocument sort = Arguments.document(command, "sort");
        Operators.check(sort);
        try {
            BsonDocument given = Arguments.document(command, "filter");
            BsonDocument wanted = Arguments.document(command, "projection");
            BsonDocument filter = !wanted.isEmpty() && wanted.keySet().stream().anyMatch(Filters::isPositional)
                    ? Filters.restrictedForPosition(given, sight)
                    : Filters.restricted(given, sight);
            BsonDocument projection = Projections.restricted(wanted, sight);
            put("sort", new Masking(sight).sort(sort));
            put("filter", filter);
            put("projection", projection);
        } catch (Unsafe plainly) {
            asPipeline(sort, plainly);
        }
    }

    void count(Sight granted) {
        check(COUNT, granted);
        Sight sight = cheapest(granted);
        put("query", Filters.restricted(Arguments.document(command, "query"), sight));
    }

    void distinct(Sight granted) {
        check(DISTINCT, granted);
        Sight sight = cheapest(granted);
        put("query", Filters.restricted(Arguments.document(command, "query"), sight));
        command.put("key", new BsonString(new Masking(sight).path(Documents.string(command, "key"), "it returns")));
    }

    void aggregate() {
        check(AGGREGATE, Objects.requireNonNullElse(caller.restriction(Action.FIND, source), Sight.FULL));
        pipeline(Arguments.documents(command.get("pipeline"), "pipeline"));
    }

    private void check(Set<String> options, Sight sight) {
        Arguments.allowOnly(command, options);
        Arguments.checkHint(command, sight);
        Arguments.pinCollation(command, sight);
        Operators.check(command.get("let"));
    }

    /** Naming the simple collation makes the plain query safe, even if the collection has just been given another. */
    private Sight cheapest(Sight sight) {
        BsonDocument collation = Arguments.document(command, "collation");
        if (sight.query().equals(sight.plainQuery())
                || !(collation.isEmpty() ? facts.comparesSimply(source) : collation.equals(Arguments.SIMPLE))) {
            return sight;
        }
        command.put("collation", Arguments.SIMPLE);
        return sight.underSimpleCollation();
    }

    private void asPipeline(BsonDocument sort, Unsafe plainly) {
        command.entrySet()
                .removeIf(
                        option -> !FIND_AS_PIPELINE.contains(option.getKey()) && !Arguments.truthy(option.getValue()));
        if (!FIND_AS_PIPELINE.containsAll(command.keySet())
                || sort.keySet().stream().anyMatch(Paths::hasPlace)) {
            throw plainly;
        }
        long skip = number("skip");
        long limit = number("limit");
        BsonDocument cursor = new BsonDocument();
        if (Arguments.truthy(command.get("singleBatch"))) {
            long batch = command.containsKey("batchSize") ? number("batchSize") : FIRST_BATCH;
            if (batch == 0) {
                throw plainly;
            }
            limit = limit == 0 ? batch : Math.min(limit, batch);
            // One more than there can be, so that the cursor ends with this batch.
            cursor.put("batchSize", new BsonInt64(Math.min(limit, Integer.MAX_VALUE) + 1));
        } else if (command.containsKey("batchSize")) {
            cursor.put("batchSize", new BsonInt64(number("batchSize")));
        }
        BsonDocument projection = Arguments.document(command, "projection");
        List<BsonDocument> stages = Stream.of(
                        new BsonDocument("$match", Arguments.document(command, "filter")),
                        sort.isEmpty() ? null : new BsonDocument("$sort", sort),
                        skip == 0 ? null : new BsonDocument("$skip", new BsonInt64(skip)),
                        limit == 0 ? null : new BsonDocument("$limit", new BsonInt64(limit)),
                        projection.isEmpty() ? null : Projections.asStage(projection, facts.deployment(), plainly))
                .filter(Objects::nonNull)
                .toList();
        BsonDocument kept = new BsonDocument("aggregate", command.get("find"));
        Stream.of("hint", "collation", "let", "allowDiskUse")
                .filter(key -> command.containsKey(key) && !new BsonDocument().equals(command.get(key)))
                .forEach(key -> kept.put(key, command.get(key)));
        command.clear();
        command.putAll(kept.append("cursor", cursor));
        pipeline(stages);
    }

    private void pipeline(List<BsonDocument> stages) {
        command.put(
                "pipeline",
                new BsonArray(new Pipelines(command, caller, facts.deployment()).restricted(source, stages)));
    }

    private long number(String key) {
        BsonValue value = command.get(key, BsonNull.VALUE);
        if (!value.isNull() && !(value.isNumber() && value.asNumber().longValue() >= 0)) {
            throw ErrorCode.BAD_VALUE.error(key + " must be a number that is not negative");
        }
        return value.isNull() ? 0 : value.asNumber().longValue();
    }

    private void put(String key, BsonDocument value) {
        if (!value.isEmpty()) {
            command.put(key, value);
        }
    }
}
