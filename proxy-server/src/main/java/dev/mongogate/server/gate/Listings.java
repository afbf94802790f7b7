package dev.mongogate.server.gate;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Visibility;
import dev.mongogate.server.wire.Edits;
import java.util.ArrayList;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.bson.BsonValue;

/** Narrows listings to what the caller may see. The backend does the filtering, so batches and totals come out right. */
final class Listings {
    private Listings() {}

    static void narrow(Exchange exchange, Edits edits) {
        Command command = exchange.command();
        switch (exchange.row().name()) {
            case "listDatabases" -> filter(command, edits, new Visibility(exchange.caller()).databaseFilter());
            case "listCollections" ->
                filter(command, edits, new Visibility(exchange.caller()).collectionFilter(command.db()));
            case "aggregate" ->
                edits.set(
                        "pipeline",
                        narrowed(command.require("pipeline").toValue().asArray(), exchange));
            case "explain" -> {
                BsonDocument explained = command.first().document().toDocument();
                if (explained.get("pipeline") instanceof BsonArray stages) {
                    edits.replace(command.first(), "explain", explained.append("pipeline", narrowed(stages, exchange)));
                }
            }
            default -> {}
        }
    }

    /** The stages that follow {@code $currentOp}. The backend knows an operation's users only by its connection's tag. */
    static List<BsonDocument> afterCurrentOp(Exchange exchange, boolean everyone) {
        List<BsonDocument> stages = new ArrayList<>(everyone ? List.of() : ownOperations(exchange));
        stages.add(BsonDocument.parse(
                "{$addFields: {effectiveUsers: {$ifNull: ['$" + ClientInfo.NAMES + "', '$effectiveUsers']}}}"));
        return stages;
    }

    /** The stages that follow {@code $currentOp} to keep the caller's own operations, sessions and cursors. */
    static List<BsonDocument> ownOperations(Exchange exchange) {
        Caller caller = exchange.caller();
        BsonArray owners = Documents.array(caller.identities(), each -> new BsonBinary(each.sessionOwner()));
        BsonArray cursors = Documents.array(exchange.gate().cursors().ownedBy(caller.userIds()), BsonInt64::new);
        BsonArray own = new BsonArray(List.of(
                among("lsid.uid", owners), among(ClientInfo.OWNERS, owners), among("cursor.cursorId", cursors)));
        // No later $match moves ahead of a $limit, where its errors could quote others' operations.
        return List.of(
                new BsonDocument("$match", new BsonDocument("$or", own)),
                new BsonDocument("$limit", new BsonInt32(Integer.MAX_VALUE)));
    }

    private static void filter(Command command, Edits edits, BsonDocument visible) {
        edits.set("filter", both(command, visible));
    }

    /** The command's own filter, held to what is visible. */
    static BsonDocument both(Command command, BsonDocument visible) {
        Field given = command.get("filter");
        return given != null && given.truthy()
                ? new BsonDocument(
                        "$and", new BsonArray(List.of(visible, given.document().toDocument())))
                : visible;
    }

    private static BsonArray narrowed(BsonArray stages, Exchange exchange) {
        BsonArray result = new BsonArray();
        for (BsonValue stage : stages) {
            result.add(stage);
            String name = stage.asDocument().getFirstKey();
            if (stage.asDocument().get(name) instanceof BsonDocument options) {
                result.addAll(narrowStage(name, options, exchange));
            }
        }
        return result;
    }

    /** Changes a stage's options in place, and returns the stages to add after it. */
    private static List<BsonDocument> narrowStage(String name, BsonDocument options, Exchange exchange) {
        boolean everyone = BsonBoolean.TRUE.equals(options.get("allUsers"));
        switch (name) {
            case "$currentOp" -> {
                return afterCurrentOp(exchange, everyone);
            }
            case "$listSessions", "$listLocalSessions" -> {
                if (!everyone && !(options.get("users") instanceof BsonArray users && !users.isEmpty())) {
                    Sessions.requireOwnersKnown(exchange, "listing sessions");
                    options.put("users", Name.toBsonArray(exchange.caller().users(), "user"));
                }
            }
            case "$lookup", "$unionWith" ->
                options.computeIfPresent("pipeline", (key, stages) -> narrowed(stages.asArray(), exchange));
            case "$facet" -> options.replaceAll((key, stages) -> narrowed(stages.asArray(), exchange));
            case "$rankFusion", "$scoreFusion" ->
                options.getDocument("input")
                        .getDocument("pipelines")
                        .replaceAll((key, stages) -> narrowed(stages.asArray(), exchange));
            default -> {}
        }
        return List.of();
    }

    private static BsonDocument among(String path, BsonArray values) {
        return new BsonDocument(path, new BsonDocument("$in", values));
    }
}
