package dev.mongogate.core.restrict;

import static dev.mongogate.core.restrict.Terms.REMOVE;
import static dev.mongogate.core.restrict.Terms.either;
import static dev.mongogate.core.restrict.Terms.filter;
import static dev.mongogate.core.restrict.Terms.let;
import static dev.mongogate.core.restrict.Terms.text;
import static dev.mongogate.core.rows.RowExpressions.isOf;
import static dev.mongogate.core.rows.RowQueries.call;

import dev.mongogate.core.command.Facts;
import dev.mongogate.core.command.TransactionFields;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.query.Options;
import dev.mongogate.core.query.Stage;
import dev.mongogate.core.query.Unsafe;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RowExpressions;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;

/**
 * Restricts a change stream on one collection. The server is asked for each row as it was before and after a change. An image that
 * the user may not see is dropped, the other is masked, and the event is written anew from what is left. So a row that moves in or
 * out looks like an insert or a delete, and a change to hidden fields alone makes no event.
 */
record ChangeStreams(Options command, Resource source, AccessScope scope, Facts facts, Masks masks) {
    static final String STAGE = "$changeStream";

    private static final String AFTER = "fullDocument";
    private static final String BEFORE = "fullDocumentBeforeChange";
    private static final String TYPE = "operationType";
    private static final List<String> OF_THE_COLLECTION = List.of("drop", "rename", "dropDatabase", "invalidate");

    /** No other field of an event is passed on. */
    private static final List<String> FIELDS = List.of(
            "_id",
            TYPE,
            "clusterTime",
            "wallTime",
            TransactionFields.NUMBER,
            "lsid",
            AFTER,
            "ns",
            "to",
            "documentKey",
            "updateDescription",
            BEFORE);

    /** The stages that stand for the client's {@code $changeStream}. Its other stages follow them. */
    List<Stage> stages(Options given) {
        check(given);
        boolean wantsAfter = wants(given, AFTER, "default", "updateLookup");
        boolean wantsBefore = wants(given, BEFORE, "off");
        // The error of "required" would tell of a hidden row, and "updateLookup" reads a later version.
        given.put(AFTER, text("whenAvailable")).put(BEFORE, text("whenAvailable"));
        BsonValue ofTheCollection = call("$in", field(TYPE), Documents.strings(OF_THE_COLLECTION));

        List<Stage> stages = new ArrayList<>(List.of(
                new Stage(STAGE, given),
                new Stage(
                        "$addFields",
                        new BsonDocument(
                                AFTER, PostImages.mended(field(AFTER), field("updateDescription.updatedFields")))),
                match(call("$or", isVisible(AFTER), isVisible(BEFORE), ofTheCollection)),
                new Stage(
                        "$addFields",
                        new BsonDocument(AFTER, either(isVisible(AFTER), field(AFTER), REMOVE))
                                .append(BEFORE, either(isVisible(BEFORE), field(BEFORE), REMOVE)))));
        if (scope.hidesFields()) {
            List<String> others =
                    FIELDS.stream().filter(name -> !name.startsWith(AFTER)).toList();
            stages.addAll(new Hiding(scope.hidden(), masks).stages(List.of(AFTER + ".", BEFORE + "."), others));
            BsonValue changed = call("$not", call("$setEquals", typed(field(AFTER)), typed(field(BEFORE))));
            stages.add(match(either(
                    call("$and", isOf(field(AFTER), "object"), isOf(field(BEFORE), "object")),
                    changed,
                    BsonBoolean.TRUE)));
        }
        stages.add(new Stage("$replaceWith", event(wantsAfter, wantsBefore)));
        stages.add(Pipelines.FENCE);
        return stages;
    }

