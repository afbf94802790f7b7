package dev.mongogate.it;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.bson.BsonDocument;

/**
 * The operators and stages that a server lists, each with the forms of argument that it parses. In a form, {@code X} stands
 * for an expression, {@code V} for a value, {@code P} for a path and {@code F} for a filter.
 */
record Vocabulary(
        Map<String, List<String>> expressions,
        Map<String, List<String>> matchers,
        Map<String, List<String>> accumulators,
        Map<String, List<String>> windowFunctions,
        Map<String, List<String>> stages) {
    /** No command lists these. They are the server's built-in names, and those that $redact and $map bind. */
    static final List<String> VARIABLES = List.of(
            "ROOT CURRENT REMOVE NOW CLUSTER_TIME JS_SCOPE IS_MR SEARCH_META USER_ROLES KEEP PRUNE DESCEND IDX this"
                    .split(" "));

    private static final List<String> OF_EXPRESSIONS = forms("""
            X | [X, X] | [X, X, X] | {} | 'textScore' | 'recordId' | 'indexKey' | 'sortKey' | 'card' | {input: X} | {input: X, n: 2}
            {input: X, as: 'v', in: X} | {input: X, as: 'v', cond: X} | {input: X, initialValue: X, in: X} | {vars: {v: X}, in: X}
            {input: X, to: 'int'} | {input: X, regex: X} | {input: X, find: X, replacement: X} | {input: X, sortBy: {'P': 1}}
            {field: 'card', input: X} | {field: 'x', input: X, value: X} | {inputs: [X, X]} | {branches: [{case: X, then: X}]}
            {date: X} | {date: X, unit: 'day'} | {startDate: X, unit: 'day', amount: X} | {startDate: X, endDate: X, unit: 'day'}
            {dateString: X} | {year: X} | {output: X, sortBy: {'P': 1}} | {output: X, sortBy: {'P': 1}, n: 2} | {output: X, by: 1}
            {input: X, method: 'approximate'} | {input: X, p: [0.5], method: 'approximate'} | {input: X, N: 2}
            {body: 'function(a) { return a; }', args: [X], lang: 'js'}""");
    private static final List<String> OF_MATCHERS = forms("""
            V | [V, V] | 1 | 'S' | 'string' | [2, 0] | {$gt: V} | {'P': V} | [{$elemMatch: {'P': V}}] | {$box: [[0, 0], [9, 9]]}""");
    private static final List<String> OF_STAGES = forms("""
            F | 2 | 'n' | '$P' | X | 'orders' | {} | {x: X} | {'P': 1} | {'P': 0} | ['P'] | {_id: X, n: {$push: X}} | {size: 99}
            {newRoot: {x: X}} | {groupBy: X, buckets: 2} | {groupBy: X, boundaries: [0, 4], default: 'z', output: {n: {$max: X}}}
            {path: '$P', includeArrayIndex: 'i', preserveNullAndEmptyArrays: true} | {f: [{$match: F}]} | [{x: 1}]
            {from: 'orders', as: 'j', localField: 'P', foreignField: 'P'} | {from: 'orders', as: 'j', let: {v: X}, pipeline: [{$match: F}]}
            {from: 'orders', as: 'j', startWith: X, connectFromField: 'P', connectToField: 'P', restrictSearchWithMatch: F}
            {coll: 'orders', pipeline: [{$match: F}]} | {field: 'qty', range: {step: 1, bounds: 'full'}} | {output: {'P': {value: X}}}
            {sortBy: {_id: 1}, partitionBy: X, output: {x: {$sum: X}}} | {storageStats: {}} | {count: {}}""");

    /** @param lister a server from 6.0 on, since older ones list nothing */
    static Vocabulary learn(Wire lister, Wire server) {
        BsonDocument metrics = lister.must("admin", "{serverStatus: 1}").getDocument("metrics");
        BsonDocument operators = metrics.getDocument("operatorCounters");
        server.must("trial", "{create: 'empty'}");
        return new Vocabulary(
                parsed(server, operators.getDocument("expressions"), OF_EXPRESSIONS, "{$addFields: {x: {%s}}}"),
                parsed(server, operators.getDocument("match"), OF_MATCHERS, "{$match: {a: {%s}}}"),
                parsed(
                        server,
                        operators.getDocument("groupAccumulators"),
                        OF_EXPRESSIONS,
                        "{$group: {_id: 1, x: {%s}}}"),
                parsed(
                        server,
                        operators.getDocument("windowAccumulators"),
                        OF_EXPRESSIONS,
                        "{$setWindowFields: {sortBy: {a: 1}, output: {x: {%s}}}}"),
                parsed(server, metrics.getDocument("aggStageCounters"), OF_STAGES, "{%s}"));
    }

    /** A name for which no form parses keeps a few anyway. The server's own are not tried on it, since they may abort it. */
    private static Map<String, List<String>> parsed(
            Wire server, BsonDocument counters, List<String> forms, String stage) {
        Map<String, List<String>> found = new TreeMap<>();
        for (String name : counters.keySet()) {
            List<String> good =
                    name.matches("\\$(_.*|out|merge.*|changeStream.*|search.*|vectorSearch|backup.*|setVariable.*)")
                            ? List.of()
                            : forms.stream()
                                    .filter(form -> parses(server, stage.formatted(name + ": " + form)))
                                    .toList();
            found.put(name, good.isEmpty() ? List.of(forms.get(0), "{}") : good);
        }
        return found;
    }

    private static boolean parses(Wire server, String stage) {
        String sample = stage.replaceAll("\\bX\\b", "'\\$a'")
                .replaceAll("\\bV\\b", "'v'")
                .replaceAll("\\bP\\b", "a")
                .replaceAll("\\bF\\b", "{a: {\\$gt: 1}}");
        try {
            return server.code("trial", "{aggregate: 'empty', cursor: {}, pipeline: [" + sample + "]}") == 0;
        } catch (org.bson.json.JsonParseException readAsExtendedJson) {
            return false;
        }
    }

    private static List<String> forms(String table) {
        return List.of(table.split(" \\| |\n"));
    }
}
