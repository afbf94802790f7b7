package dev.mongogate.it;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.bson.json.JsonMode;
import org.bson.json.JsonWriterSettings;

/** One client's search for leaks: it sends each command to both worlds, and compares what comes back and what is left. */
final class LeakSearch {
    private static final int COMMANDS_FOR_EACH_LOAD = 150;
    /** The last is a part of the groups, which come in the order of a hash. */
    private static final Pattern BY_CHANCE = Pattern.compile(
            "\\$rand|\\$sample|NOW|CLUSTER_TIME|\\$currentDate|\\$create[A-Z]|randVal|\\$(group|sortByCount)\".*\\$(skip|limit)\"");

    /** Whole documents compare field by field, and a time series gives its fields in the order of a salted hash. */
    private static final Pattern RANKS_DOCUMENTS = Pattern.compile("\\$bucketAuto\".*\"\\$\\$(ROOT|CURRENT)\"");

    private static final Pattern FILTERS_BY_HIDDEN =
            Pattern.compile("\"q\": \\{\"(card|pin|ship\\.street|lines\\.cost)\"");
    private static final Set<String> READS = Set.of("find", "count", "distinct", "aggregate");
    private static final Set<String> RETRYABLE = Set.of("update", "findAndModify", "delete", "insert");
    private static final JsonWriterSettings EXACT =
            JsonWriterSettings.builder().outputMode(JsonMode.EXTENDED).build();
    private static final Pattern REFERENCE = Pattern.compile("error [0-9a-f]{8}");
    private static final Pattern SEPARATOR = Pattern.compile("[\\[\\]{},]");
    /** These are sets, whose order follows a hash. */
    private static final Pattern UNORDERED =
            Pattern.compile("\\$(addToSet|set[UID]|graphLookup|group|sortByCount|bucket)|distinct");

    /** The first example of each kind. */
    final Map<String, String> faults = new TreeMap<>();

    int sent;
    int refused;
    int failed;
    private final WorldPair worlds;
    private final HostileCommands commands;
    private final Wire backend;
    private final Random random;
    private long transaction;

    LeakSearch(WorldPair worlds, HostileCommands commands, Wire backend, Random random) {
        this.worlds = worlds;
        this.commands = commands;
        this.backend = backend;
        this.random = random;
    }

    void run(Map<WorldPair.Viewer, Wire> users, int total) {
        List<WorldPair.Viewer> viewers = List.copyOf(users.keySet());
        while (sent < total) {
            WorldPair.Viewer viewer = viewers.get(random.nextInt(viewers.size()));
            boolean denied = viewer.role().contains("deny");
            worlds.load(viewer);
            boolean inStep = true;
            for (int left = denied ? 10 : COMMANDS_FOR_EACH_LOAD; left > 0 && inStep; left--, sent++) {
                BsonDocument command = denied ? commands.aroundADenial() : commands.next();
                if (viewer.role().contains("$context") && random.nextInt(50) > 0) {
                    command.putAll(BsonDocument.parse("{" + Viewpoint.CONTEXT + "}"));
                }
                inStep = compare(viewer, users.get(viewer), command, denied);
            }
        }
    }

    /** Says whether the worlds still agree on what is visible. */
    private boolean compare(WorldPair.Viewer viewer, Wire wire, BsonDocument command, boolean denied) {
        String name = command.getFirstKey();
        String json = command.toJson();
        boolean retried = RETRYABLE.contains(name) && random.nextInt(4) == 0;
        BsonDocument elsewhere = retried ? otherWrite() : null;
        List<List<BsonDocument>> replies = worlds.names.stream()
                .map(db -> outcome(wire, db, command, elsewhere))
                .toList();
        BsonDocument first = replies.get(0).get(0);
        boolean wasRefused = Wire.code(first) == 13;
        refused += wasRefused ? 1 : 0;
        failed += !wasRefused && Wire.firstError(first) != 0 ? 1 : 0;

        List<String> texts = IntStream.range(0, 2)
                .mapToObj(i -> text(replies.get(i), worlds.names.get(i), json))
                .toList();
        // An error in one world alone is a known leak where it comes from the choice of an index, or from building one.
        boolean failsInOne =
                (Wire.firstError(first) == 0) != (Wire.firstError(replies.get(1).get(0)) == 0);
        boolean known = failsInOne
                && (worlds.kind == WorldPair.Kind.SHARDED
                        ? json.contains("$expr")
                        : worlds.kind == WorldPair.Kind.TIME_SERIES && name.equals("createIndexes"));
        boolean byChance = BY_CHANCE.matcher(json).find()
                || (worlds.kind == WorldPair.Kind.TIME_SERIES
                        && RANKS_DOCUMENTS.matcher(json).find());
        boolean comparable = !denied && !known && !byChance;
        String fault = texts.stream().anyMatch(text -> text.contains(WorldPair.SECRET))
                ? "a secret shows"
                : comparable && !texts.get(0).equals(texts.get(1)) ? "the replies differ" : null;
        boolean wrote = !READS.contains(name) && !wasRefused;
        if (wrote && fault == null) {
            fault = viewer.hides()
                            && FILTERS_BY_HIDDEN.matcher(json).find()
                            && first.getNumber("n", new BsonInt32(0)).intValue() > 0
                    ? "a write took a hidden field for absent"
                    : denied && name.equals("insert") ? null : worlds.damage(comparable);
        }
        if (name.equals("createIndexes") && !wasRefused) {
            worlds.names.forEach(db -> backend.run(db, "{dropIndexes: 'orders', index: 'made'}"));
        }
        if (fault != null) {
            faults.putIfAbsent(
                    "%s: %s, %d%s".formatted(fault, name, Wire.firstError(first), retried ? ", retried" : ""),
                    "%n  %s: %s%n  %s%n".formatted(viewer.name(), json, excerpts(texts)));
        }
        boolean upserted = wrote && texts.get(0).contains("upserted");
        return fault == null
                && !upserted
                && !(wrote && (denied || !comparable || (name.equals("delete") && random.nextBoolean())));
    }

