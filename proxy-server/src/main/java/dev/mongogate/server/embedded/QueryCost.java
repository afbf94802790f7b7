package dev.mongogate.server.embedded;

import dev.mongogate.core.bson.BsonView;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonRegularExpression;
import org.bson.BsonString;
import org.bson.BsonValue;

/** Recognises the queries that are sure to end soon. Whatever is not listed here counts as unbounded. */
final class QueryCost {
    /** With only the operators below, the work is at most about the query's size times that of the documents. */
    private static final long MAX_PRODUCT = 1L << 28;

    /** Reading a query takes time too, and for a regular expression that grows with the square of its length. */
    private static final int MAX_QUERY_BYTES = 8192;

    private static final int MAX_PATTERN_LENGTH = 256;

    private static final Set<String> OPERATORS =
            Set.of("$and $or $nor $not $eq $ne $gt $gte $lt $lte $in $nin $exists $type $size $elemMatch".split(" "));

    /** Without a group or a repetition, a regular expression does not backtrack. */
    private static final Pattern MAY_BACKTRACK = Pattern.compile("[(*+?{]|\\\\[XRbB]");

    private QueryCost() {}

    /** @param arguments those of a read that bear on its result */
    static boolean isBounded(BsonDocument arguments, List<BsonDocument> documents) {
        return size(arguments) <= MAX_QUERY_BYTES
                && arguments.entrySet().stream().allMatch(each -> isBounded(each.getKey(), each.getValue()))
                && size(arguments)
                                * documents.stream().mapToLong(QueryCost::size).sum()
                        <= MAX_PRODUCT;
    }

    private static boolean isBounded(String argument, BsonValue value) {
        return switch (argument) {
            case "filter", "query" -> isPlain(value);
            case "sort", "projection" ->
                value instanceof BsonDocument fields
                        && fields.values().stream().allMatch(each -> each.isNumber() || each.isBoolean());
            case "skip", "limit", "key" -> true;
            default -> false;
        };
    }

    private static boolean isPlain(BsonValue value) {
        if (value instanceof BsonDocument document) {
            return document.entrySet().stream().allMatch(each -> isPlain(each.getKey(), each.getValue()));
        }
        if (value instanceof BsonRegularExpression regex) {
            return isPlainPattern(regex.getPattern());
        }
        return !(value instanceof BsonArray items) || items.stream().allMatch(QueryCost::isPlain);
    }

    private static boolean isPlain(String key, BsonValue value) {
        if (key.equals("$regex") && value instanceof BsonString pattern) {
            return isPlainPattern(pattern.getValue());
        }
        boolean known =
                !key.startsWith("$") || OPERATORS.contains(key) || key.equals("$regex") || key.equals("$options");
        return known && isPlain(value);
    }

    private static boolean isPlainPattern(String pattern) {
        return pattern.length() <= MAX_PATTERN_LENGTH
                && !MAY_BACKTRACK.matcher(pattern).find();
    }

    private static long size(BsonDocument document) {
        return BsonView.encode(document).length;
    }
}
