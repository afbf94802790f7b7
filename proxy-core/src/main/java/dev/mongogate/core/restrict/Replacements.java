package dev.mongogate.core.restrict;

import static dev.mongogate.core.restrict.Terms.either;
import static dev.mongogate.core.restrict.Terms.filter;
import static dev.mongogate.core.restrict.Terms.isNamed;
import static dev.mongogate.core.restrict.Terms.let;
import static dev.mongogate.core.restrict.Terms.map;
import static dev.mongogate.core.restrict.Terms.text;
import static dev.mongogate.core.rows.RowExpressions.isOf;
import static dev.mongogate.core.rows.RowExpressions.literal;
import static dev.mongogate.core.rows.RowQueries.call;

import dev.mongogate.core.query.Stage;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import java.util.Collection;
import java.util.List;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.bson.BsonType;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * Writes a replacement as an expression that keeps the hidden and masked fields. Fields that are there stay in their order, and new
 * ones follow. So whether the document changes depends on its visible fields alone.
 */
final class Replacements {
    /** It shows in the server's error where the stored document's visible shape leaves the hidden fields no place. */
    static final String FAILURE = "mongogate cannot keep the hidden fields";

    private static final BsonString STORED = text("$$stored");
    private static final BsonString GIVEN = text("$$given");
    private static final BsonString NAME = text("$$field.k");
    private static final BsonString PLACE = text("$$place");

    private Replacements() {}

    /**
     * @param document without hidden and masked fields
     * @param noArrayAt it fails if the stored document has an array at one of these paths
     */
    static Stage stage(BsonDocument document, Hidden hidden, List<String> noArrayAt) {
        BsonValue replaced = merged(hidden, List.of("_id"), document);
        for (String path : noArrayAt) {
            replaced = either(call("$isArray", text("$$stored." + path)), failure(), replaced);
        }
        return new Stage("$replaceWith", on(text("$$ROOT"), literal(document), replaced));
    }

    private static BsonValue on(BsonValue stored, BsonValue given, BsonValue in) {
        return let(new BsonDocument("stored", stored).append("given", given), in);
    }

    /**
     * Of two documents.
     *
     * @param given the replacement's; null where the expression serves each element of an array
     */
    private static BsonValue merged(Hidden hidden, List<String> alsoKept, @Nullable BsonValue given) {
        List<String> keptNames = Stream.of(
                        alsoKept, hidden.paths(), hidden.masks().keySet())
                .flatMap(Collection::stream)
                .filter(path -> !path.contains("."))
                .toList();
        BsonArray stays = new BsonArray(List.of(isNamed(NAME, keptNames), Terms.isAmong(NAME, text("$$names"))));
        List<String> shown = hidden.shown();
        if (shown != null) {
            stays.add(call(
                    "$not",
                    isNamed(
                            NAME,
                            shown.stream().map(path -> Paths.split(path)[0]).toList())));
        }
        BsonDocument variables = new BsonDocument();
        BsonDocument parents = new BsonDocument();
        for (String parent : hidden.parents()) {
            String name = "parent" + parents.size();
            BsonValue inner = ofParent(hidden.below(parent), given == null ? null : Values.child(given, parent));
            variables.put(name, on(text("$$stored." + parent), text("$$given." + parent), inner));
            parents.put(parent, text("$$" + name));
            stays.add(call("$and", isNamed(NAME, List.of(parent)), call("$not", isOf(text("$$" + name), "missing"))));
        }
        BsonValue old =
                call("$arrayToObject", filter(call("$objectToArray", STORED), "field", new BsonDocument("$or", stays)));
        return let(variables.append("names", Terms.namesOf(GIVEN)), call("$mergeObjects", old, GIVEN, parents));
    }

    /**
     * Of a field that holds hidden ones. If the replacement leaves it out, it stays with those alone. A case that the given value
     * rules out is not written, since each level would double the expression.
     */
    private static BsonValue ofParent(Hidden hidden, @Nullable BsonValue given) {
        BsonValue ofDocument = given != null && given.getBsonType() == BsonType.ARRAY
                ? failure()
                : either(
                        isOf(GIVEN, "object", "missing"),
                        on(
                                STORED,
                                call("$ifNull", GIVEN, literal(new BsonDocument())),
                                merged(hidden, List.of(), given)),
                        failure());
        // Where only parts are shown, a value that is no document is hidden too.
        boolean hidesOthers = hidden.shown() != null;
        BsonValue ofOther = hidesOthers
                ? either(isOf(STORED, "missing"), GIVEN, either(isOf(GIVEN, "missing"), STORED, failure()))
                : GIVEN;
        BsonValue holders =
                hidesOthers ? STORED : filter(STORED, "element", isOf(text("$$element"), "object", "array"));
        BsonValue ofHolders = given == null || given.getBsonType() == BsonType.ARRAY
                ? ofElements(merged(hidden, List.of(), null), hidesOthers)
                : failure();
        BsonValue ofArray = either(call("$size", holders), ofHolders, GIVEN);
        return either(isOf(STORED, "object"), ofDocument, either(call("$isArray", STORED), ofArray, ofOther));
    }

    /** Nothing says which new element is which old one. So the old ones must stay as they are, and others may follow. */
    private static BsonValue ofElements(BsonValue merged, boolean hidesOthers) {
        BsonValue unchanged =
                let("element", merged, either(call("$eq", text("$$element"), STORED), text("$$element"), failure()));
        BsonValue ofOther = either(
                hidesOthers ? isOf(STORED, "missing") : call("$not", call("$isArray", STORED)), GIVEN, failure());
        BsonValue element =
                either(isOf(STORED, "object"), either(isOf(GIVEN, "object"), unchanged, failure()), ofOther);
        BsonValue isLongEnough = either(
                call("$isArray", GIVEN), call("$gte", call("$size", GIVEN), call("$size", STORED)), BsonBoolean.FALSE);
        return either(isLongEnough, map(places(GIVEN), "place", on(at(STORED), at(GIVEN), element)), failure());
    }

    private static BsonValue places(BsonValue array) {
        return call("$range", new BsonInt32(0), call("$size", array));
    }

    private static BsonValue at(BsonValue array) {
        return call("$arrayElemAt", array, PLACE);
    }

    /** It depends on the document, or a server would work it out beforehand and always fail. */
    private static BsonValue failure() {
        return call("$toInt", call("$concat", text(FAILURE + " of an "), call("$type", STORED)));
    }
}