    private void check(Options given) {
        if (facts.deployment().isKnown() && !facts.deployment().allFrom(Release.V6_0)) {
            throw new Unsafe(
                    "a change stream can be held to them only from MongoDB 6.0, which keeps pre- and post-images");
        }
        if (given.flag("showExpandedEvents") || given.flag("allChangesForCluster")) {
            throw new Unsafe("a change stream can have neither showExpandedEvents nor allChangesForCluster");
        }
        if (Planning.namesCollation(command) && !Planning.namesSimpleCollation(command)) {
            throw new Unsafe("a change stream cannot have a collation, which would take some changes for none");
        }
        if (!Documents.flag(
                facts.options(source).getDocument("changeStreamPreAndPostImages", new BsonDocument()),
                "enabled",
                false)) {
            throw new Unsafe(
                    "a change stream needs the collection's pre- and post-images. An administrator turns them on with {collMod: "
                            + Unsafe.quoted(source.collection()) + ", changeStreamPreAndPostImages: {enabled: true}}");
        }
        for (String path : scope.hidesFields() ? facts.shardKey(source) : Set.<String>of()) {
            if (scope.hidden().relation(path) != Paths.Relation.APART) {
                throw Unsafe.holdsHidden("each event's resume token has the shard key", path);
            }
        }
    }

    /** Whether the client has asked for an image. The first of the modes is the option's default. */
    private static boolean wants(Options given, String option, String... modes) {
        String mode = given.has(option) ? given.text(option) : modes[0];
        if (!List.of(modes).contains(mode) && !mode.equals("whenAvailable") && !mode.equals("required")) {
            throw ErrorCode.BAD_VALUE.error(Unsafe.quoted(mode) + " is not a valid value of " + option);
        }
        return !mode.equals(modes[0]);
    }

    private BsonDocument event(boolean wantsAfter, boolean wantsBefore) {
        BsonValue hasAfter = isOf(field(AFTER), "object");
        BsonValue hasBefore = isOf(field(BEFORE), "object");
        BsonValue isUpdate = call("$and", hasAfter, hasBefore, call("$eq", field(TYPE), text("update")));
        BsonDocument event = new BsonDocument();
        FIELDS.forEach(name -> event.put(name, field(name)));
        return event.append(
                        TYPE,
                        either(
                                call("$eq", hasAfter, hasBefore),
                                field(TYPE),
                                either(hasAfter, text("insert"), text("delete"))))
                .append(AFTER, wantsAfter ? field(AFTER) : either(isUpdate, REMOVE, field(AFTER)))
                .append(
                        "updateDescription",
                        either(isUpdate, scope.hidesFields() ? difference() : field("updateDescription"), REMOVE))
                .append(BEFORE, wantsBefore ? field(BEFORE) : REMOVE);
    }

    /** By top-level fields. The server's own description may name hidden ones, or hold them. */
    private static BsonValue difference() {
        BsonValue updated =
                filter(text("$$after"), "field", call("$not", call("$in", text("$$field"), text("$$before"))));
        BsonValue removed =
                filter(text("$$before.k"), "name", call("$not", call("$in", text("$$name"), text("$$after.k"))));
        return let(
                new BsonDocument("after", typed(field(AFTER))).append("before", typed(field(BEFORE))),
                new BsonDocument(
                                "updatedFields",
                                call(
                                        "$arrayToObject",
                                        Terms.map(updated, "field", Terms.entry(text("$$field.k"), text("$$field.v")))))
                        .append("removedFields", removed)
                        .append("truncatedArrays", new BsonArray()));
    }

    /** A document's entries, each with its type and size, since a comparison takes 1 for 1.0. */
    private static BsonValue typed(BsonString document) {
        BsonDocument entry = new BsonDocument("k", text("$$field.k"))
                .append("v", text("$$field.v"))
                .append("type", call("$type", text("$$field.v")))
                .append("size", call("$bsonSize", text("$$field")));
        return Terms.map(call("$objectToArray", document), "field", entry);
    }

    private BsonValue isVisible(String image) {
        return either(
                isOf(field(image), "object"),
                RowExpressions.of(scope.rows(), field(image).getValue()),
                BsonBoolean.FALSE);
    }

    private static Stage match(BsonValue test) {
        return new Stage("$match", new BsonDocument("$expr", test));
    }

    private static BsonString field(String name) {
        return text("$$ROOT." + name);
    }
}
