package dev.mongogate.core.restrict;

import static dev.mongogate.core.restrict.Terms.either;
import static dev.mongogate.core.restrict.Terms.entry;
import static dev.mongogate.core.restrict.Terms.let;
import static dev.mongogate.core.restrict.Terms.map;
import static dev.mongogate.core.restrict.Terms.text;
import static dev.mongogate.core.rows.RowExpressions.isOf;
import static dev.mongogate.core.rows.RowQueries.call;

import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.bson.BsonValue;

/**
 * Mends a change event's post-image. When a pipeline update reorders fields, a server leaves each of them in the image twice, and an
 * expression reads the first, which is the old value. The new one is in the event's {@code updatedFields}.
 */
final class PostImages {
    /** An expression cannot recurse, so deeper fields stay as the server has them. */
    private static final int DEPTH = 4;

    private static final BsonString HOLDER = text("$$holder");
    private static final BsonString NAMES = text("$$entries.k");
    private static final BsonString NAME = text("$$field.k");
    private static final BsonString VALUE = text("$$field.v");
    private static final BsonString PATH = text("$$path");

    private PostImages() {}

    static BsonValue mended(BsonString image, BsonString updatedFields) {
        BsonDocument updates = new BsonDocument("updates", call("$objectToArray", updatedFields))
                .append("paths", Terms.namesOf(updatedFields));
        return either(
                call("$and", isOf(image, "object"), isOf(updatedFields, "object")),
                let(updates, mended(image, text(""), DEPTH)),
                image);
    }

    private static BsonValue mended(BsonValue holder, BsonValue prefix, int depth) {
        BsonValue first = call("$indexOfArray", NAMES, NAME);
        BsonValue isRepeated = isFound(call("$indexOfArray", NAMES, NAME, call("$add", first, new BsonInt32(1))));
        BsonValue update = call("$indexOfArray", text("$$updates.k"), PATH);
        BsonValue hasUpdatesInside = call(
                "$and",
                text("$$plain"),
                isOf(VALUE, "object", "array"),
                Terms.contains(text("$$paths"), call("$concat", text("\0"), PATH, text("."))));
        BsonValue value = either(
                call("$and", isRepeated, isFound(update)),
                call("$arrayElemAt", text("$$updates.v"), update),
                depth == 1
                        ? VALUE
                        : either(hasUpdatesInside, mended(VALUE, call("$concat", PATH, text(".")), depth - 1), VALUE));
        BsonValue fields = map(
                text("$$entries"), "field", entry(NAME, let("path", call("$concat", text("$$prefix"), NAME), value)));

        BsonValue isArray = call("$isArray", HOLDER);
        BsonValue elements = map(
                call("$range", new BsonInt32(0), call("$size", HOLDER)),
                "place",
                entry(call("$toString", text("$$place")), call("$arrayElemAt", HOLDER, text("$$place"))));
        // A name with a dot in it could pass for the path of another field.
        BsonValue isPlain =
                either(isArray, BsonBoolean.TRUE, call("$not", Terms.contains(Terms.namesOf(HOLDER), text("."))));
        BsonDocument parts = new BsonDocument("entries", either(isArray, elements, call("$objectToArray", HOLDER)))
                .append("plain", isPlain);
        return let(
                new BsonDocument("holder", holder).append("prefix", prefix),
                let(
                        parts,
                        let(
                                "fields",
                                fields,
                                either(isArray, text("$$fields.v"), call("$arrayToObject", text("$$fields"))))));
    }

    private static BsonValue isFound(BsonValue index) {
        return call("$gte", index, new BsonInt32(0));
    }
}
