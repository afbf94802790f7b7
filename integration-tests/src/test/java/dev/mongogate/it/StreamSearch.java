package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.model.Release;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Random;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/**
 * Makes random changes straight on a server, and works out by hand the events that each restricted user should get of them. The
 * users' change streams must have exactly those.
 */
final class StreamSearch {
    private static final String DB = "streams";
    private static final int ROWS = 12;

    /** These would fail on a hidden row's event, or match a hidden value. */
    private static final String PRYING =
            "{$match: {$expr: {$ne: [{$add: [{$toInt: '$documentKey._id'}, {$toInt: '$fullDocument.rank'}]}, -1]}}}"
                    + ", {$match: {'fullDocument.card': {$not: /^SECRET/}, 'fullDocument.ship.0.street': {$not: /^SECRET/}}}";

    private final Wire backend;
    private final Random random;
    private final RowCommands documents;
    private final Map<Viewpoint, List<Change>> changes = new HashMap<>();
    private Map<BsonValue, BsonValue> hashes;
    private int reorders;

    /** A row as its user saw it before and after; null where it saw none. */
    private record Change(BsonValue id, boolean replaces, BsonDocument before, BsonDocument after) {}

    private record Watcher(Viewpoint user, Wire wire, boolean wantsImages, BsonDocument opened) {}

    StreamSearch(Wire backend, Random random, Release release) {
        this.backend = backend;
        this.random = random;
        this.documents = new RowCommands(random, release);
    }

    /** @param create makes {@code orders} in a database */
    void run(Function<String, Wire> login, BiConsumer<Wire, String> create, int writes) {
        create.accept(backend, DB);
        backend.must(DB, "{collMod: 'orders', changeStreamPreAndPostImages: {enabled: true}}");
        hashes = Viewpoint.hashes(backend, login.apply("masked"));
        List<Watcher> watchers = new ArrayList<>();
        for (Viewpoint user : Viewpoint.ALL) {
            changes.put(user, new ArrayList<>());
            for (boolean wantsImages : List.of(true, false)) {
                Wire wire = login.apply(user.name());
                String stages = wantsImages
                        ? "{$changeStream: {fullDocument: 'updateLookup', fullDocumentBeforeChange: 'required'}}"
                        : "{$changeStream: {}}"
                                + (user.rows().equals("{}") || user.fields() == Viewpoint.Fields.ALL
                                        ? ""
                                        : ", " + PRYING);
                watchers.add(new Watcher(
                        user,
                        wire,
                        wantsImages,
                        wire.must(
                                DB,
                                "{aggregate: 'orders', cursor: {}, pipeline: [" + stages + "], " + Viewpoint.CONTEXT
                                        + "}")));
            }
        }
        IntStream.range(0, writes).forEach(each -> write());
        backend.must(DB, "{drop: 'orders'}");
        watchers.forEach(this::check);
    }

    /** A row that nobody but {@code fieldsOnly} ever sees has an id that is no number. */
    private void write() {
        boolean foreign = random.nextInt(4) == 0;
        String id = foreign ? "'SECRET" + random.nextInt(3) + "'" : String.valueOf(random.nextInt(ROWS));
        Map<Viewpoint, BsonDocument> before = views(id);
        BsonDocument stored = find("{_id: " + id + "}");
        String tenant = stored != null
                ? "'" + stored.getString("tenant").getValue() + "'"
                : foreign ? "'zeta'" : one("'acme'", "'acme'", "'acme'", "'ACME'");
        String fresh = Pattern.compile("'\\?'")
                .matcher(documents.document(0, tenant))
                .replaceAll(hole -> secret())
                .replaceFirst("_id: 0", "_id: " + id + ", pad: '" + "x".repeat(900) + "'");
        fresh = foreign ? fresh.replace("open: true", "open: false").replace("rank: 4", "rank: 'SECRET'") : fresh;
        String row = "{_id: " + id + ", tenant: " + tenant + "}";
        boolean replaces = stored != null && random.nextInt(6) == 0;
        String change = foreign
                ? "{$inc: {qty: 1}}"
                : one(
                        "{$set: {card: " + secret() + "}}",
                        "{$unset: {pin: 1}}",
                        "{$set: {qty: " + random.nextInt(8) + ", pin: " + secret() + "}}",
                        "{$set: {status: " + one("'open'", "'done'") + "}}",
                        "{$set: {open: " + random.nextBoolean() + "}}",
                        "{$unset: {note: 1}}",
                        "{$set: {count: " + one("1", "1.0", "NumberLong(1)") + "}}",
                        "{$set: {sku: " + one("'pen'", "'PEN'") + "}}",
                        "{$push: {lines: {n: 1, cost: " + secret() + "}}}",
                        // Padding makes the server log a difference, and not the whole row.
                        "[{$replaceWith: {$mergeObjects: [{_id: '$_id', pad: '$pad', lines: '$lines'}, '$$ROOT', {qty: "
                                + random.nextInt(8) + ", open: false, seen: " + ++reorders + "}]}}]",
                        "[{$set: {extra: {$mergeObjects: [{pad: '$pad'}, "
                                + one("{a: 1, b: %d}", "{b: %d, a: 4}").formatted(++reorders) + "]}}}]",
                        "{$set: {'lines.$[].cost': " + secret() + "}}",
                        "{$set: {ship: {city: 'Oslo', street: " + secret() + "}}}");
        backend.must(
                DB,
                stored == null
                        ? "{insert: 'orders', documents: [" + fresh + "]}"
                        : !replaces && random.nextInt(8) == 0
                                ? "{delete: 'orders', deletes: [{q: " + row + ", limit: 1}]}"
                                : "{update: 'orders', updates: [{q: " + row + ", u: " + (replaces ? fresh : change)
                                        + "}]}");
        Map<Viewpoint, BsonDocument> after = views(id);
        for (Viewpoint user : Viewpoint.ALL) {
            if (!Objects.equals(before.get(user), after.get(user))) {
                changes.get(user)
                        .add(new Change(
                                BsonDocument.parse(row).get("_id"), replaces, before.get(user), after.get(user)));
            }
        }
    }

