package dev.mongogate.it;

import dev.mongogate.core.model.Release;
import java.util.List;
import java.util.Random;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Generates documents, and reads and writes of them, the hostile kinds too. Each command has one right answer: where order
 * or a choice of document would be the planner's, it sorts by {@code _id} or names one.
 */
final class RowCommands {
    private static final List<String> VISIBLE =
            List.of("sku", "qty", "note", "status", "tenant", "tags", "ship.city", "lines.n", "lines.0.n", "absent");
    private static final List<String> HIDDEN =
            List.of("card", "card.x", "ship.street", "ship.0.street", "lines.cost", "lines.1.cost");
    private static final List<String> PARENTS = List.of("ship", "lines", "lines.0");
    private static final List<String> VALUES = List.of(
            "1",
            "2",
            "5",
            "50",
            "'7'",
            "'pen'",
            "'ink'",
            "'acme'",
            "'ACME'",
            "'other'",
            "'open'",
            "'held'",
            "'done'",
            "'Oslo'",
            "null",
            "true",
            "'SECRET0'",
            "'SECRET1'",
            "'SECRET2'",
            "'****'",
            "'****1234'");
    private static final List<String> WHOLES = List.of(
            "{city: 'Oslo'}",
            "{city: 'Oslo', street: 'SECRET1'}",
            "[{n: 1}]",
            "{n: 1, cost: 'SECRET0'}",
            "['acme', 'other']",
            "[]");

    private final Random random;
    private final Release release;
    private int nextId = 1000;

    RowCommands(Random random, Release release) {
        this.random = random;
        this.release = release;
    }

    /** Hidden values stand as '?', for each world to fill in or leave out. */
    String document(int id, String tenant) {
        Supplier<String> line = () -> "{n: " + random.nextInt(3) + ", cost: '?'}";
        return "{_id: %d, tenant: %s, sku: %s, qty: %d, status: %s, note: %s, open: %s, tags: %s, code: '7', rank: 4, pin: '?', card: '?', ship: %s, lines: %s}"
                .formatted(
                        id,
                        tenant,
                        one("'pen'", "'ink'", "'PEN'", "null", "['pen', 'pad']"),
                        random.nextInt(8),
                        one("'open'", "'open'", "'held'", "'done'"),
                        one("'7'", "'8'", "'9'", "3"),
                        one("true", "false", "false"),
                        one("[]", "['a']", "['a', 'b']"),
                        one(
                                "{city: 'Oslo', street: '?'}",
                                "{street: '?', city: 'Bern'}",
                                "{street: '?'}",
                                "[{city: 'Oslo', street: '?'}]",
                                "[[{street: '?'}], 1]",
                                "5"),
                        "[" + many(3, line) + "]");
    }

    String command() {
        return switch (random.nextInt(release.isFrom(Release.V8_0) ? 17 : 16)) {
            case 0, 1, 2, 3 ->
                "{find: 'orders', filter: " + filter(2) + ", sort: " + sort() + ", projection: " + projection()
                        + one("", "", ", skip: 1", ", limit: 2", ", batchSize: 1", ", limit: 1, singleBatch: true")
                        + option() + "}";
            case 4 ->
                chance(5)
                        ? "{find: 'orders', sort: {_id: 1}, filter: {tags: " + one("'a'", "'b'")
                                + "}, projection: {'tags.$': 1}}"
                        : "{count: 'orders', query: " + filter(2) + option() + "}";
            case 5 -> "{distinct: 'orders', key: '" + path() + "', query: " + filter(1) + "}";
            case 6, 7, 8 -> "{aggregate: 'orders', cursor: {}, pipeline: [" + pipeline(1) + "]}";
            case 9 ->
                "{aggregate: 'items', cursor: {}, pipeline: [{$sort: {_id: 1}}, " + join(1) + "]"
                        + one("", "", "", collation()) + "}";
            case 10 -> "{insert: 'orders', documents: [" + newDocument() + "]}";
            case 11, 12, 13 -> "{update: 'orders', updates: [" + update("q", "u") + "]}";
            case 14 ->
                chance(3)
                        ? "{delete: 'orders', deletes: [{q: " + filter(1) + ", limit: 0" + option() + "}]}"
                        : "{delete: 'orders', deletes: [{q: " + byId() + ", limit: 1}]}";
            case 15 ->
                "{findAndModify: 'orders', query: " + filter(1) + ", sort: " + sort() + ", fields: " + projection()
                        + ", " + (chance(6) ? "remove: true" : "new: " + random.nextBoolean() + ", update: " + change())
                        + "}";
            default ->
                "{bulkWrite: 1, nsInfo: [{ns: 'DB.orders'}], ops: [{insert: 0, document: " + newDocument() + "}, "
                        + update("filter", "updateMods").replaceFirst("\\{", "{update: 0, ") + ", {delete: 0, filter: "
                        + byId() + ", multi: false}]}";
        };
    }

