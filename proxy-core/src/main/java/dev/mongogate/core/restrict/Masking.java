package dev.mongogate.core.restrict;

import dev.mongogate.core.model.Documents;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.Sight;
import java.util.List;
import java.util.Set;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;

/**
 * Rewrites what reads a stored document so that it cannot tell the hidden fields from absent ones. A path into a hidden
 * field is turned to a field that is not there. Whatever would take in a hidden field with its parent is {@link Unsafe}.
 */
record Masking(Sight sight) {
    private static final Set<String> LOGICAL = Set.of("$and", "$or", "$nor");

    /** On a parent, these see its type or its length and nothing within. */
    private static final Set<String> SEE_THE_OUTSIDE = Arguments.names(
            "$exists $type $size $regex $options $mod $bitsAllSet $bitsAllClear $bitsAnySet $bitsAnyClear");

    private static final Set<String> COMPARE = Arguments.names("$eq $ne $gt $gte $lt $lte");
    private static final Set<String> COMPARE_EACH = Arguments.names("$in $nin $all");

    /** A path whose whole value is read. */
    String path(String path, String use) {
        if (relation(path) == Paths.Relation.PARENT) {
            throw Unsafe.holdsHidden(use, path);
        }
        return sight.hidden().diverted(path);
    }

    Paths.Relation relation(String path) {
        if (path.indexOf(0) >= 0) {
            throw new Unsafe("a path has a NUL character");
        }
        if (sight.blind() && Paths.relation(path, "_id") != Paths.Relation.INSIDE) {
            throw new Unsafe("it reads " + Unsafe.quoted(path)
                    + ", and a user who is denied find may choose documents only by _id");
        }
        return sight.hidden().relation(path);
    }

    BsonDocument filter(BsonDocument filter) {
        return sight.hidesFields() ? filter(filter, "") : filter;
    }

    BsonDocument sort(BsonDocument sort) {
        BsonDocument masked = new BsonDocument();
        sort.forEach((key, order) ->
                masked.put(key.equals("$natural") || order.isDocument() ? key : path(key, "it sorts by"), order));
        return masked;
    }

    BsonValue expression(BsonValue expression) {
        if (!sight.hidesFields()) {
            return expression;
        }
        if (expression instanceof BsonString text) {
            return new BsonString(reference(text.getValue()));
        }
        if (expression instanceof BsonArray items) {
            return Documents.array(items, this::expression);
        }
        if (!(expression instanceof BsonDocument document)) {
            return expression;
        }
        BsonDocument masked = new BsonDocument();
        document.forEach((key, operand) -> {
            if (key.equals("$getField") && !(operand instanceof BsonDocument named && named.containsKey("input"))) {
                throw new Unsafe("$getField of the whole document could name a hidden field");
            }
            masked.put(key, key.equals("$literal") ? operand : expression(operand));
        });
        return masked;
    }

    private String reference(String text) {
        for (String whole : List.of("$$ROOT", "$$CURRENT")) {
            if (text.equals(whole)) {
                throw new Unsafe(whole + " holds the hidden fields");
            }
            if (text.startsWith(whole + ".")) {
                return whole + "." + path(text.substring(whole.length() + 1), "it reads");
            }
        }
        return text.startsWith("$") && !text.startsWith("$$") ? "$" + path(text.substring(1), "it reads") : text;
    }

    /** @param prefix the path of the array whose elements the filter is for, with its dot; or empty */
    BsonDocument filter(BsonDocument filter, String prefix) {
        BsonDocument masked = new BsonDocument();
        filter.forEach((key, value) -> {
            if (LOGICAL.contains(key)) {
                masked.put(key, Documents.array(Arguments.documents(value, key), clause -> filter(clause, prefix)));
            } else if (key.equals("$expr")) {
                masked.put(key, expression(value));
            } else if (key.equals("$text") || key.equals("$jsonSchema")) {
                throw new Unsafe(key + " could look at a hidden field");
            } else if (key.startsWith("$") && prefix.isEmpty()) {
                masked.put(key, value);
            } else {
                String path = prefix + key;
                boolean parent = relation(path) == Paths.Relation.PARENT;
                if (masked.put(
                                sight.hidden().diverted(path).substring(prefix.length()),
                                parent ? onParent(path, value) : value)
                        != null) {
                    throw new Unsafe("a field's name begins with " + Hidden.ABSENT);
                }
            }
        });
        return masked;
    }

    private BsonValue onParent(String path, BsonValue condition) {
        if (!isOperators(condition)) {
            return scalar(path, condition);
        }
        BsonDocument masked = new BsonDocument();
        condition.asDocument().forEach((operator, operand) -> {
            if (COMPARE.contains(operator)) {
                scalar(path, operand);
            } else if (COMPARE_EACH.contains(operator) && operand instanceof BsonArray values) {
                values.forEach(each -> scalar(path, each));
            } else if (!SEE_THE_OUTSIDE.contains(operator)
                    && !operator.equals("$not")
                    && !operator.equals("$elemMatch")) {
                throw Unsafe.holdsHidden("it uses " + operator + " on", path);
            }
            boolean ofFields = operator.equals("$elemMatch")
                    && operand instanceof BsonDocument inner
                    && (!isOperators(inner) || LOGICAL.contains(inner.getFirstKey()));
            masked.put(
                    operator,
                    ofFields
                            ? filter(operand.asDocument(), path + ".")
                            : operator.equals("$not") || operator.equals("$elemMatch")
                                    ? onParent(path, operand)
                                    : operand);
        });
        return masked;
    }

    /** Comparing a document with a value of another type does not look inside it. */
    private static BsonValue scalar(String path, BsonValue value) {
        if (value.isDocument() || (value instanceof BsonArray items && !items.isEmpty())) {
            throw Unsafe.holdsHidden("it compares the whole of", path);
        }
        return value;
    }

    static boolean isOperators(BsonValue condition) {
        return condition instanceof BsonDocument document
                && !document.isEmpty()
                && document.getFirstKey().startsWith("$");
    }
}
