package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.model.Release;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonValue;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Sends generated commands through the gate to two databases that differ only in hidden rows and fields, and straight to a
 * third that has the visible data alone. {@code -Drows.commands} and {@code -Dseed} vary the run.
 */
@OnEachVersion
class TwoWorldsIT {
    private static final List<String> WORLDS = List.of("one", "two");
    private static final String PLAIN = "plain";
    /** A server puts this before an error or not according to its plan cache. */
    private static final String PLANNING = "error while multiplanner was selecting best plan :: caused by :: ";

    private static final int COMMANDS_FOR_EACH_LOAD = 40;
    private static final Pattern REPLACES = Pattern.compile("(u|updateMods): \\{tenant:");
    private static final Pattern NAMES_A_MASKED_FIELD = Pattern.compile("card|pin|street|cost");

    private static final Pattern SEEKS_AN_EMPTY_ARRAY = Pattern.compile("'ship': (\\{\\$[^}]*)?\\[]");

    /** Where a new document or a replacement names its tenant. */
    private static final Pattern STAMPED = Pattern.compile("(?<!\\$set: \\{)tenant: 'acme', (?=status)");

    @RegisterExtension
    final Scene scene = new Scene();

    private final Random random = new Random(Long.getLong("seed", 1));
    private final Map<String, List<BsonDocument>> hiddenRows = new HashMap<>();
    private final Map<String, Map<BsonValue, List<String>>> hiddenValues = new HashMap<>();
    private final List<String> faults = new ArrayList<>();
    private Wire backend;
    private RowCommands commands;
    private Map<BsonValue, BsonValue> hashes;
    private int refused;
    private int invalid;

    @Test
    void nothingHiddenShowsOrChangesAndWhatIsAcceptedIsRight() throws IOException {
        Mongod mongod = scene.mongod("--slowms", "100000");
        backend = scene.keep(new Wire(mongod.port));
        commands = new RowCommands(random, mongod.release());
        for (String db : List.of("one", "two", PLAIN)) {
            backend.must(
                    db,
                    "{insert: 'items', documents: [{_id: 'pen', guess: 'SECRET1', many: ['ink', null]}, {_id: 'ink', guess: 'acme', many: []}]}");
            backend.must(
                    db,
                    "{createIndexes: 'orders', indexes: [{key: {tenant: 1}, name: 't'}, {key: {card: 1}, name: 'c'}]}");
        }
        Proxy gate = scene.proxy(mongod.uri(), "--policy", scene.file("p.yaml", Viewpoint.policy()), "--audit", "off");
        Map<String, Wire> wires = Viewpoint.ALL.stream()
                .collect(Collectors.toMap(
                        Viewpoint::name, each -> scene.keep(new Wire(gate.port)).loggedIn(each.name(), "admin")));
        hashes = Viewpoint.hashes(backend, wires.get("masked"));
        assertThat(hashes).hasSize(mongod.release().isFrom(Release.V5_0) ? 5 : 0);
        int total = Integer.getInteger("rows.commands", 3000);
        int sent = 0;

        while (sent < total && faults.size() < 8) {
            Viewpoint reader = Viewpoint.ALL.get(random.nextInt(Viewpoint.ALL.size()));
            load(reader);
            boolean inStep = true;
            for (int left = COMMANDS_FOR_EACH_LOAD; left > 0 && inStep && sent < total; left--, sent++) {
                inStep = compare(
                        reader,
                        wires.get(reader.name()),
                        random.nextInt(25) == 0 ? savingBack(reader) : commands.command());
            }
        }

        System.out.printf(
                "%,d commands on %s: %.1f%% refused, %.1f%% fail on the visible data too%n",
                sent, mongod.release(), 100.0 * refused / sent, 100.0 * invalid / sent);
        assertThat(faults).isEmpty();
        assertThat(refused).as("the share that is refused").isBetween(total / 20, total / 3);
        assertThat(gate.output()).as("the second line had nothing to do").doesNotContain("hidden field was in a reply");
    }

    /** Replaces a row with what its user has read of it, changed or not. */
    private String savingBack(Viewpoint reader) {
        List<BsonDocument> rows = stored(PLAIN, "{}");
        if (rows.isEmpty()) {
            return commands.command();
        }
        BsonDocument row = rows.get(random.nextInt(rows.size()));
        if (!hasOneFieldOrder(reader, row)) {
            return commands.command();
        }
        row.putAll(BsonDocument.parse(
                List.of("{}", "{extra: 1}", "{tags: ['$card']}").get(random.nextInt(3))));
        row.keySet().removeIf(name -> name.equals("note") && random.nextBoolean());
        return "{update: 'orders', updates: [{q: {_id: %d}, u: %s}]}"
                .formatted(row.getInt32("_id").getValue(), row.toJson());
    }