    private String update(String filter, String change) {
        return switch (random.nextInt(8)) {
            case 0, 1 -> "{%s: %s, %s: %s, multi: true%s}".formatted(filter, filter(1), change, change(), option());
            case 2 ->
                "{%s: {_id: %d, tenant: %s%s}, %s: %s, upsert: true}"
                        .formatted(
                                filter,
                                ++nextId,
                                (nextId % 3 == 0 ? "{$in: [%s]}" : "%s").formatted(tenant()),
                                one(
                                        ", status: 'open', qty: 1",
                                        ", status: {$eq: 'held'}, qty: 2",
                                        ", $and: [{status: 'open'}, {qty: 1}]",
                                        ", " + besideIdAndTenant(condition(0))),
                                change,
                                change());
            case 3 ->
                "{%s: %s, %s: {$set: {'lines.$[e].n': 9}}, arrayFilters: [{'%s': %s}]}"
                        .formatted(filter, byId(), change, one("e.n", "e.n", "e.cost", "e"), value());
            case 4 ->
                chance(3)
                        ? "{%s: %s, %s: {tenant: %s, status: 'open', qty: 1}}"
                                .formatted(filter, byId(), change, tenant())
                        : "{%s: {_id: %d, '%s': %s}, %s: {$set: {'lines.$.n': 4}}}"
                                .formatted(
                                        filter,
                                        id(),
                                        one("lines.n", "lines.n", "lines.cost"),
                                        one("1", "'SECRET1'"),
                                        change);
            default -> "{%s: %s, %s: %s}".formatted(filter, byId(), change, change());
        };
    }

    private String change() {
        String target = chance(5) ? path() : one("sku", "note", "extra", "ship.city", "status", "qty");
        return switch (random.nextInt(14)) {
            case 0, 1, 2, 3 -> "{$set: {'" + target + "': " + value() + "}}";
            case 4 -> "{$set: {tenant: " + tenant() + ", status: " + one("'held'", "'open'", "'done'") + "}}";
            case 5 -> "{$unset: {'" + target + "': 1}}";
            case 6, 7 ->
                "{" + one("$inc", "$mul", "$max", "$min") + ": {'" + one("count", "count", "qty", target) + "': 2}}";
            case 8 -> "{$rename: {'" + one("note", "extra", path()) + "': '" + one("extra", "other", target) + "'}}";
            case 9 ->
                "{$push: {"
                        + one(
                                "tags: 'c'",
                                "lines: {n: 5}",
                                "lines: {n: 5, cost: 1}",
                                "lines: {$each: [], $sort: {cost: 1}}",
                                "tenant: 'other'")
                        + "}}";
            case 10 ->
                "{"
                        + one(
                                "$pull: {tags: 'a'}",
                                "$pull: {lines: {cost: 'SECRET1'}}",
                                "$pop: {lines: 1}",
                                "$addToSet: {tags: 'b'}")
                        + "}";
            case 11 -> "{$setOnInsert: {'" + target + "': " + value() + "}, $set: {seen: 1}}";
            default ->
                "[{"
                        + one(
                                "$set: {'" + one("extra", "extra", target) + "': " + expression(1) + "}",
                                "$set: {extra: '$" + path() + "'}",
                                "$set: {tenant: {$literal: " + tenant() + "}}}, {$set: {'" + target + "': {$literal: "
                                        + value() + "}}",
                                "$unset: '" + target + "'")
                        + "}]";
        };
    }

