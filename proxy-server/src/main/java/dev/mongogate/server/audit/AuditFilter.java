package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.embedded.EmbeddedDatabase;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.StringJoiner;
import java.util.regex.Pattern;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonRegularExpression;
import org.bson.BsonValue;

/**
 * A query on the fields of a command's record. Only the fields that it names are parsed, and the outcome is remembered
 * by their text, since records repeat. Any thread may use it.
 */
public final class AuditFilter {
    private static final JsonFactory JSON = new JsonFactory();
    private static final int REMEMBERED_CHARACTERS = 2_000_000;
    private static final List<String> FIELDS = List.of(
            ("atype ts uuid local remote users roles param result verdict namespaces needed forWholeAnswer narrowed wouldBeNarrowed restricted rewritten"
                            + " durationMicros bytesIn bytesOut documents errorCode failed interrupted probe appName groups trusted")
                    .split(" "));
    private static final List<String> PARAMS = List.of("command", "ns", "args");
    private static final List<String> JOINS = List.of("$and", "$or", "$nor");
    private static final List<String> OPERATORS =
            List.of("$eq $ne $gt $gte $lt $lte $in $nin $exists $regex $options $not $elemMatch $all $size $type $mod"
                    .split(" "));

    private final BsonDocument query;
    private final Set<String> named = new HashSet<>();
    private final Cache<String, Boolean> outcomes = Caffeine.newBuilder()
            .maximumWeight(REMEMBERED_CHARACTERS)
            .weigher((String fields, Boolean outcome) -> fields.length() + 50)
            .executor(Runnable::run)
            .build();

    /**
     * Checks the query, since a misspelt one would leave out everything without a word.
     *
     * @throws IllegalArgumentException if it cannot be used
     */
    public AuditFilter(BsonDocument query) {
        this.query = query;
        checkQuery(query);
    }

    BsonDocument query() {
        return query;
    }

    /** A record that cannot be judged is kept. */
    boolean keeps(JsonBuffer record) {
        try {
            return outcomes.get(
                    namedFields(record), fields -> EmbeddedDatabase.matches(BsonDocument.parse(fields), query));
        } catch (IOException | RuntimeException | StackOverflowError e) {
            return true;
        }
    }

    private String namedFields(JsonBuffer record) throws IOException {
        StringJoiner fields = new StringJoiner(",", "{", "}");
        try (JsonParser json = JSON.createParser(record.array(), 0, record.size())) {
            json.nextToken();
            int left = named.size();
            while (left > 0 && json.nextToken() == JsonToken.FIELD_NAME) {
                boolean wanted = named.contains(json.currentName());
                int start = (int) json.currentTokenLocation().getByteOffset();
                json.nextToken();
                json.skipChildren();
                if (wanted) {
                    json.finishToken();
                    fields.add(new String(
                            record.array(), start, (int) json.currentLocation().getByteOffset() - start, UTF_8));
                    left--;
                }
            }
        }
        return fields.toString();
    }

    private void checkQuery(BsonDocument part) {
        part.forEach((key, value) -> {
            if (JOINS.contains(key)) {
                if (!(value instanceof BsonArray parts)
                        || parts.isEmpty()
                        || !parts.stream().allMatch(BsonValue::isDocument)) {
                    throw new IllegalArgumentException(key + " takes a list of queries");
                }
                parts.forEach(each -> checkQuery(each.asDocument()));
                return;
            }
            String[] path = key.split("\\.", 3);
            requireAmong(key.startsWith("$") ? "operator" : "field", path[0], key.startsWith("$") ? JOINS : FIELDS);
            if (path[0].equals("param") && path.length > 1) {
                requireAmong("field of param", path[1], PARAMS);
            }
            named.add(path[0]);
            checkCondition(value);
        });
    }

    private static void checkCondition(BsonValue condition) {
        if (condition instanceof BsonRegularExpression regex) {
            Pattern.compile(regex.getPattern());
        } else if (condition instanceof BsonArray values) {
            values.forEach(AuditFilter::checkCondition);
        } else if (condition instanceof BsonDocument operators) {
            operators.forEach((key, operand) -> {
                if (key.startsWith("$") && !JOINS.contains(key)) {
                    requireAmong("operator", key, OPERATORS);
                }
                if (List.of("$in", "$nin", "$all").contains(key) && !operand.isArray()) {
                    throw new IllegalArgumentException(key + " takes a list");
                }
                checkCondition(
                        key.equals("$regex") && operand.isString()
                                ? new BsonRegularExpression(operand.asString().getValue())
                                : operand);
            });
        }
    }

    private static void requireAmong(String what, String name, List<String> known) {
        if (!known.contains(name)) {
            throw new IllegalArgumentException(Words.unknown(what, name, known));
        }
    }
}
