package dev.mongogate.core.rows;

import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * Reads a policy's {@code rows}, with the caller's attributes put in as values. They never become operators or paths. A
 * {@code $context} reference stays as it is, for a {@link RequestContext} to bind.
 */
public final class RowsReader {
    private static final List<String> RANGES = List.of("$gt", "$gte", "$lt", "$lte");
    private static final String CLAIMS = "claims.";
    private static final Pattern ATTRIBUTE = Pattern.compile("user|db|(?:customData|claims)(?:\\.[^.]+)+");

    private static final Pattern CONTEXT_NAME = Pattern.compile("[A-Za-z_][\\w-]{0,63}");

    private final BsonDocument attributes;

    /** Whether a missing attribute may have any value, so that a reference to it stays. */
    private final boolean open;

    private RowsReader(BsonDocument attributes, boolean open) {
        this.open = open;
        this.attributes = attributes;
    }

    /**
     * The filter for a caller with these attributes.
     *
     * @throws CommandError if the template has a mistake, whatever the attributes
     */
    public static RowFilter read(BsonDocument template, BsonDocument attributes) {
        return new RowsReader(attributes, false).filter(template);
    }

    /** The filter for whoever may hold it, to be compared and not to be sent. An attribute that may be a list counts as two values. */
    public static RowFilter forAnyone(BsonDocument template) {
        return forAnyone(template, new BsonDocument());
    }

    /** As {@link #forAnyone(BsonDocument)}, for someone of whom these attributes are known. */
    public static RowFilter forAnyone(BsonDocument template, BsonDocument known) {
        return new RowsReader(known, true).filter(template);
    }

    /** The attributes that a template refers to. */
    public static Stream<String> references(BsonValue template) {
        return references(template, "$user");
    }

    public static Stream<String> contextNames(BsonValue template) {
        return references(template, RequestContext.REFERENCE);
    }

    private static Stream<String> references(BsonValue template, String key) {
        if (template instanceof BsonDocument document) {
            return document.get(key) instanceof BsonString name
                    ? Stream.of(name.getValue())
                    : document.values().stream().flatMap(inner -> references(inner, key));
        }
        return template instanceof BsonArray array
                ? array.stream().flatMap(inner -> references(inner, key))
                : Stream.empty();
    }

    public static @Nullable BsonValue attribute(BsonDocument attributes, String path) {
        if (path.startsWith(CLAIMS) && attributes.get("claims") instanceof BsonDocument claims) {
            return Person.claim(claims, path.substring(CLAIMS.length()));
        }
        BsonValue value = attributes;
        for (String segment : Paths.split(path)) {
            value = value instanceof BsonDocument holder ? holder.get(segment) : null;
        }
        return value;
    }

    private RowFilter filter(BsonDocument query) {
        if (query.isEmpty()) {
            throw mistake("an empty filter would cover every document; leave \"rows\" out if that is meant");
        }
        List<RowFilter> parts = new ArrayList<>();
        query.forEach((key, value) -> {
            if (key.equals("$and") || key.equals("$or")) {
                parts.add(key.equals("$and") ? RowFilter.all(clauses(key, value)) : RowFilter.any(clauses(key, value)));
            } else if (key.startsWith("$")) {
                throw unknown(key);
            } else if (value instanceof BsonDocument operators && !operators.isEmpty() && !isReference(value)) {
                operators.forEach((operator, operand) -> parts.add(condition(Paths.checked(key), operator, operand)));
            } else {
                parts.add(condition(Paths.checked(key), "$eq", value));
            }
        });
        return RowFilter.all(parts);
    }

    private List<RowFilter> clauses(String key, BsonValue value) {
        if (!(value instanceof BsonArray list)
                || list.isEmpty()
                || !list.stream().allMatch(BsonValue::isDocument)) {
            throw mistake(key + " takes a list of filters");
        }
        return list.stream().map(clause -> filter(clause.asDocument())).toList();
    }