    private String newDocument() {
        return "{_id: %d, tenant: %s, status: %s, qty: %d%s}"
                .formatted(
                        ++nextId,
                        tenant(),
                        one("'open'", "'open'", "'held'", "'done'"),
                        random.nextInt(7),
                        one(
                                "",
                                "",
                                ", sku: 'pen'",
                                ", ship: {city: 'Rome'}",
                                ", lines: [{n: 1}]",
                                ", open: true",
                                ", card: 1",
                                ", lines: [[{cost: 1}]]"));
    }

    private String pipeline(int depth) {
        String start = one(
                "",
                "{$match: " + filter(1) + "}, ",
                "{$match: " + filter(2) + "}, {$match: " + filter(1) + "}, ",
                "{$addFields: {e: 1}}, {$match: " + filter(2) + "}, ");
        String middle = switch (random.nextInt(10)) {
            case 0 -> ", {$skip: 1}, {$limit: 3}";
            case 1 ->
                ", {$project: {x: "
                        + one(
                                "'$" + path() + "'",
                                "'$$ROOT'",
                                "{$size: {$objectToArray: '$$ROOT'}}",
                                "[" + expression(2) + "]")
                        + "}}";
            case 2 -> ", {$group: {_id: '$" + path() + "', n: {$sum: 1}, s: {$sum: '$qty'}}}, {$sort: {_id: 1}}";
            case 3 -> ", {$unwind: '$" + one("lines", "tags", "ship") + "'}, {$match: " + filter(1) + "}";
            case 4 -> ", {$count: 'n'}";
            case 5 -> ", {$lookup: {from: 'items', localField: '" + path() + "', foreignField: '_id', as: 'j'}}";
            case 6 -> depth > 0 ? ", " + join(depth - 1) : "";
            case 7 ->
                ", {$facet: {a: [{$match: " + filter(1) + "}], b: [" + (depth > 0 ? join(depth - 1) : "{$limit: 1}")
                        + "]}}";
            default -> "";
        };
        // Servers sort by a place in an array differently according to the stages that follow.
        return start + "{$sort: " + sort().replaceAll("\\.\\d", "") + "}" + middle;
    }

    private String join(int depth) {
        return switch (random.nextInt(release.isFrom(Release.V4_4) ? 5 : 4)) {
            case 0 ->
                "{$lookup: {from: 'orders', localField: '" + one("_id", "guess", "many", "absent")
                        + "', foreignField: '" + one("sku", "sku", path()) + "', as: 'j'}}";
            case 1 ->
                "{$lookup: {from: 'orders', let: {v: '$_id'}, as: 'p', pipeline: [{$match: {$expr: {$eq: ['$"
                        + one("sku", path()) + "', '$$v']}}}, {$sort: {_id: 1}}]}}";
            case 2 -> "{$lookup: {from: 'orders', as: 'p', pipeline: [" + pipeline(depth - 1) + "]}}";
            case 3 ->
                "{$graphLookup: {from: 'orders', startWith: '$" + one("_id", "guess") + "', connectFromField: '"
                        + path() + "', connectToField: '" + one("sku", path()) + "', as: 'j', restrictSearchWithMatch: "
                        + one("{}", filter(1)) + "}}";
            default -> "{$unionWith: {coll: 'orders', pipeline: [" + pipeline(depth - 1) + "]}}";
        };
    }

    private String filter(int depth) {
        return chance(6) ? "{}" : "{" + condition(depth) + "}";
    }

    /** A second _id could meet a hidden row's, which a unique key is known to show. A second tenant would replace the first. */
    private static String besideIdAndTenant(String condition) {
        return condition.startsWith("'tenant':")
                ? "$and: [{" + condition + "}]"
                : condition.replaceFirst("^_id", "sku");
    }

    private String condition(int depth) {
        return switch (random.nextInt(depth > 0 ? 14 : 10)) {
            case 0, 1, 2 -> "'" + path() + "': " + value();
            case 3, 4, 5, 6, 7 -> "'" + path() + "': " + test();
            case 8 ->
                "'" + one("lines", "ship") + "': {$elemMatch: {" + one("n", "n", "cost", "street", "city") + ": "
                        + test() + "}}";
            case 9 ->
                chance(8)
                        ? one(
                                "$jsonSchema: {required: ['card']}",
                                "$jsonSchema: {required: ['sku']}",
                                "$where: 'this.card > \"\"'")
                        : "_id: " + id();
            case 10 -> "$expr: " + expression(2);
            default ->
                one("$and", "$or", "$or", "$nor") + ": [" + filter(depth - 1) + ", {" + condition(depth - 1) + "}]";
        };
    }

