package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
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
    private static final String HIDE = "hide: [pin, card,  ship.street, lines.cost]";

    /** Its grants, and what they let it see, written by hand. */
    private record Reader(String name, List<String> grants, String rows, boolean hides) {}

    private static final List<Reader> READERS = List.of(
            new Reader(
                    "tenant", List.of("rows: {tenant: {$user: customData.tenant}}, " + HIDE), "{tenant: 'acme'}", true),
            new Reader("rowsOnly", List.of("rows: {tenant: {$user: customData.tenant}}"), "{tenant: 'acme'}", false),
            new Reader(
                    "narrow",
                    List.of("rows: {tenant: acme, status: {$in: [open, held]}, qty: {$lt: 6}}, " + HIDE),
                    "{tenant: 'acme', status: {$in: ['open', 'held']}, qty: {$lt: 6}}",
                    true),
            new Reader(
                    "either",
                    List.of("rows: {tenant: acme}", "rows: {open: true}, " + HIDE),
                    "{$or: [{tenant: 'acme'}, {open: true}]}",
                    true),
            new Reader("fieldsOnly", List.of(HIDE), "{}", true));

    @RegisterExtension
    final Scene scene = new Scene();

    private final Random random = new Random(Long.getLong("seed", 1));
    private final Map<String, List<BsonDocument>> hiddenRows = new HashMap<>();
    private final Map<String, Map<BsonValue, List<String>>> hiddenValues = new HashMap<>();
    private final List<String> faults = new ArrayList<>();
    private Wire backend;
    private RowCommands commands;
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
        Proxy gate = scene.proxy(mongod.uri(), "--policy", scene.file("p.yaml", policy()), "--audit", "off");
        Map<Reader, Wire> wires = READERS.stream()
                .collect(Collectors.toMap(
                        each -> each, each -> scene.keep(new Wire(gate.port)).loggedIn(each.name, "admin")));
        int total = Integer.getInteger("rows.commands", 3000);
        int sent = 0;

        while (sent < total && faults.size() < 8) {
            Reader reader = READERS.get(random.nextInt(READERS.size()));
            load(reader);
            boolean inStep = true;
            for (int left = COMMANDS_FOR_EACH_LOAD; left > 0 && inStep && sent < total; left--, sent++) {
                inStep = compare(reader, wires.get(reader), commands.command());
            }
        }

        System.out.printf(
                "%,d commands on %s: %.1f%% refused, %.1f%% fail on the visible data too%n",
                sent, mongod.release(), 100.0 * refused / sent, 100.0 * invalid / sent);
        assertThat(faults).isEmpty();
        assertThat(refused).as("the share that is refused").isBetween(total / 20, total / 3);
    }

    /** Says whether the three databases still agree on what is visible. */
    private boolean compare(Reader reader, Wire wire, String command) {
        List<BsonDocument> replies =
                WORLDS.stream().map(db -> outcome(wire, db, command)).toList();
        BsonDocument got = replies.get(0);
        int before = faults.size();
        Consumer<String> fault = what -> faults.add("%n%s: %s%n  %s".formatted(reader.name, command, what));
        if (!got.equals(replies.get(1))) {
            fault.accept("the replies differ" + difference(got, replies.get(1)));
        }
        boolean writes = !command.matches("\\{(find|count|distinct|aggregate):.*");
        boolean wasRefused = Wire.code(got) == 13;
        refused += wasRefused ? 1 : 0;
        BsonDocument want = wasRefused ? got : outcome(backend, PLAIN, onWholeDocuments(command));
        boolean failsAnyway = !wasRefused && hasError(want);
        invalid += failsAnyway ? 1 : 0;
        if (!failsAnyway && !want.equals(got)) {
            fault.accept("the visible data alone gives another reply" + difference(want, got));
        }
        for (String db : writes ? WORLDS : List.<String>of()) {
            List<BsonDocument> own = stored(db, reader.rows);
            if (!stored(db, "{$nor: [" + reader.rows + "]}").equals(hiddenRows.get(db))) {
                fault.accept("a hidden row has changed, or a row has become hidden");
            }
            hiddenValues
                    .get(db)
                    .keySet()
                    .retainAll(own.stream().map(row -> row.get("_id")).toList());
            if (reader.hides
                    && own.stream()
                            .anyMatch(row ->
                                    !hide(row).equals(hiddenValues.get(db).getOrDefault(row.get("_id"), List.of())))) {
                fault.accept("a hidden field has changed");
            }
            if (!failsAnyway && db.equals("one") && !own.equals(stored(PLAIN, "{}"))) {
                fault.accept("the visible data alone ends up otherwise" + difference(stored(PLAIN, "{}"), own));
            }
        }
        return faults.size() == before && !(writes && failsAnyway);
    }

    /** 4.2 fetches only the fields that a pipeline names, and so loses {@code lines.0.n}. A $redact needs them all. */
    private static String onWholeDocuments(String command) {
        return command.startsWith("{aggregate")
                ? command.replaceAll("\\{\\$(group|count|project|sortByCount):", "{\\$redact: '\\$\\$KEEP'}, $0")
                : command;
    }

    private void load(Reader reader) {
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
                                    shared.stream().map(text -> filled(text, reader.hides)),
                                    others.stream()
                                            .filter(text -> !reader.rows.equals("{}"))
                                            .map(text -> filled(text, true)))
                            .toList());
            hiddenRows.put(db, stored(db, "{$nor: [" + reader.rows + "]}"));
            hiddenValues.put(
                    db,
                    stored(db, reader.rows).stream()
                            .collect(Collectors.toMap(row -> row.get("_id"), TwoWorldsIT::hide)));
        }
        List<BsonDocument> visible = stored("one", reader.rows);
        visible.stream().filter(row -> reader.hides).forEach(TwoWorldsIT::hide);
        replace(PLAIN, visible);
    }

    /** Fields that are hidden get other values in each world, or are left out. */
    private BsonDocument filled(String text, boolean differing) {
        return BsonDocument.parse(Pattern.compile("(\\w+): '\\?'")
                .matcher(text)
                .replaceAll(field -> field.group(1) + ": "
                        + (differing
                                ? List.of("'SECRET0'", "'SECRET1'", "'SECRET2'", "3", "{x: 'SECRET1'}")
                                        .get(random.nextInt(5))
                                : "'5'")));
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

    /** Takes the hidden values out of a row, and returns them. */
    private static List<String> hide(BsonDocument row) {
        List<String> taken = new ArrayList<>();
        take(row, "pin", taken);
        take(row, "card", taken);
        take(row.get("ship"), "street", taken);
        take(row.get("lines"), "cost", taken);
        return taken;
    }

    private static void take(BsonValue holder, String key, List<String> taken) {
        if (holder instanceof BsonArray elements) {
            elements.forEach(element -> take(element, key, taken));
        } else if (holder instanceof BsonDocument document && document.containsKey(key)) {
            taken.add(key + "=" + document.remove(key));
        }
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
        return BsonDocument.parse(
                whole.toJson().replaceAll("\\b" + db + "\\b", "DB").replace(PLANNING, ""));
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

    private static String policy() {
        return READERS.stream()
                .map(reader ->
                        "{user: %1$s, db: admin, password: pw, roles: [%1$s], customData: {tenant: acme}}\n---\n{role: %1$s, db: admin, privileges: [%2$s, %3$s]}"
                                .formatted(
                                        reader.name,
                                        "{resource: {db: '', collection: items}, actions: [find]}",
                                        reader.grants.stream()
                                                .map(grant ->
                                                        "{resource: {db: '', collection: orders}, actions: [find, insert, update, remove], "
                                                                + grant + "}")
                                                .collect(Collectors.joining(", "))))
                .collect(Collectors.joining("\n---\n"));
    }
}
