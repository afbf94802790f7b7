package dev.mongogate.core.query;

import dev.mongogate.core.bson.Field;

/** The commands and statements that the model has. A command's own name, its batches and its pipeline are read elsewhere. */
public final class Grammars {
    private static final Grammar COLLATION = new Grammar()
            .texts("locale caseFirst alternate maxVariable version")
            .flags("caseLevel numericOrdering normalization backwards")
            .numbers("strength");
    private static final Grammar CHOOSING =
            new Grammar().with("collation", COLLATION).literals("hint");
    private static final Grammar VARIABLES = new Grammar().with("let", Expression::readVariables);
    private static final Grammar UPDATING = new Grammar()
            .and(CHOOSING)
            .flags("upsert")
            .with("sort", Sort::read)
            .with("arrayFilters", Part.Each.of(Filter::readForElements));

    public static final Grammar FIND = new Grammar()
            .and(CHOOSING)
            .and(VARIABLES)
            .with("filter", Filter::read)
            .with("sort", Sort::read)
            .with("projection", Projection::read)
            .with("skip limit batchSize", Input::count)
            .flags(
                    "singleBatch allowDiskUse noCursorTimeout allowPartialResults tailable awaitData oplogReplay returnKey showRecordId");
    public static final Grammar COUNT = new Grammar()
            .and(CHOOSING)
            .with("query", Filter::read)
            .with("limit skip", Input::count)
            .with("fields", Projection::read);
    public static final Grammar DISTINCT =
            new Grammar().and(CHOOSING).with("query", Filter::read).texts("key");
    public static final Grammar AGGREGATE = new Grammar()
            .and(CHOOSING)
            .and(VARIABLES)
            .with("cursor", new Grammar().numbers("batchSize"))
            .flags("allowDiskUse bypassDocumentValidation");
    public static final Grammar GET_MORE = new Grammar().texts("collection").numbers("batchSize");
    public static final Grammar BATCH = new Grammar()
            .and(VARIABLES)
            .with("cursor", new Grammar().numbers("batchSize"))
            .flags("ordered bypassDocumentValidation bypassEmptyTsReplacement errorsOnly");
    public static final Grammar UPDATE = new Grammar()
            .and(UPDATING)
            .with("q", Filter::read)
            .with("u", Update::read)
            .with("c", Grammars::constants)
            .flags("multi");
    public static final Grammar DELETE =
            new Grammar().and(CHOOSING).with("q", Filter::read).numbers("limit");
    public static final Grammar FIND_AND_MODIFY = new Grammar()
            .and(UPDATING)
            .and(VARIABLES)
            .with("query", Filter::read)
            .with("update", Update::read)
            .with("fields", Projection::read)
            .flags("remove new bypassDocumentValidation bypassEmptyTsReplacement");
    public static final Grammar NAMESPACE = new Grammar().texts("ns");
    public static final Grammar BULK_INSERT = new Grammar().numbers("insert").literals("document");
    public static final Grammar BULK_UPDATE = new Grammar()
            .and(UPDATING)
            .numbers("update")
            .with("filter", Filter::read)
            .with("updateMods", Update::read)
            .with("constants", Grammars::constants)
            .flags("multi");
    public static final Grammar BULK_DELETE = new Grammar()
            .and(CHOOSING)
            .numbers("delete")
            .with("filter", Filter::read)
            .flags("multi");
    public static final Grammar CREATE = new Grammar()
            .flags("capped")
            .with("changeStreamPreAndPostImages", new Grammar().flags("enabled"))
            .with("idIndex", new Grammar().literals("key").texts("name ns").numbers("v"));
    public static final Grammar CREATE_INDEXES =
            new Grammar().literals("commitQuorum").flags("ignoreUnknownIndexOptions");
    public static final Grammar PLAIN_INDEX = new Grammar()
            .literals("key")
            .texts("name ns")
            .flags("background sparse unique")
            .numbers("v");

    static final Grammar PUSH = new Grammar().literals("$each $sort").numbers("$position $slice");

    private Grammars() {}

    /** Variables whose values are data. */
    private static Part constants(Field field, Input in) {
        Options constants = new Options();
        for (Field each : in.fields(field.document())) {
            Expression.requireOwnName(each.name());
            constants.put(each.name(), Input.literal(each, in));
        }
        return constants;
    }
}