    private Map<Viewpoint, BsonDocument> views(String id) {
        Map<String, Optional<BsonDocument>> byRows = new HashMap<>();
        Map<Viewpoint, BsonDocument> views = new HashMap<>();
        Viewpoint.ALL.forEach(user -> byRows.computeIfAbsent(
                        user.rows(), rows -> Optional.ofNullable(find("{$and: [{_id: " + id + "}, " + rows + "]}")))
                .ifPresent(row -> views.put(user, user.view(row, hashes))));
        return views;
    }

    private BsonDocument find(String filter) {
        return Wire.batch(backend.must(DB, "{find: 'orders', filter: " + filter + "}")).stream()
                .findAny()
                .orElse(null);
    }

    private void check(Watcher watcher) {
        String secret = HexFormat.of().withUpperCase().formatHex("SECRET".getBytes(UTF_8));
        boolean seesAllRows = watcher.user.rows().equals("{}");
        List<BsonDocument> events = new ArrayList<>();
        for (BsonDocument page = watcher.opened; ; ) {
            assertThat(seesAllRows || !page.toJson().contains(secret))
                    .as("a resume token has a hidden id: %s", page)
                    .isTrue();
            events.addAll(Wire.batch(page));
            if (Wire.cursorId(page) == 0) {
                break;
            }
            page = watcher.wire.must(
                    DB,
                    "{getMore: NumberLong('" + Wire.cursorId(page) + "'), collection: 'orders', batchSize: "
                            + (1 + random.nextInt(20)) + "}");
        }
        events.removeIf(event -> !event.containsKey("documentKey"));
        List<Change> expected = changes.get(watcher.user);
        assertThat(expected).isNotEmpty();
        assertThat(events).as(watcher.user.name()).hasSameSizeAs(expected);
        IntStream.range(0, events.size()).forEach(i -> check(watcher, events.get(i), expected.get(i)));
    }

    private static void check(Watcher watcher, BsonDocument event, Change change) {
        String type = change.before == null
                ? "insert"
                : change.after == null ? "delete" : change.replaces ? "replace" : "update";
        String what = watcher.user.name() + ": " + event;
        assertThat(event.getString("operationType").getValue()).as(what).isEqualTo(type);
        assertThat(event.getDocument("documentKey").get("_id")).as(what).isEqualTo(change.id);
        assertThat(event.get("fullDocument"))
                .as(what)
                .isEqualTo(watcher.wantsImages || !type.equals("update") ? change.after : null);
        assertThat(event.get("fullDocumentBeforeChange"))
                .as(what)
                .isEqualTo(watcher.wantsImages ? change.before : null);
        assertThat(event.containsKey("updateDescription")).as(what).isEqualTo(type.equals("update"));
        if (type.equals("update") && watcher.user.fields() != Viewpoint.Fields.ALL) {
            BsonDocument rebuilt = change.before.clone();
            rebuilt.putAll(event.getDocument("updateDescription").getDocument("updatedFields"));
            event.getDocument("updateDescription")
                    .getArray("removedFields")
                    .forEach(name -> rebuilt.remove(name.asString().getValue()));
            assertThat(rebuilt).as(what).isEqualTo(change.after);
        }
    }

    private String secret() {
        return one("'SECRET0'", "'SECRET1'", "3");
    }

    private String one(String... choices) {
        return choices[random.nextInt(choices.length)];
    }
}
