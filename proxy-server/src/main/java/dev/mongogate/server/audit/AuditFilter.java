package dev.mongogate.server.audit;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.text.RegexBudget;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.StringJoiner;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonRegularExpression;
import org.bson.BsonString;
import org.bson.BsonValue;

/**
 * A query on the fields of a record, which means what it does in MongoDB's {@code auditLog.filter}. Only the fields that it names are parsed, and the outcome is remembered
 * by their text, since records repeat. Any thread may use it.
 */
public final class AuditFilter {
    private static final JsonFactory JSON = new JsonFactory();
    private static final int REMEMBERED_CHARACTERS = 2_000_000;

    private final BsonDocument query;
    private final BsonDocument inForce;
    private final FilterReview review;
    private final BiPredicate<BsonDocument, BsonDocument> engine;
    private final Cache<String, Boolean> outcomes = Caffeine.newBuilder()
            .maximumWeight(REMEMBERED_CHARACTERS)
            .weigher((String fields, Boolean outcome) -> fields.length() + 50)
            .executor(Runnable::run)
            .build();

    /**
     * Checks the query, since a misspelt one would leave out everything without a word.
     *
     * @param engine says whether a document matches a query
     * @throws IllegalArgumentException if it cannot be used
     */
    public AuditFilter(BsonDocument query, BiPredicate<BsonDocument, BsonDocument> engine) {
        this.engine = engine;
        this.query = query;
        this.inForce = withBothReadings(query).asDocument();
        this.review = new FilterReview(inForce);
    }

    public BsonDocument query() {
        return query;
    }

    /** One line for each thing that it names and no record can have. */
    public List<String> warnings(Arguments.Detail detail) {
        List<String> warnings = new ArrayList<>(review.warnings);
        if (review.namesArguments && detail != Arguments.Detail.FULL) {
            warnings.add("param.args has " + (detail == Arguments.Detail.NONE ? "nothing" : "no values")
                    + " without --audit-args full");
        }
        return warnings;
    }

    /** Whether it asks for dropped collections or for namespaces, and one of this database could be among those. */
    boolean mayKeepDropIn(String db) {
        boolean byType = review.fields.contains("atype");
        boolean byName = !review.namespaces.isEmpty();
        return (byType ? review.namesDrop : byName)
                && (!byName
                        || review.namespaces.stream()
                                .map(name -> name.matcher(db + "."))
                                .anyMatch(match -> match.find() || (match.hitEnd() && canBegin(match, db))));
    }

    /** A search for an anchored expression may reach the end by trying later places. */
    private static boolean canBegin(Matcher match, String db) {
        return !match.pattern().pattern().matches("(?s)(\\(\\?:)?\\^.*")
                || match.reset(db + ".").lookingAt()
                || match.hitEnd();
    }

    boolean namesRoles() {
        return review.fields.contains("roles");
    }

    /**
     * A record that cannot be judged is kept.
     *
     * @param allRoles the field that stands in for the record's {@code roles}, since MongoDB's has the inherited ones too
     */
    boolean keeps(JsonBuffer record, String allRoles) {
        try {
            return outcomes.get(namedFields(record, allRoles), fields -> matches(BsonDocument.parse(fields)));
        } catch (IOException | RuntimeException | StackOverflowError e) {
            return true;
        }
    }

    private String namedFields(JsonBuffer record, String allRoles) throws IOException {
        StringJoiner fields = new StringJoiner(",", "{", "}");
        try (JsonParser json = JSON.createParser(record.array(), 0, record.size())) {
            json.nextToken();
            int left = review.fields.size();
            while (left > 0 && json.nextToken() == JsonToken.FIELD_NAME) {
                String name = json.currentName();
                int start = (int) json.currentTokenLocation().getByteOffset();
                json.nextToken();
                json.skipChildren();
                if (review.fields.contains(name)) {
                    json.finishToken();
                    fields.add(
                            name.equals("roles")
                                    ? allRoles
                                    : new String(
                                            record.array(),
                                            start,
                                            (int) json.currentLocation().getByteOffset() - start,
                                            UTF_8));
                    left--;
                }
            }
        }
        return fields.toString();
    }

    private boolean matches(BsonDocument fields) {
        // The engine cannot be stopped, so each expression first shows on the client's texts that it ends.
        RegexBudget budget = new RegexBudget();
        forEachText(fields, text -> review.patterns.forEach(pattern -> budget.find(pattern, text)));
        // A filter may know a command by any of its names, as MongoDB's manual does findandmodify.
        if (fields.get("param") instanceof BsonDocument param && param.get("command") instanceof BsonString name) {
            List<String> names = CommandTable.BUILT_IN.specFor(name.getValue()).names();
            if (names.size() > 1) {
                param.put("command", Documents.strings(names));
            }
        }
        return engine.test(fields, inForce);
    }

    private static void forEachText(BsonValue value, Consumer<String> action) {
        if (value instanceof BsonString text) {
            action.accept(text.getValue());
        } else if (value instanceof BsonDocument document) {
            document.values().forEach(each -> forEachText(each, action));
        } else if (value instanceof BsonArray items) {
            items.forEach(each -> forEachText(each, action));
        }
    }

    /** mongod reads two backslashes in a regular expression as one, and a shell as a backslash to match. Either reading counts. */
    private static BsonValue withBothReadings(BsonValue value) {
        if (value instanceof BsonDocument document) {
            BsonDocument copy = new BsonDocument();
            document.forEach((key, each) -> copy.put(key, withBothReadings(each)));
            return copy;
        }
        if (value instanceof BsonArray items) {
            return Documents.array(items, AuditFilter::withBothReadings);
        }
        if (!(value instanceof BsonRegularExpression regex)
                || !regex.getPattern().contains("\\\\")) {
            return value;
        }
        String either = Stream.of(regex.getPattern().replace("\\\\", "\\"), regex.getPattern())
                .filter(AuditFilter::compiles)
                .collect(Collectors.joining(")|(?:", "(?:", ")"));
        return either.equals("(?:)") ? value : new BsonRegularExpression(either, regex.getOptions());
    }

    private static boolean compiles(String pattern) {
        try {
            Pattern.compile(pattern);
            return true;
        } catch (PatternSyntaxException e) {
            return false;
        }
    }
}
