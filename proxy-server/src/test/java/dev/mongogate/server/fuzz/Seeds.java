package dev.mongogate.server.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.server.wire.TestFrames;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** Writes the inputs that a fuzz target starts from. */
public final class Seeds {
    private static final List<String> COMMANDS = List.of(
            "{aggregate: 'a', pipeline: [{$lookup: {from: 'b', pipeline: [{$facet: {f: [{$unionWith: 'c'}]}}]}}, {$merge: {into: 'd'}}], $db: 'x'}",
            "{applyOps: [{op: 'c', ns: 'x.$cmd', o: {create: 'v', viewOn: 'a'}}, {op: 'u', ns: 'x.a', b: true}], $db: 'admin'}",
            "{explain: {find: 'a', r: /a/i, d: NumberDecimal('1'), c: {$code: 'f', $scope: {a: 1}}}, lsid: {id: UUID('00000000-0000-4000-8000-000000000001')}, $db: 'x'}",
            "{createRole: 'r', roles: ['read'], privileges: [{resource: {db: 'x', collection: ''}, actions: ['find']}], $db: 'x'}",
            "{bulkWrite: 1, ops: [{insert: 0}], nsInfo: [{ns: 'x.a'}], t: Timestamp(1, 2), o: ObjectId('000000000000000000000000'), $db: 'admin'}");

    private static final String LONG_TEXT = "'" + "x".repeat(2100) + "'";
    private static final List<String> RESTRICTED = List.of(
            "{find: 'a', filter: {$or: [{h: {$in: [1, /a/]}}, {$expr: {$toInt: '$b'}}], s: {$elemMatch: {c: {$not: {$gt: 1}}}}}, sort: {h: 1}, projection: {b: 1, c: {$slice: 1}}, limit: 1.0, $db: 'x'}",
            "{find: 'a', projection: {s: 1}, skip: 1, singleBatch: true, hint: {_id: 1}, collation: {locale: 'en'}, let: {v: '$$NOW'}, $db: 'x'}",
            "{aggregate: 'a', cursor: {}, pipeline: [{$match: {b: 1}}, {$lookup: {from: 'a', as: 'j', localField: 'b', foreignField: 'h'}}, {$facet: {f: [{$unionWith: 'a'}, {$group: {_id: {$map: {input: '$b', as: 'v', in: '$$v'}}}}]}}], $db: 'x'}",
            "{aggregate: 'a', cursor: {}, pipeline: [{$geoNear: {near: [0, 0], key: 'g', query: {}}}, {$graphLookup: {from: 'a', as: 'j', startWith: 1, connectFromField: 'b', connectToField: 'c'}}, {$setWindowFields: {output: {r: {$rank: {}}}}}], $db: 'x'}",
            "{findAndModify: 'a', query: {t: 'acme'}, update: [{$set: {b: {c: {$literal: 1}}}}, {$unset: 'c'}], fields: {b: 1}, upsert: 1, $db: 'x'}",
            "{bulkWrite: 1, ops: [{insert: 0, document: {t: 'acme'}}, {update: 0, filter: {}, updateMods: {$push: {s: {$each: [{c: 1}]}}}}, {delete: 0, filter: {}}], nsInfo: [{ns: 'x.a'}], $db: 'admin'}",
            "{createIndexes: 'a', indexes: [{key: {b: 1}, name: 'b', unique: 0}], $db: 'x'}",
            "{distinct: 'a', key: 's.0.h', query: {b: " + LONG_TEXT + ", c: " + LONG_TEXT + "}, $db: 'x'}");
    private static final List<String> REPLIES = List.of(
            "{cursor: {firstBatch: [{h: 1, r: /a/i, s: [{h: 'a', c: 1}, [{h: {}}]]}, {c: {$code: 'f', $scope: {}}}], id: NumberLong(7), ns: 'x.a'}, ok: 1.0, $clusterTime: {clusterTime: Timestamp(1, 2)}}",
            "{n: 1, writeErrors: [{index: 0, code: 11000}], lastErrorObject: {n: 1}, value: {a: BinData(0, 'AA=='), h: null}, ok: 1}",
            "{cursors: [{cursor: {id: NumberLong(1), ns: 'x.a'}, ok: true}], code: 2, ok: 0.0}");

    private Seeds() {}

    public static void main(String[] arguments) throws IOException {
        Path folder = Files.createDirectories(Path.of(arguments[1]));
        int number = 0;
        for (byte[] seed : of(arguments[0])) {
            Files.write(folder.resolve("seed" + number++), seed);
        }
    }

    private static List<byte[]> of(String target) throws IOException {
        return switch (target) {
            case "FuzzBson" -> COMMANDS.stream().map(TestFrames::document).toList();
            case "FuzzReplies" -> REPLIES.stream().map(TestFrames::document).toList();
            case "FuzzRestricted" ->
                Stream.concat(
                                RESTRICTED.stream().map(TestFrames::body),
                                Stream.of(
                                        TestFrames.join(
                                                TestFrames.body("{update: 'a', ordered: 1, $db: 'x'}"),
                                                TestFrames.sequence(
                                                        "updates",
                                                        "{q: {b: 1}, u: {$set: {'c.$[e]': " + LONG_TEXT
                                                                + "}, $pull: {d: {$gt: 1}}}, arrayFilters: [{e: 1}], upsert: true}"))))
                        .toList();
            case "FuzzScram" ->
                List.of("n,,n=a=2C,r=abcdef\nc=biws,r=abcdef,p=dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ="
                        .getBytes(UTF_8));
            case "FuzzPolicy" ->
                List.of(Seeds.class.getResourceAsStream("/policy.yaml").readAllBytes(), """
                    {"users": [{"user": "a", "db": "x", "customData": {"n": {"$numberLong": "1"}},
                     "authenticationRestrictions": [{"clientSource": ["::1/64"]}], "credentials": {"SCRAM-SHA-1": {"iterationCount": 1}}}],
                     "trust": [{"network": "10.0.0.0/8", "user": "a", "db": "x"}],
                     "commands": [{"command": "c", "needs": [{"resource": "collection", "actions": ["find"]}]}]}""".getBytes(UTF_8));
            default -> frames();
        };
    }

    private static List<byte[]> frames() throws IOException {
        byte[] update = TestFrames.message(
                TestFrames.body("{update: 'a', $db: 'x'}"), TestFrames.sequence("updates", "{upsert: true}"));
        List<byte[]> frames = new ArrayList<>(
                List.of(update, TestFrames.query("x.$cmd", "{$query: {find: 'a'}}"), TestFrames.query("x.a", "{}")));
        COMMANDS.forEach(command -> frames.add(TestFrames.message(TestFrames.body(command))));
        for (int compressor = 0; compressor < 4; compressor++) {
            frames.add(TestFrames.compressed(compressor, update, 0));
        }
        return frames;
    }
}