    private String test() {
        return switch (random.nextInt(8)) {
            case 0, 1, 2 -> "{" + one("$gt", "$gte", "$lt", "$ne", "$eq") + ": " + value() + "}";
            case 3 -> "{" + one("$in", "$nin", "$all") + ": [" + value() + ", " + value() + "]}";
            case 4 -> "{$exists: " + random.nextBoolean() + "}";
            case 5 -> one("{$type: 'string'}", "{$type: 'object'}", "{$size: 1}", "{$mod: [2, 0]}");
            case 6 -> "{$regex: " + one("'^SECRET1'", "'^S'", "'^p'", "'e'") + "}";
            default -> "{$not: {$gt: " + value() + "}}";
        };
    }

    /** Those that can fail do so on hidden values alone: whether a server gets as far as a visible one depends on its plan. */
    private String expression(int depth) {
        if (depth == 0) {
            return chance(3) ? "{$literal: " + value() + "}" : one("'$", "'$", "'$", "'$$ROOT.") + path() + "'";
        }
        return switch (random.nextInt(7)) {
            case 0, 1 -> "{" + one("$eq", "$gt", "$ne") + ": [" + expression(depth - 1) + ", " + expression(0) + "]}";
            case 2, 3 -> "{$gt: [{$toInt: '$" + one("code", "code", "pin") + "'}, 7]}";
            case 4 -> "{$gt: [{$multiply: ['$rank', 2]}, 5]}";
            case 5 -> "{$ifNull: [" + expression(0) + ", " + expression(depth - 1) + "]}";
            default ->
                one(
                        "{$type: " + expression(0) + "}",
                        "{$size: {$objectToArray: '$$ROOT'}}",
                        release.isFrom(Release.V5_0) ? "{$getField: 'card'}" : "{$literal: 1}");
        };
    }

    private String sort() {
        return chance(2) ? "{_id: 1}" : "{'" + path() + "': " + one("1", "-1") + ", _id: 1}";
    }

    private String projection() {
        return switch (random.nextInt(10)) {
            case 0, 1 -> "{'" + path() + "': 1, qty: 1}";
            case 2 -> "{'" + path() + "': 1}";
            case 3 -> "{'" + path() + "': 0}";
            case 4 ->
                one(
                        "{_id: 0}",
                        "{_id: 1}",
                        "{tags: {$slice: 1}}",
                        "{lines: {$slice: 1}}",
                        "{tags: {$slice: -1}, lines: 0}",
                        "{lines: {$elemMatch: {n: 1}}}",
                        "{_id: 1, tags: {$slice: 1}}",
                        "{ship: {city: 1}}",
                        "{k: {$meta: 'recordId'}}");
            case 5 -> release.isFrom(Release.V4_4) ? "{x: " + expression(random.nextInt(2)) + "}" : "{card: 'yes'}";
            default -> "{}";
        };
    }

    private String option() {
        return chance(8) ? one(collation(), collation(), ", hint: {_id: 1}", ", hint: {card: 1}") : "";
    }

    private static String collation() {
        return ", collation: {locale: 'en', strength: 2}";
    }

    private String path() {
        return pick(chance(5) ? HIDDEN : chance(7) ? PARENTS : VISIBLE);
    }

    private String value() {
        return pick(chance(10) ? WHOLES : VALUES);
    }

    private String tenant() {
        return chance(5) ? one("'other'", "'ACME'", "['acme', 'other']", "null", "{x: 1}") : "'acme'";
    }

    private String byId() {
        return "{_id: " + id() + "}";
    }

    private int id() {
        return chance(5) ? 100 + random.nextInt(6) : random.nextInt(8);
    }

    private String many(int most, Supplier<String> item) {
        return Stream.generate(item).limit(random.nextInt(most + 1)).collect(Collectors.joining(", "));
    }

    private boolean chance(int oneIn) {
        return random.nextInt(oneIn) == 0;
    }

    private String one(String... choices) {
        return pick(List.of(choices));
    }

    private String pick(List<String> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
