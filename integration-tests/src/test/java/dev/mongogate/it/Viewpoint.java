package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonValue;

/**
 * A restricted user of the generators: its grants on {@code orders}, and what they let it see, written by hand.
 *
 * @param rows a query for its rows
 */
record Viewpoint(String name, String rows, Fields fields, List<String> grants) {
    static final String CONTEXT = "comment: {mongogate: {tenant: 'acme'}}";

    private static final String HIDE = "hide: [pin, card,  ship.street, lines.cost]";
    private static final List<String> SHOWN =
            List.of("_id tenant sku qty status note open tags code rank extra other count seen absent".split(" "));

    static final List<Viewpoint> ALL = List.of(
            new Viewpoint(
                    "tenant",
                    "{tenant: 'acme'}",
                    Fields.HIDDEN,
                    List.of("rows: {tenant: {$user: customData.tenant}}, " + HIDE)),
            new Viewpoint(
                    "rowsOnly", "{tenant: 'acme'}", Fields.ALL, List.of("rows: {tenant: {$user: customData.tenant}}")),
            new Viewpoint(
                    "narrow",
                    "{tenant: 'acme', status: {$in: ['open', 'held']}, qty: {$lt: 6}}",
                    Fields.HIDDEN,
                    List.of("rows: {tenant: acme, status: {$in: [open, held]}, qty: {$lt: 6}}, " + HIDE)),
            new Viewpoint(
                    "either",
                    "{$or: [{tenant: 'acme'}, {open: true}]}",
                    Fields.HIDDEN,
                    List.of("rows: {tenant: acme}", "rows: {open: true}, " + HIDE)),
            new Viewpoint("fieldsOnly", "{}", Fields.HIDDEN, List.of(HIDE)),
            new Viewpoint(
                    "stamping",
                    "{tenant: 'acme', sku: {$ne: 'PEN'}, note: {$nin: ['9', 3]}, absent: {$exists: false}}",
                    Fields.ALL,
                    List.of(
                            "rows: {tenant: {$context: tenant}, sku: {$ne: PEN}, note: {$nin: ['9', 3]}, absent: {$exists: false}}, stamp: true")),
            new Viewpoint(
                    "masked",
                    "{tenant: 'acme'}",
                    Fields.MASKED,
                    List.of(
                            "rows: {tenant: {$context: tenant}}, stamp: true, mask: {card: last4, pin: 'null', ship.street: redact, lines.cost: hash}")),
            new Viewpoint(
                    "listed",
                    "{tenant: 'acme'}",
                    Fields.LISTED,
                    List.of("rows: {tenant: {$context: tenant}}, stamp: true, show: [ship.city, lines.n, "
                            + String.join(", ", SHOWN) + "]")));

    enum Fields {
        ALL,
        HIDDEN,
        MASKED,
        LISTED
    }

    static String policy() {
        return ALL.stream()
                .map(each ->
                        "{user: %1$s, db: admin, password: pw, roles: [%1$s], customData: {tenant: acme}}\n---\n{role: %1$s, db: admin, privileges: [%2$s, %3$s]}"
                                .formatted(
                                        each.name,
                                        "{resource: {db: '', collection: items}, actions: [find]}",
                                        each.grants.stream()
                                                .map(grant ->
                                                        "{resource: {db: '', collection: orders}, actions: [find, insert, update, remove, changeStream], "
                                                                + grant + "}")
                                                .collect(Collectors.joining(", "))))
                .collect(Collectors.joining("\n---\n"));
    }

    /** What the hash mask makes of each value that the generators store there. Only the gate knows the key, so it is asked. */
    static Map<BsonValue, BsonValue> hashes(Wire backend, Wire masked) {
        BsonArray values = BsonArray.parse("['SECRET0', 'SECRET1', 'SECRET2', 3, 1]");
        values.forEach(value -> backend.run(
                "hashes",
                BsonDocument.parse("{insert: 'orders', documents: [{tenant: 'acme'}]}")
                        .append(
                                "documents",
                                new BsonArray(List.of(BsonDocument.parse("{tenant: 'acme'}")
                                        .append("_id", value)
                                        .append("lines", new BsonDocument("cost", value)))))));
        Map<BsonValue, BsonValue> hashes = new HashMap<>();
        Wire.batch(masked.must("hashes", "{find: 'orders', " + CONTEXT + "}"))
                .forEach(row ->
                        hashes.put(row.get("_id"), row.getDocument("lines").get("cost")));
        hashes.values().removeIf(Objects::isNull);
        assertThat(hashes.values())
                .doesNotHaveDuplicates()
                .allMatch(hash -> hash.asString().getValue().matches("#-?\\d+"));
        return hashes;
    }

    boolean stamps() {
        return grants.get(0).contains("stamp");
    }

    /** The stored values that it may not see. */
    List<String> secrets(BsonDocument row) {
        List<String> found = new ArrayList<>();
        UnaryOperator<BsonValue> note = value -> {
            found.add(value.toString());
            return null;
        };
        if (fields != Fields.ALL) {
            change(row.clone(), note, note, note, note);
        }
        return found;
    }

    BsonDocument view(BsonDocument stored, Map<BsonValue, BsonValue> hashes) {
        BsonDocument row = stored.clone();
        switch (fields) {
            case ALL -> {}
            case HIDDEN -> change(row, value -> null, value -> null, value -> null, value -> null);
            case MASKED -> {
                Stream.of("ship", "lines")
                        .map(row::get)
                        .filter(BsonArray.class::isInstance)
                        .forEach(array -> array.asArray().replaceAll(each -> each.isArray() ? new BsonArray() : each));
                change(row, value -> BsonNull.VALUE, Viewpoint::lastFour, value -> new BsonString("****"), hashes::get);
            }
            case LISTED -> {
                row.computeIfPresent("ship", (name, value) -> only(value, "city"));
                row.computeIfPresent("lines", (name, value) -> only(value, "n"));
                row.keySet().removeIf(name -> !SHOWN.contains(name) && !name.equals("ship") && !name.equals("lines"));
            }
        }
        return row;
    }

    private static BsonValue lastFour(BsonValue value) {
        return value instanceof BsonString text
                ? new BsonString(
                        text.getValue().length() < 8
                                ? "****"
                                : "****"
                                        + text.getValue()
                                                .substring(text.getValue().length() - 4))
                : null;
    }

    private static BsonValue only(BsonValue holder, String key) {
        if (holder instanceof BsonArray elements) {
            return new BsonArray(elements.stream()
                    .map(each -> only(each, key))
                    .filter(Objects::nonNull)
                    .toList());
        }
        return !(holder instanceof BsonDocument document)
                ? null
                : document.containsKey(key) ? new BsonDocument(key, document.get(key)) : new BsonDocument();
    }

    private static void change(
            BsonDocument row,
            UnaryOperator<BsonValue> pin,
            UnaryOperator<BsonValue> card,
            UnaryOperator<BsonValue> street,
            UnaryOperator<BsonValue> cost) {
        change(row, "pin", pin);
        change(row, "card", card);
        change(row.get("ship"), "street", street);
        change(row.get("lines"), "cost", cost);
    }

    private static void change(BsonValue holder, String key, UnaryOperator<BsonValue> change) {
        if (holder instanceof BsonArray elements) {
            elements.forEach(element -> change(element, key, change));
        } else if (holder instanceof BsonDocument document) {
            document.computeIfPresent(key, (name, value) -> change.apply(value));
        }
    }
}
