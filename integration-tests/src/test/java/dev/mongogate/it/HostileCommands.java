package dev.mongogate.it;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/**
 * Generates commands from all that a server knows, with no regard for what the gate allows or for what makes sense. A share
 * of them then get a value of some BSON type in some place.
 */
final class HostileCommands {
    private static final List<String> PATHS = List.of(
            "_id sku qty note code tenant tags ship ship.city ship.street ship.0.street lines lines.n lines.0 lines.0.n lines.cost card pin absent"
                    .split(" "));
    private static final BsonArray EVERY_TYPE = BsonArray.parse("""
            [0, 1, -1, 2, NumberLong(0), NumberLong('9223372036854775807'), 0.0, -0.0, 0.5, {$numberDouble: '1e-320'}, NaN, Infinity, true, false, null,
             NumberDecimal('1E-6000'), NumberDecimal('1E-6000'), NumberDecimal('0E+10'), NumberDecimal('1'), NumberDecimal('NaN'),
             '', 'acme', '$card', '$$ROOT', '$$CURRENT.ship', 'ship', 'a\\u0000b', {$symbol: '$card'}, {$undefined: true}, {$minKey: 1},
             {$maxKey: 1}, [], [0], ['$card'], [[]], {}, {card: 1}, {'0': 1}, {$ref: 'a', $id: 1}, /^S/, {$code: 'this.card'},
             {$code: 'x', $scope: {x: 1}}, BinData(0, 'AA=='), UUID('00000000-0000-4000-8000-000000000001'), Timestamp(1, 1),
             ObjectId('000000000000000000000001'), ISODate('2020-01-01T00:00:00Z'),
             {$dbPointer: {'$ref': 'a', '$id': {'$oid': '000000000000000000000001'}}}]""");
    private static final Pattern HOLE = Pattern.compile("\\b[XVPF]\\b");

    private final Random random;
    private final Vocabulary words;
    private final RowCommands ordinary;
    private int nextId = 5000;

    HostileCommands(Random random, Vocabulary words, RowCommands ordinary) {
        this.random = random;
        this.words = words;
        this.ordinary = ordinary;
    }

    BsonDocument next() {
        BsonDocument command;
        try {
            command = BsonDocument.parse(chance(4) ? ordinary.command() : fill(template(), 2));
        } catch (org.bson.json.JsonParseException readAsExtendedJson) {
            return next();
        }
        if (chance(8)) {
            command.put(
                    "let",
                    BsonDocument.parse("{" + (chance(2) ? "CURRENT" : pick(Vocabulary.VARIABLES))
                            + ": {tenant: 'acme', status: 'open', qty: 1}}"));
        }
        while (chance(4)) {
            mutate(command);
        }
        return command;
    }

    /** For a user who may do much to the collection, and is denied its documents. */
    BsonDocument aroundADenial() {
        return BsonDocument.parse(fill(
                one(
                        "{collMod: 'orders', index: {name: 'qty', " + one("prepareUnique", "unique", "hidden")
                                + ": true}}",
                        "{applyOps: [{op: 'i', ns: 'DB.orders', o: {_id: " + random.nextInt(8) + "}}]}",
                        "{"
                                + one(
                                        "validate",
                                        "collStats",
                                        "listIndexes",
                                        "planCacheListFilters",
                                        "dbHash",
                                        "compact",
                                        "reIndex")
                                + ": 'orders'}",
                        "{createIndexes: 'orders', indexes: [{key: {'P': 1}, name: 'made', unique: " + chance(2)
                                + "}]}",
                        template()),
                1));
    }

    private String template() {
        return switch (random.nextInt(20)) {
            case 0, 1, 2, 3 ->
                "{find: 'orders', filter: F, sort: " + one("{_id: 1}", "{'P': 1, _id: 1}") + ", projection: "
                        + projection() + "}";
            case 4 -> one("{count: 'orders', query: F}", "{distinct: 'orders', key: 'P', query: F}");
            case 5, 6, 7, 8, 9, 10, 11 ->
                "{aggregate: 'orders', cursor: {}, pipeline: [" + one("", "{$match: F}, ", "{$sort: {_id: 1}}, ")
                        + stage() + (chance(2) ? ", " + stage() : "") + "]}";
            case 12, 13 -> "{update: 'orders', updates: [{q: F, u: " + change() + ", multi: " + chance(2) + "}]}";
            case 14 ->
                "{update: 'orders', updates: [{q: {_id: " + ++nextId + ", "
                        + one("'P': V", "tags: {$in: []}", "tags: {$all: []}", "status: 'open', qty: 1") + "}, u: "
                        + change() + ", upsert: " + one("true", "true", "1") + "}]}";
            case 15 -> "{delete: 'orders', deletes: [{q: F, limit: " + one("1", "1", "0") + "}]}";
            case 16, 17 ->
                "{findAndModify: 'orders', query: F, sort: {_id: 1}, fields: " + projection() + ", new: " + chance(2)
                        + ", update: " + change() + "}";
            case 18 ->
                chance(12)
                        ? "{createIndexes: 'orders', indexes: [{key: {'P': 1}, name: 'made', unique: " + chance(4)
                                + "}]}"
                        : "{find: 'orders', filter: {_id: " + (100 + random.nextInt(4)) + ", $expr: X}}";
            default -> "{count: 'orders', query: {$or: [{$expr: X}, F]}}";
        };
    }

