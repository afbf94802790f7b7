package dev.mongogate.server.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.server.wire.TestFrames;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Writes the inputs that a fuzz target starts from. */
public final class Seeds {
    private static final List<String> COMMANDS = List.of(
            "{aggregate: 'a', pipeline: [{$lookup: {from: 'b', pipeline: [{$facet: {f: [{$unionWith: 'c'}]}}]}}, {$merge: {into: 'd'}}], $db: 'x'}",
            "{applyOps: [{op: 'c', ns: 'x.$cmd', o: {create: 'v', viewOn: 'a'}}, {op: 'u', ns: 'x.a', b: true}], $db: 'admin'}",
            "{explain: {find: 'a', r: /a/i, d: NumberDecimal('1'), c: {$code: 'f', $scope: {a: 1}}}, lsid: {id: UUID('00000000-0000-4000-8000-000000000001')}, $db: 'x'}",
            "{createRole: 'r', roles: ['read'], privileges: [{resource: {db: 'x', collection: ''}, actions: ['find']}], $db: 'x'}",
            "{bulkWrite: 1, ops: [{insert: 0}], nsInfo: [{ns: 'x.a'}], t: Timestamp(1, 2), o: ObjectId('000000000000000000000000'), $db: 'admin'}");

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