    /** 8.3 orders the fields that an upsert takes from its filter by chance, and nModified tells one order from another. */
    private boolean hasOneFieldOrder(Viewpoint reader, BsonDocument row) {
        String byId = new BsonDocument("_id", row.get("_id")).toJson();
        Set<List<String>> orders = new HashSet<>();
        for (String db : WORLDS) {
            stored(db, byId)
                    .forEach(copy -> orders.add(
                            copy.keySet().stream().filter(row::containsKey).toList()));
        }
        if (!reader.stamps() && reader.fields() == Viewpoint.Fields.ALL) {
            orders.add(List.copyOf(row.keySet()));
        }
        return orders.size() <= 1;
    }

    /** Says whether the three databases still agree on what is visible. */
    private boolean compare(Viewpoint reader, Wire wire, String command) {
        String unstamped = reader.stamps() && random.nextBoolean()
                ? STAMPED.matcher(command).replaceAll("")
                : command;
        String sent = reader.stamps() ? unstamped.replaceFirst("}$", ", " + Viewpoint.CONTEXT + "}") : command;
        List<BsonDocument> replies =
                WORLDS.stream().map(db -> outcome(wire, db, sent)).toList();
        BsonDocument got = replies.get(0);
        int before = faults.size();
        Consumer<String> fault = what -> faults.add("%n%s: %s%n  %s".formatted(reader.name(), sent, what));
        if (!got.equals(replies.get(1))) {
            fault.accept("the replies differ" + difference(got, replies.get(1)));
        }
        boolean writes = !command.matches("\\{(find|count|distinct|aggregate):.*");
        boolean wasRefused = Wire.code(got) == 13;
        refused += wasRefused ? 1 : 0;
        BsonDocument want = wasRefused ? got : outcome(backend, PLAIN, onWholeDocuments(command));
        // A stamp comes last in its row. Whether a replacement changes that row may then depend on the order of its
        // fields.
        if (reader.stamps()
                && command.contains("\"_id\"")
                && want.containsKey("nModified")
                && reader.fields() == Viewpoint.Fields.ALL) {
            want.put("nModified", got.get("nModified"));
        }
        boolean failsAnyway = !wasRefused && hasError(want);
        invalid += failsAnyway ? 1 : 0;
        // A filter sees the unmasked parts of an array in an array, which a reply shows as empty.
        boolean seesInside = reader.fields() == Viewpoint.Fields.MASKED
                && SEEKS_AN_EMPTY_ARRAY.matcher(command).find();
        boolean comparable =
                !failsAnyway && !seesInside && !(writes && !wasRefused && differsOnPurpose(reader, command, got));
        if (comparable && !want.equals(got)) {
            fault.accept("the visible data alone gives another reply" + difference(want, got));
        }
        for (String db : writes ? WORLDS : List.<String>of()) {
            List<BsonDocument> own = stored(db, reader.rows());
            if (!stored(db, "{$nor: [" + reader.rows() + "]}").equals(hiddenRows.get(db))) {
                fault.accept("a hidden row has changed, or a row has become hidden");
            }
            hiddenValues
                    .get(db)
                    .keySet()
                    .retainAll(own.stream().map(row -> row.get("_id")).toList());
            for (BsonDocument row : own) {
                List<String> now = reader.secrets(row);
                List<String> then = hiddenValues.get(db).getOrDefault(row.get("_id"), List.of());
                // A masked field may be given its first value.
                if (reader.fields() == Viewpoint.Fields.MASKED ? !now.containsAll(then) : !now.equals(then)) {
                    fault.accept("a hidden field has changed");
                }
            }
            List<BsonDocument> visible =
                    own.stream().map(row -> reader.view(row, hashes)).toList();
            if (comparable && db.equals("one") && !visible.equals(stored(PLAIN, "{}"))) {
                fault.accept("the visible data alone ends up otherwise" + difference(stored(PLAIN, "{}"), visible));
            }
        }
        return faults.size() == before && (comparable || !writes);
    }

    /** A write that keeps what is hidden, fails because it cannot, or stores what its user will then see masked. */
    private static boolean differsOnPurpose(Viewpoint reader, String command, BsonDocument reply) {
        return reader.fields() != Viewpoint.Fields.ALL
                && (REPLACES.matcher(command).find()
                        || reply.toJson().contains("cannot keep the hidden fields")
                        || (reader.fields() == Viewpoint.Fields.LISTED
                                && reply.toJson().contains("\"code\": 28"))
                        || (reader.fields() == Viewpoint.Fields.MASKED
                                && !command.contains("\"_id\"")
                                && NAMES_A_MASKED_FIELD.matcher(command).find()));
    }

    /** 4.2 fetches only the fields that a pipeline names, and so loses {@code lines.0.n}. A $redact needs them all. */
    private static String onWholeDocuments(String command) {
        return command.startsWith("{aggregate")
                ? command.replaceAll("\\{\\$(group|count|project|sortByCount):", "{\\$redact: '\\$\\$KEEP'}, $0")
                : command;
    }

