package dev.mongogate.server.rewrite;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.OnRows;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.server.wire.Edits;
import java.util.List;
import java.util.Map;
import org.bson.BsonDocument;

/** From 4.4, {@code $collStats} has a {@code totalSize}. mongosh takes it for granted, and would say that a collection has 0 bytes. */
final class StorageStats {
    private static final BsonDocument TOTAL_SIZE = BsonDocument.parse(
            "{$addFields: {'storageStats.totalSize': {$add: ['$storageStats.storageSize', '$storageStats.totalIndexSize']}}}");

    private StorageStats() {}

    static void addTotalSize(JudgedCommand judged, Edits edits) {
        // Row and field rules put a pipeline of their own in this one's place.
        if (judged.spec().onRows() != OnRows.AGGREGATE
                || judged.restriction().changes().containsKey("pipeline")) {
            return;
        }
        Field pipeline = judged.command().get("pipeline");
        Field first = pipeline != null && pipeline.type() == Field.ARRAY
                ? pipeline.array().first()
                : null;
        BsonView options = first != null && first.type() == Field.DOCUMENT
                ? first.document().contents("$collStats")
                : null;
        if (first != null && options != null && options.has("storageStats")) {
            edits.insertInto(first.parent(), Map.of(first.start(), List.of(TOTAL_SIZE)));
        }
    }
}