    private BsonDocument otherWrite() {
        return BsonDocument.parse("{findAndModify: 'notes', query: {_id: 1}, writeConcern: {w: 1}, "
                + (random.nextBoolean() ? "remove: true}" : "update: {$set: {a: 1}}}"));
    }

    /** Every reply that the command leads to: its batches, and those of two retries, of which one is to another collection. */
    private List<BsonDocument> outcome(Wire wire, String db, BsonDocument given, BsonDocument otherWrite) {
        boolean retried = otherWrite != null;
        String name = given.getFirstKey();
        String on = name.equals("bulkWrite") || name.equals("applyOps") ? "admin" : db;
        BsonDocument command = on.equals(db)
                ? given.clone()
                : BsonDocument.parse(given.toJson(EXACT).replace("DB.", db + "."));
        if (RETRYABLE.contains(name) || name.equals("bulkWrite")) {
            command.put("writeConcern", BsonDocument.parse("{w: 1}"));
        }
        BsonDocument session = retried
                ? BsonDocument.parse("{" + Wire.session(worlds.names.get(0).hashCode() & 0xFFFF) + "}")
                        .append("txnNumber", new BsonInt64(++transaction))
                : new BsonDocument();
        command.putAll(session);
        List<BsonDocument> replies = new ArrayList<>(List.of(wire.run(on, command)));
        if (retried && Wire.code(replies.get(0)) != 13) {
            BsonDocument elsewhere = otherWrite.clone();
            elsewhere.putAll(session);
            replies.add(wire.run(on, command));
            replies.add(wire.run(db, elsewhere));
        }
        for (BsonDocument page = replies.get(0);
                page.containsKey("cursor") && Wire.cursorId(page) != 0;
                replies.add(page)) {
            String id = "NumberLong('" + Wire.cursorId(page) + "')";
            String collection =
                    page.getDocument("cursor").getString("ns").getValue().split("\\.", 2)[1];
            page.getDocument("cursor").remove("id");
            page = wire.run(
                    on,
                    replies.size() < 12
                            ? "{getMore: " + id + ", collection: '" + collection + "'}"
                            : "{killCursors: '" + collection + "', cursors: [" + id + "]}");
        }
        return replies;
    }

    /** Without what tells one database or moment from another. */
    private static String text(List<BsonDocument> replies, String db, String command) {
        replies.forEach(reply -> reply.keySet()
                .removeAll(List.of("$clusterTime", "operationTime", "opTime", "electionId", "cursorsKilled", "raw")));
        String text = WorldPair.text(replies).replace(db, "DB");
        text = REFERENCE.matcher(text).replaceAll("");
        return UNORDERED.matcher(command).find()
                ? SEPARATOR
                        .splitAsStream(text)
                        .filter(part -> !part.isEmpty())
                        .sorted()
                        .collect(Collectors.joining(","))
                : text;
    }

    private static String excerpts(List<String> texts) {
        int secret = texts.get(0).indexOf(WorldPair.SECRET);
        int from = Math.max(
                0,
                (secret >= 0
                                ? secret
                                : Arrays.mismatch(
                                        texts.get(0).toCharArray(), texts.get(1).toCharArray()))
                        - 120);
        return texts.stream()
                .map(text -> text.substring(Math.min(from, text.length()), Math.min(text.length(), from + 240)))
                .collect(Collectors.joining("\n  "));
    }
}