    private String projection() {
        return one(
                "{}",
                "{}",
                "{'P': 1}",
                "{'P': 0}",
                "{'P': 0, 'P': 0}",
                "{'P': 1, 'P': 1}",
                "{'P.$': 1}",
                "{x: X}",
                "{_id: 1, 'P': {$slice: 1}}",
                "{'P': {$slice: [1, 1]}}",
                "{'P': {$elemMatch: F}}");
    }

    private String change() {
        return one(
                "{"
                        + one(
                                "$set",
                                "$setOnInsert",
                                "$unset",
                                "$min",
                                "$max",
                                "$inc",
                                "$mul",
                                "$push",
                                "$addToSet",
                                "$pull",
                                "$pop")
                        + ": {'P': V}}",
                "{$set: {x: V}}",
                one(
                        "{tenant: 'acme', x: V}",
                        "{x: V, ship: V, lines: V}",
                        "{ship: {city: V}, card: null, pin: '****'}",
                        "{$set: {'P': '****', x: V}}"),
                "{$push: {lines: {$each: [" + one("{n: 5}", "{'0': 1}") + "], $position: 0}}}",
                "{$rename: {'P': 'P'}}",
                "[{$set: {" + one("x", "x", "'P'") + ": X}}]",
                "[" + stage() + "]");
    }

    private String stage() {
        return switch (random.nextInt(8)) {
            case 0 ->
                "{$group: {_id: " + one("1", "X") + ", x: {" + use(words.accumulators()) + "}}}, {$sort: {_id: 1}}";
            case 1 -> "{$setWindowFields: {sortBy: {_id: 1}, output: {x: {" + use(words.windowFunctions()) + "}}}}";
            case 2 -> one("{$project: {x: X}}", "{$addFields: {x: X}}", "{$match: F}");
            default -> "{" + use(words.stages()) + "}";
        };
    }

    /** The server's own names are many, and all are refused alike, so they are drawn less often. */
    private String use(Map<String, List<String>> forms) {
        String name = pick(List.copyOf(forms.keySet()));
        return forms.get(name).size() == 2 && forms.get(name).get(1).equals("{}") && !chance(6)
                ? use(forms)
                : name + ": " + pick(forms.get(name));
    }

    private String fill(String form, int depth) {
        return HOLE.matcher(form)
                .replaceAll(hole -> Matcher.quoteReplacement(
                        switch (hole.group()) {
                            case "X" -> expression(depth);
                            case "F" -> filter(depth);
                            case "P" -> pick(PATHS);
                            default ->
                                one("1", "3", "'pen'", "'acme'", "'7'", "null", "'S'", "[]", "{}", "{n: 1}", "['a']");
                        }));
    }

    private String expression(int depth) {
        if (depth <= 0 || chance(4)) {
            return fill(
                    chance(8)
                            ? "'$$" + pick(Vocabulary.VARIABLES) + "'"
                            : one("'$P'", "'$P'", "'$$ROOT.P'", "'$$ROOT.note'", "V"),
                    0);
        }
        return fill(
                chance(6)
                        ? one("{$cond: [{$gt: ['$P', V]}, X, false]}", "{$toInt: X}")
                        : "{" + use(words.expressions()) + "}",
                depth - 1);
    }

    private String filter(int depth) {
        return fill(
                switch (random.nextInt(depth > 0 ? 8 : 5)) {
                    case 0 -> one("{}", "{_id: " + random.nextInt(8) + "}");
                    case 1 -> one("{'P': V}", "{'lines.n': 1}", "{'P': {$exists: false}}");
                    case 2, 3, 4 -> "{'P': {" + use(words.matchers()) + "}}";
                    case 5, 6 -> "{$expr: " + expression(depth) + "}";
                    default -> "{" + one("$and", "$or", "$nor") + ": [F, F]}";
                },
                depth - 1);
    }

    /** Any place but the collection's name. */
    private void mutate(BsonDocument command) {
        List<Consumer<BsonValue>> places = new ArrayList<>();
        collect(command, places);
        places.remove(0);
        BsonValue value = new BsonArray(List.of(pick(EVERY_TYPE))).clone().get(0);
        pick(places.isEmpty() ? List.<Consumer<BsonValue>>of(unused -> {}) : places)
                .accept(value);
    }

    private static void collect(BsonValue holder, List<Consumer<BsonValue>> places) {
        if (holder instanceof BsonDocument document) {
            document.forEach((key, inner) -> {
                places.add(value -> document.put(key, value));
                collect(inner, places);
            });
        } else if (holder instanceof BsonArray items) {
            IntStream.range(0, items.size()).forEach(i -> {
                places.add(value -> items.set(i, value));
                collect(items.get(i), places);
            });
        }
    }

    private boolean chance(int oneIn) {
        return random.nextInt(oneIn) == 0;
    }

    private String one(String... choices) {
        return pick(List.of(choices));
    }

    private <T> T pick(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
