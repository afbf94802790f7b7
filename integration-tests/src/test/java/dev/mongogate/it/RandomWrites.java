package dev.mongogate.it;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Row filters, rows and writes, all drawn from so few paths and values that they often meet. */
final class RandomWrites {
    private static final List<String> RULE_PATHS = List.of("a", "b", "o", "o.x", "o.y", "o.x.z");
    private static final List<String> PATHS =
            List.of("a", "b", "n", "o", "o.x", "o.y", "o.x.z", "a.0", "o.0.x", "o.x.0");
    private static final List<String> POSITIONAL = List.of("a.$", "a.$[]", "o.$.x", "o.$[].x", "o.x.$[]", "n");
    private static final List<String> FIELDS = List.of(
            "hide: [b]", "hide: [o.z]", "hide: [o.y]", "hide: [a, o.x.z]", "mask: {o.x: redact}", "show: [a, n, o.x]");
    private static final List<String> SCALARS = List.of("1", "2", "'p'", "'P'", "true", "null");

    private final Random random;

    RandomWrites(Random random) {
        this.random = random;
    }

    /** A row filter, the rest of its grant, and for each of its paths a value that is likely to meet it. */
    record Rule(String text, String rest, Map<String, String> likely) {}

    Rule rule() {
        Map<String, String> likely = new TreeMap<>();
        Supplier<String> one = () -> condition(likely);
        String text = switch (random.nextInt(5)) {
            case 0 -> "{$or: [" + one.get() + ", " + one.get() + "]}";
            case 1 -> "{$and: [" + one.get() + ", " + one.get() + "]}";
            case 2 -> "{$and: [" + one.get() + ", {$or: [" + one.get() + ", " + one.get() + "]}]}";
            default -> one.get();
        };
        return new Rule(text, random.nextBoolean() ? "" : pick(FIELDS), likely);
    }

    String row(int id) {
        return "{_id: " + id + ", " + fields(List.of("a", "b", "n", "o"), 4, name -> value(2)) + "}";
    }

    String write(Rule rule) {
        String filter = random.nextBoolean() ? filter(1) : "{$and: [" + near(rule) + ", " + filter(0) + "]}";
        String options = ", upsert: " + (random.nextInt(3) > 0)
                + (random.nextInt(8) == 0 ? ", collation: {locale: 'en', strength: 1}" : "");
        return switch (random.nextInt(12)) {
            case 0 -> "{insert: 'rows', documents: [" + row(9) + "]}";
            case 1 -> "{delete: 'rows', deletes: [{q: " + filter + ", limit: 0}]}";
            case 2, 3, 4 -> "{findAndModify: 'rows', query: " + filter + ", update: " + update() + options + "}";
            default ->
                "{update: 'rows', updates: [{q: %s, u: %s, multi: %b%s}]}"
                        .formatted(filter, update(), random.nextInt(4) == 0, options);
        };
    }

    private String condition(Map<String, String> likely) {
        String path = pick(RULE_PATHS);
        String named = random.nextInt(4) == 0 ? "null" : pick(SCALARS);
        String bound = pick(List.of("1", "2", "'p'"));
        int kind = random.nextInt(8);
        likely.put(path, kind < 3 ? named : bound);
        String test = switch (kind) {
            case 0, 1 -> named;
            case 2 -> "{$in: [" + named + ", " + pick(SCALARS) + "]}";
            case 3 -> "{$ne: " + named + "}";
            case 4 -> "{$ne: null}";
            case 5 -> "{$nin: [" + named + ", " + pick(SCALARS) + "]}";
            case 6 -> "{$exists: " + (random.nextInt(4) > 0) + "}";
            default -> "{" + pick(List.of("$gt", "$gte", "$lt", "$lte")) + ": " + bound + "}";
        };
        return "{'" + path + "': " + test + "}";
    }

