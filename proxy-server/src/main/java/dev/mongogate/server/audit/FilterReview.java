package dev.mongogate.server.audit;

import dev.mongogate.core.command.AccountVerb;
import dev.mongogate.core.command.AuditEvent;
import dev.mongogate.core.text.Words;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonRegularExpression;
import org.bson.BsonString;
import org.bson.BsonValue;

/**
 * Checks a filter against what records can hold, since one that can never match leaves them out without a word. A misspelt
 * name is refused with an {@link IllegalArgumentException}. What MongoDB's log has, and this one has not, is warned of.
 */
final class FilterReview {
    private static final List<String> JOINS = List.of("$and", "$or", "$nor");
    private static final List<String> OPERATORS =
            names("$eq $ne $gt $gte $lt $lte $in $nin $exists $regex $options $not $elemMatch $all $size $type $mod");
    private static final List<String> PRIVILEGE = names("resource actions");

    /** With the fields inside each. */
    private static final Map<String, List<String>> DOCUMENTS = Map.of(
            "local",
            names("ip port isSystemUser"),
            "remote",
            names("ip port isSystemUser"),
            "users",
            names("user db"),
            "roles",
            names("role db"),
            "needed",
            PRIVILEGE,
            "missing",
            PRIVILEGE,
            "forWholeAnswer",
            PRIVILEGE,
            "restricted",
            PRIVILEGE,
            "wouldBeRestricted",
            PRIVILEGE,
            "views",
            names("ns sources"));

    private static final List<String> PLAIN = names(
            "atype ts uuid context result verdict reason namespaces narrowed wouldBeNarrowed rewritten"
                    + " durationMicros bytesIn bytesOut documents errorCode failed interrupted probe appName groups trusted filtered heartbeats firstHeartbeat announced");
    private static final List<String> PARAMS = names(
            "command ns args viewOn old new indexName shard connectionString msg user db role"
                    + " verdict mechanism previousPassword address n reason claims dn roles privileges passwordChanged authenticationRestrictions initialUsers updatedUsers operation");
    private static final List<String> MONGODBS_FIELDS = names("tenant");
    private static final List<String> MONGODBS_PARAMS =
            names("customData document pipeline indexSpec indexBuildState key options maxSize"
                    + " localEndpoint clientMetadata startupOptions requestedClusterServerParameters originalClusterServerParameter"
                    + " updatedClusterServerParameter previous config");
    private static final List<String> TYPES = Stream.of(
                    names("authCheck authenticate logout listClients disconnectClients directAuthMutation writeIntent")
                            .stream(),
                    AuditLog.OWN_TYPES.stream(),
                    AuditEvent.types().stream(),
                    Stream.of(AccountVerb.values())
                            .map(AccountVerb::command)
                            .filter(name -> name.matches("(create|update|drop|grant|revoke).*")))
            .flatMap(types -> types)
            .toList();

    final Set<String> fields = new HashSet<>();
    final List<Pattern> patterns = new ArrayList<>();
    final Set<String> warnings = new LinkedHashSet<>();
    /** What it compares {@code param.ns} with. */
    final List<Pattern> namespaces = new ArrayList<>();

    boolean namesArguments;
    boolean namesDrop;

    FilterReview(BsonDocument query) {
        query(query);
    }

    private void query(BsonDocument part) {
        part.forEach((key, value) -> {
            if (key.startsWith("$")) {
                requireAmong("operator", key, JOINS);
                if (!(value instanceof BsonArray parts)
                        || parts.isEmpty()
                        || !parts.stream().allMatch(BsonValue::isDocument)) {
                    throw new IllegalArgumentException(key + " takes a list of queries");
                }
                parts.forEach(each -> query(each.asDocument()));
            } else {
                path(key);
                condition(key, value);
            }
        });
    }

    private void path(String key) {
        List<String> path = Stream.of(key.split("\\."))
                .filter(step -> !step.matches("\\d+"))
                .toList();
        String top = path.isEmpty() ? key : path.get(0);
        String inner = path.size() > 1 ? path.get(1) : null;
        requireAmong(
                "field",
                top,
                Stream.of(PLAIN, DOCUMENTS.keySet(), List.of("param"), MONGODBS_FIELDS)
                        .flatMap(Collection::stream)
                        .toList());
        fields.add(top);
        if (top.equals("param") && inner != null) {
            requireAmong(
                    "field of param",
                    inner,
                    Stream.concat(PARAMS.stream(), MONGODBS_PARAMS.stream()).toList());
            namesArguments |= inner.equals("args");
        }
        List<String> inside = top.equals("param") ? PARAMS : DOCUMENTS.getOrDefault(top, List.of());
        if (MONGODBS_FIELDS.contains(top) || (inner != null && !inside.contains(inner) && !top.equals("context"))) {
            warnings.add("no record has the field " + Words.quote(key));
        }
    }

    private void condition(String key, BsonValue condition) {
        if (condition instanceof BsonRegularExpression regex) {
            pattern(key, regex);
        } else if (condition instanceof BsonArray values) {
            values.forEach(each -> condition(key, each));
        } else if (condition instanceof BsonDocument operators) {
            operators.forEach((name, operand) -> operator(key, name, operand, operators));
        } else if (condition instanceof BsonString text) {
            value(key, text.getValue());
        }
    }

    private void operator(String key, String name, BsonValue operand, BsonDocument siblings) {
        if (!name.startsWith("$")) {
            if (DOCUMENTS.containsKey(key)) {
                path(key + "." + name);
            }
            condition(key + "." + name, operand);
            return;
        }
        if (!JOINS.contains(name)) {
            requireAmong("operator", name, OPERATORS);
        }
        if (List.of("$in", "$nin", "$all").contains(name) && !operand.isArray()) {
            throw new IllegalArgumentException(name + " takes a list");
        }
        if (name.equals("$regex") && operand instanceof BsonString text) {
            pattern(
                    key,
                    new BsonRegularExpression(
                            text.getValue(),
                            siblings.get("$options") instanceof BsonString options ? options.getValue() : ""));
        } else if (!operand.isString() || name.equals("$eq") || name.equals("$ne")) {
            condition(key, operand);
        }
    }

    private void pattern(String key, BsonRegularExpression regex) {
        Pattern pattern =
                Pattern.compile(regex.getPattern(), regex.getOptions().contains("i") ? Pattern.CASE_INSENSITIVE : 0);
        patterns.add(pattern);
        namesDrop |= key.equals("atype")
                && pattern.matcher(AuditEvent.DROP_COLLECTION.type()).find();
        if (key.equals("param.ns")) {
            namespaces.add(pattern);
        }
        if (key.equals("atype") && TYPES.stream().noneMatch(pattern.asPredicate())) {
            warnings.add("no record has an atype that matches " + Words.quote(regex.getPattern()));
        }
    }

    private void value(String key, String text) {
        namesDrop |= key.equals("atype") && text.equals(AuditEvent.DROP_COLLECTION.type());
        if (key.equals("param.ns")) {
            namespaces.add(Pattern.compile("^" + Pattern.quote(text) + "$"));
        }
        if (key.equals("atype") && !TYPES.contains(text)) {
            String nearest = Words.nearest(text, TYPES);
            warnings.add("no record has the atype " + Words.quote(text)
                    + (nearest == null ? "" : "; the nearest is " + Words.quote(nearest)));
        }
    }

    private static void requireAmong(String what, String name, List<String> known) {
        if (!known.contains(name)) {
            throw new IllegalArgumentException(Words.unknown(what, name, known));
        }
    }

    private static List<String> names(String list) {
        return List.of(list.split(" "));
    }
}