    private RowFilter condition(String path, String operator, BsonValue operand) {
        if (operator.equals("$exists")) {
            if (!operand.isBoolean()) {
                throw mistake("$exists takes true or false");
            }
            return new RowFilter.Condition(path, operator, List.of(operand));
        }
        if (operator.equals("$ne") || operator.equals("$nin")) {
            List<BsonValue> excluded =
                    operator.equals("$ne") ? excluded(new BsonArray(List.of(operand))) : excluded(operand);
            return excluded == null ? RowFilter.Any.NOTHING : new RowFilter.Condition(path, "$nin", excluded);
        }
        List<BsonValue> values;
        if (operator.equals("$in")) {
            values = list(operand).toList();
        } else if (operator.equals("$eq") || RANGES.contains(operator)) {
            values = value(operand, operator.equals("$eq") ? Scalars::isScalar : Scalars::isOrdered)
                    .toList();
        } else {
            throw operator.startsWith("$")
                    ? unknown(operator)
                    : mistake("write " + CommandError.excerpt(path + "." + operator) + " as one dotted path");
        }
        return values.isEmpty()
                ? RowFilter.Any.NOTHING
                : new RowFilter.Condition(
                        path,
                        RANGES.contains(operator) ? operator : "$in",
                        values.stream().distinct().toList());
    }

    /** Null if an attribute is missing or has a value that cannot be compared. Leaving that out would exclude less. */
    private @Nullable List<BsonValue> excluded(BsonValue operand) {
        if (operand instanceof BsonArray written && written.isEmpty()) {
            throw mistake("an empty $nin would cover every document");
        }
        List<BsonValue> values = list(operand).toList();
        BsonValue given =
                operand.isArray() ? operand : resolved(operand).findAny().orElse(BsonNull.VALUE);
        return values.size() < (given instanceof BsonArray many ? many.size() : 1)
                ? null
                : values.stream().distinct().toList();
    }

    private Stream<BsonValue> list(BsonValue operand) {
        if (operand instanceof BsonArray written) {
            return written.stream().flatMap(each -> value(each, Scalars::isScalar));
        }
        if (!isReference(operand)) {
            throw mistake("$in and $nin take a list, or {$user: PATH}");
        }
        if (isUnknown(operand)) {
            return resolved(operand)
                    .flatMap(each -> Stream.of(each, each.asDocument().clone().append("others", BsonBoolean.TRUE)));
        }
        return resolved(operand)
                .flatMap(value -> value instanceof BsonArray many ? many.stream() : Stream.of(value))
                .filter(value -> staysAReference(operand) || (Scalars.isScalar(value) && !value.isNull()));
    }

    /** An attribute that is null would match every document without the field, so it counts as missing. */
    private Stream<BsonValue> value(BsonValue operand, Predicate<BsonValue> fits) {
        if (isReference(operand)) {
            return resolved(operand).filter(value -> staysAReference(operand) || (fits.test(value) && !value.isNull()));
        }
        if (!fits.test(operand)) {
            throw mistake("a value of the type " + operand.getBsonType().name().toLowerCase(Locale.ROOT)
                    + " cannot be compared here" + (operand.isArray() ? "; for one of several, use $in" : ""));
        }
        return Stream.of(operand);
    }

    private boolean isUnknown(BsonValue reference) {
        return open
                && reference.asDocument().get("$user") instanceof BsonString path
                && attribute(attributes, path.getValue()) == null;
    }

    /** It goes by what the policy says. An attribute that merely looks like a reference is a document, and matches nothing. */
    private boolean staysAReference(BsonValue operand) {
        return isUnknown(operand) || operand.asDocument().containsKey(RequestContext.REFERENCE);
    }

    private Stream<BsonValue> resolved(BsonValue reference) {
        if (reference.asDocument().containsKey(RequestContext.REFERENCE)) {
            String name = RequestContext.nameIn(reference);
            if (reference.asDocument().size() != 1
                    || name == null
                    || !CONTEXT_NAME.matcher(name).matches()) {
                throw mistake("$context stands alone, and takes a name of letters, digits, _ and -, such as tenant");
            }
            return Stream.of(reference);
        }
        if (reference.asDocument().size() != 1
                || !(reference.asDocument().get("$user") instanceof BsonString path)
                || !ATTRIBUTE.matcher(path.getValue()).matches()) {
            throw mistake("$user stands alone, and takes user, db, customData.NAME or claims.NAME");
        }
        return Stream.ofNullable(isUnknown(reference) ? reference : attribute(attributes, path.getValue()));
    }

    private static boolean isReference(BsonValue value) {
        return value instanceof BsonDocument document
                && (document.containsKey("$user") || document.containsKey(RequestContext.REFERENCE));
    }

    private static CommandError unknown(String operator) {
        return mistake(
                CommandError.excerpt(operator)
                        + " is not allowed here; there are equality, $ne, $in, $nin, $exists, $gt, $gte, $lt, $lte, $and and $or");
    }

    private static CommandError mistake(String message) {
        return ErrorCode.BAD_VALUE.error("rows: " + message);
    }
}