    /** An upsert is only allowed if its filter meets the rule, which chance alone seldom brings about. */
    private String near(Rule rule) {
        return rule.likely().entrySet().stream()
                .map(each -> "'" + each.getKey() + "': " + (random.nextInt(3) == 0 ? test() : each.getValue()))
                .collect(Collectors.joining(", ", "{", "}"));
    }

    private String value(int depth) {
        return switch (random.nextInt(depth > 0 ? 10 : 6)) {
            case 0 -> pick(List.of("[]", "{}", "1.0", "NumberLong(2)", "NumberDecimal('1')", "NaN", "MinKey"));
            case 6, 7, 8 -> "{" + fields(List.of("x", "y", "z"), 3, name -> value(depth - 1)) + "}";
            case 9 -> "[" + some(2, () -> value(depth - 1)) + "]";
            default -> pick(SCALARS);
        };
    }

    /** Some match nothing in ways that a server sees at once, which changes what an upsert takes from them. */
    private String filter(int depth) {
        return switch (random.nextInt(depth > 0 ? 9 : 6)) {
            case 0, 1 -> pick(List.of("{}", "{}", "{_id: 0}", "{_id: 9}"));
            case 2 -> pick(List.of("{n: {$in: []}}", "{$expr: false}", "{$alwaysFalse: 1}", "{$nor: [{}]}"));
            case 6, 7 -> "{$and: [" + filter(depth - 1) + ", " + filter(depth - 1) + "]}";
            case 8 -> "{" + pick(List.of("$or", "$nor")) + ": [" + some(2, () -> filter(depth - 1)) + "]}";
            default -> "{" + fields(PATHS, 3, path -> test()) + "}";
        };
    }

    private String test() {
        return switch (random.nextInt(10)) {
            case 0 -> "{$eq: " + value(2) + "}";
            case 1 -> "{$in: [" + some(2, () -> value(1)) + "]}";
            case 2 -> "{$all: [" + some(2, () -> value(1)) + "]}";
            case 3 -> "{" + pick(List.of("$ne", "$gte")) + ": " + pick(SCALARS) + "}";
            default -> value(2);
        };
    }

    private String update() {
        return switch (random.nextInt(6)) {
            case 0 -> "{" + fields(List.of("a", "b", "n", "o"), 4, name -> value(2)) + "}";
            case 1 -> "[" + some(2, this::stage) + "]";
            case 2 -> "{$set: {n: 1}}";
            default ->
                "{"
                        + fields(
                                List.of("$set", "$setOnInsert", "$unset", "$inc", "$min", "$rename", "$push", "$pull"),
                                2,
                                this::operands)
                        + "}";
        };
    }

    private String operands(String operator) {
        UnaryOperator<String> operand = switch (operator) {
            case "$unset", "$inc" -> path -> "1";
            case "$rename" -> path -> "'" + pick(PATHS) + "'";
            default -> path -> value(2);
        };
        return "{" + fields(random.nextInt(10) == 0 ? POSITIONAL : PATHS, 2, operand) + "}";
    }

    private String stage() {
        if (random.nextInt(3) == 0) {
            return "{$unset: '" + pick(PATHS) + "'}";
        }
        return "{$set: {" + fields(PATHS, 2, path -> expression()) + "}}";
    }

    private String expression() {
        return switch (random.nextInt(4)) {
            case 0 -> pick(List.of("'$a'", "'$o.x'", "'$$REMOVE'"));
            case 1 -> "{$literal: " + value(2) + "}";
            default -> value(1);
        };
    }

    private String fields(List<String> names, int most, UnaryOperator<String> valueOf) {
        List<String> shuffled = new ArrayList<>(names);
        Collections.shuffle(shuffled, random);
        return shuffled.stream()
                .limit(1 + random.nextInt(most))
                .map(name -> "'" + name + "': " + valueOf.apply(name))
                .collect(Collectors.joining(", "));
    }

    private String some(int most, Supplier<String> each) {
        return Stream.generate(each).limit(1 + random.nextInt(most)).collect(Collectors.joining(", "));
    }

    private String pick(List<String> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
