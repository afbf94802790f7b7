package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonBoolean;
import org.bson.BsonDateTime;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.bson.BsonValue;

/** Two databases that differ only in what one user may not see. All that it may not see is marked with {@link #SECRET}. */
final class WorldPair {
    static final String SECRET = "XYZZY";

    private static final List<List<String>> HIDDEN_PATHS =
            List.of(List.of("pin"), List.of("card"), List.of("ship", "street"), List.of("lines", "cost"));

    final List<String> names;
    private final Wire backend;
    private final Random random;
    private final RowCommands documents;
    final Kind kind;
    private final Map<String, List<BsonDocument>> loaded = new HashMap<>();
    private Viewer viewer;

    enum Kind {
        PLAIN,
        TIME_SERIES,
        SHARDED
    }

    /** A user: the keys of its role, and which rows those let it see. */
    record Viewer(String name, String role, Predicate<BsonDocument> sees, boolean hides) {}

    WorldPair(String prefix, Wire backend, Random random, RowCommands documents, Kind kind) {
        this.names = List.of(prefix + "a", prefix + "b");
        this.backend = backend;
        this.random = random;
        this.documents = documents;
        this.kind = kind;
    }

    /** Both have hidden rows of the same ids on the same shards, which a unique key or a plan is known to show. The second has more. */
    void load(Viewer next) {
        viewer = next;
        List<String> own = IntStream.range(0, 8)
                .mapToObj(id -> documents.document(id, "'acme'"))
                .toList();
        for (String db : names) {
            List<BsonDocument> rows = new ArrayList<>();
            for (String text : own) {
                BsonDocument row = filled(text, viewer.hides());
                rows.add(viewer.sees().test(row) ? row : marked(row));
            }
            IntStream.concat(IntStream.range(100, 104), IntStream.range(900, db.endsWith("a") ? 900 : 903))
                    .mapToObj(id -> filled(
                                    documents.document(
                                            id,
                                            id % 2 == 1
                                                    ? "'zeta'"
                                                    : List.of("'other'", "'ACME'", "'acme\\n'")
                                                            .get(random.nextInt(3))),
                                    true)
                            .append("open", BsonBoolean.FALSE))
                    .filter(viewer.sees().negate())
                    .forEach(row -> rows.add(marked(row)));
            // Days apart, so that each has a bucket of its own, whatever types its hidden fields have.
            rows.forEach(row -> row.put(
                    "t",
                    new BsonDateTime(
                            TimeUnit.DAYS.toMillis(2L * row.getInt32("_id").getValue()))));
            backend.must(db, "{delete: 'orders', deletes: [{q: {}, limit: 0}], writeConcern: {w: 1}}");
            BsonDocument reply = backend.run(
                    db,
                    BsonDocument.parse("{insert: 'orders', writeConcern: {w: 1}}")
                            .append("documents", new BsonArray(rows)));
            assertThat(Wire.firstError(reply)).as("%s", reply).isZero();
            loaded.put(db, kind == Kind.TIME_SERIES ? stored(db) : rows);
        }
    }

    /** What is wrong with the data after a write, or null. */
    String damage(boolean comparable) {
        List<List<BsonDocument>> visible = new ArrayList<>();
        for (String db : names) {
            List<BsonDocument> now = stored(db);
            List<BsonDocument> before = loaded.put(db, now);
            if (!hiddenRows(now).equals(hiddenRows(before))) {
                return "a hidden row has changed, or a row lies outside the filter";
            }
            Map<BsonValue, List<String>> secrets = new HashMap<>();
            before.forEach(row -> secrets.put(row.get("_id"), takeHidden(row.clone())));
            List<BsonDocument> own =
                    now.stream().filter(viewer.sees()).map(BsonDocument::clone).toList();
            for (BsonDocument row : viewer.hides() ? own : List.<BsonDocument>of()) {
                List<String> kept = takeHidden(row);
                List<String> had = secrets.getOrDefault(row.get("_id"), List.of());
                // A masked field may be given its first value.
                if (!(viewer.role().contains("mask") ? kept.containsAll(had) : kept.equals(had))
                        && !(kind == Kind.TIME_SERIES && kept.isEmpty())) {
                    return "a hidden field has changed";
                }
            }
            visible.add(own);
        }
        return !comparable || text(visible.get(0)).equals(text(visible.get(1)))
                ? null
                : "the visible data has come to differ";
    }

    /** Without the ids that the server makes up, and with fields by name, since an upsert's come in the order of a hash. */
    static String text(List<BsonDocument> documents) {
        StringBuilder text = new StringBuilder();
        write(new BsonArray(documents), text);
        return text.toString();
    }

    private static void write(BsonValue value, StringBuilder text) {
        if (value instanceof BsonDocument document) {
            text.append('{');
            new TreeMap<>(document)
                    .forEach((name, inner) -> write(inner, text.append(name).append(": ")));
            text.append('}');
        } else if (value instanceof BsonArray items) {
            text.append('[');
            items.forEach(item -> write(item, text));
            text.append(']');
        } else if (value instanceof BsonBinary binary) {
            text.append(new String(binary.getData(), StandardCharsets.ISO_8859_1));
        } else {
            text.append(value.isString() ? '"' + value.asString().getValue() + '"' : value.isObjectId() ? "id" : value);
        }
        text.append(',');
    }

    private List<BsonDocument> hiddenRows(List<BsonDocument> rows) {
        return rows.stream().filter(viewer.sees().negate()).toList();
    }

    private List<BsonDocument> stored(String db) {
        return Wire.batch(backend.must(db, "{find: 'orders', sort: {_id: 1}, batchSize: 1000}"));
    }

    private BsonDocument marked(BsonDocument row) {
        List.of("note", "code").forEach(field -> row.put(field, new BsonString(SECRET + random.nextInt(9))));
        row.put("rank", random.nextBoolean() ? new BsonInt32(random.nextInt(9)) : new BsonString(SECRET));
        row.put("tags", BsonArray.parse(random.nextBoolean() ? "[{'0': '" + SECRET + "'}]" : "[]"));
        return row;
    }

    private BsonDocument filled(String text, boolean secret) {
        List<String> values = List.of("'S@0'", "'@1'", "3", "{x: '@2'}", "['@3']", "null");
        return BsonDocument.parse(Pattern.compile("'\\?'")
                .matcher(text)
                .replaceAll(hole ->
                        secret ? values.get(random.nextInt(values.size())).replace("@", SECRET) : "'5'"));
    }

    private static List<String> takeHidden(BsonDocument row) {
        List<String> taken = new ArrayList<>();
        HIDDEN_PATHS.forEach(path -> take(row, path, taken));
        return taken;
    }

    private static void take(BsonValue holder, List<String> path, List<String> taken) {
        if (holder instanceof BsonArray elements) {
            elements.forEach(element -> take(element, path, taken));
        } else if (holder instanceof BsonDocument document && document.containsKey(path.get(0))) {
            if (path.size() == 1) {
                taken.add(path + "=" + document.remove(path.get(0)));
            } else {
                take(document.get(path.get(0)), path.subList(1, path.size()), taken);
            }
        }
    }
}
