package dev.mongogate.core.restrict;

import static dev.mongogate.core.rows.RowQueries.call;

import java.util.Collection;
import java.util.stream.Collectors;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.bson.BsonValue;

/** Shorthands for the expressions that the gate writes. */
final class Terms {
    static final BsonString REMOVE = text("$$REMOVE");

    private Terms() {}

    static BsonString text(String value) {
        return new BsonString(value);
    }

    static BsonValue either(BsonValue test, BsonValue then, BsonValue otherwise) {
        return call("$cond", test, then, otherwise);
    }

    static BsonValue let(String name, BsonValue value, BsonValue in) {
        return let(new BsonDocument(name, value), in);
    }

    static BsonValue let(BsonDocument variables, BsonValue in) {
        return new BsonDocument("$let", new BsonDocument("vars", variables).append("in", in));
    }

    static BsonValue map(BsonValue input, String as, BsonValue in) {
        return new BsonDocument(
                "$map", new BsonDocument("input", input).append("as", text(as)).append("in", in));
    }

    static BsonValue filter(BsonValue input, String as, BsonValue test) {
        return new BsonDocument(
                "$filter",
                new BsonDocument("input", input).append("as", text(as)).append("cond", test));
    }

    /** An entry as {@code $objectToArray} makes them. */
    static BsonValue entry(BsonValue name, BsonValue value) {
        return new BsonDocument("k", name).append("v", value);
    }

    /** Whether a field's name is one of these. It compares bytes, since {@code $in} would go by the collation. */
    static BsonValue isNamed(BsonValue name, Collection<String> names) {
        return isAmong(name, text(names.stream().map(each -> each + "\0").collect(Collectors.joining("", "\0", ""))));
    }

    /** @param names as {@link #namesOf} gives them */
    static BsonValue isAmong(BsonValue name, BsonValue names) {
        return contains(names, call("$concat", text("\0"), name, text("\0")));
    }

    /** The names of a document's fields in one string, each between NULs. */
    static BsonValue namesOf(BsonValue document) {
        return new BsonDocument(
                "$reduce",
                new BsonDocument("input", call("$objectToArray", document))
                        .append("initialValue", text("\0"))
                        .append("in", call("$concat", text("$$value"), text("$$this.k"), text("\0"))));
    }

    static BsonValue contains(BsonValue string, BsonValue part) {
        return call("$gte", call("$indexOfBytes", string, part), new BsonInt32(0));
    }
}