    private void load(Viewpoint reader) {
        long seed = random.nextLong();
        List<String> shared = IntStream.range(0, 8)
                .mapToObj(id -> commands.document(id, random.nextInt(9) == 0 ? "['acme', 'other']" : "'acme'"))
                .toList();
        for (String db : WORLDS) {
            List<String> others = IntStream.range(100, 101 + random.nextInt(6))
                    .mapToObj(id -> commands.document(
                                    id,
                                    List.of("'other'", "'ACME'", "'acme\\n'", "null")
                                            .get(random.nextInt(4)))
                            .replace("open: true", "open: false")
                            .replaceAll("(note|code|rank): [^,]*", "$1: 'SECRET" + random.nextInt(9) + "'"))
                    .toList();
            replace(
                    db,
                    Stream.concat(
                                    shared.stream()
                                            .map(text ->
                                                    filled(text, reader.fields(), new Random(seed + text.hashCode()))),
                                    others.stream()
                                            .filter(text -> !reader.rows().equals("{}"))
                                            .map(text -> filled(text, Viewpoint.Fields.HIDDEN, random)))
                            .toList());
            hiddenRows.put(db, stored(db, "{$nor: [" + reader.rows() + "]}"));
            hiddenValues.put(
                    db,
                    stored(db, reader.rows()).stream()
                            .collect(Collectors.toMap(row -> row.get("_id"), reader::secrets)));
        }
        replace(
                PLAIN,
                stored("one", reader.rows()).stream()
                        .map(row -> reader.view(row, hashes))
                        .toList());
    }

    /** What is hidden gets other values in each world. What a mask tells of a value is drawn from {@code shared}, and so is alike. */
    private BsonDocument filled(String text, Viewpoint.Fields fields, Random shared) {
        List<String> values = List.of("'SECRET0'", "'SECRET1'", "'SECRET2'", "3", "{x: 'SECRET1'}");
        return BsonDocument.parse(Pattern.compile("(\\w+): '\\?'").matcher(text).replaceAll(field -> {
            boolean masked = fields == Viewpoint.Fields.MASKED;
            String value =
                    values.get((masked && field.group(1).equals("cost") ? shared : random).nextInt(values.size()));
            if (masked && field.group(1).equals("card")) {
                value = List.of("'SECRET@'", "'SECRET@ 1234'", "'SECRET@ 5678'", "@", "['SECRET@ 1234']")
                        .get(shared.nextInt(5))
                        .replace("@", String.valueOf(random.nextInt(3)));
            }
            return field.group(1) + ": " + (fields == Viewpoint.Fields.ALL ? "'5'" : value);
        }));
    }

    private void replace(String db, List<BsonDocument> rows) {
        backend.must(db, "{delete: 'orders', deletes: [{q: {}, limit: 0}]}");
        if (!rows.isEmpty()) {
            backend.run(db, BsonDocument.parse("{insert: 'orders'}").append("documents", new BsonArray(rows)));
        }
    }

    private List<BsonDocument> stored(String db, String filter) {
        return Wire.batch(backend.must(db, "{find: 'orders', sort: {_id: 1}, filter: " + filter + "}"));
    }

    /** The whole reply with all of its batches, without the database's name, and with what has no order sorted. */
    private static BsonDocument outcome(Wire wire, String db, String command) {
        String on = command.startsWith("{bulkWrite") ? "admin" : db;
        BsonDocument reply = wire.run(on, command.replace("DB.", db + "."));
        BsonArray documents = new BsonArray();
        BsonDocument page = reply;
        while (page.containsKey("cursor")) {
            documents.addAll(Wire.batch(page));
            long id = Wire.cursorId(page);
            page = id == 0
                    ? new BsonDocument()
                    : wire.run(on, "{getMore: NumberLong('" + id + "'), collection: 'orders'}");
        }
        BsonDocument whole = page.isEmpty() ? reply.append("cursor", documents) : page;
        sortSets(whole);
        return BsonDocument.parse(whole.toJson()
                .replaceAll("\\b" + db + "\\b", "DB")
                .replace(PLANNING, "")
                .replaceAll("error [0-9a-f]{8}", ""));
    }

    private static void sortSets(BsonValue value) {
        if (value instanceof BsonArray items) {
            items.forEach(TwoWorldsIT::sortSets);
        } else if (value instanceof BsonDocument document) {
            document.forEach((key, inner) -> {
                sortSets(inner);
                if ((key.equals("j") || key.equals("values")) && inner instanceof BsonArray set) {
                    // Whether distinct gives null for an absent field depends on the index that it uses.
                    set.removeIf(BsonValue::isNull);
                    set.sort(Comparator.comparing(Object::toString));
                }
            });
        }
    }

    private static String difference(Object one, Object other) {
        int from = Math.max(
                0,
                Arrays.mismatch(one.toString().toCharArray(), other.toString().toCharArray()) - 100);
        return Stream.of(one.toString(), other.toString())
                .map(text -> "\n  " + text.substring(from, Math.min(text.length(), from + 300)))
                .collect(Collectors.joining());
    }

    private static boolean hasError(BsonDocument reply) {
        return Wire.firstError(reply) != 0
                || reply.getNumber("nErrors", new BsonInt32(0)).intValue() > 0;
    }
}
