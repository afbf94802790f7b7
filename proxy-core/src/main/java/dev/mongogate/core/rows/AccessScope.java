package dev.mongogate.core.rows;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/**
 * What of a collection one action of one caller may touch.
 *
 * @param rows the documents that it reaches, which for a write are also those that the caller may read
 * @param kept what a document must match after a write
 * @param stamps the values that a new document gets where it lacks them, by path
 * @param blind whether the caller is denied reading the collection, and so may write only in ways that read nothing
 * @param query the rows, for a server. It is shared, and must not be changed.
 * @param plainQuery the same, for a command that is sure to run under the simple collation
 * @param unbound the names that a request's context has yet to give
 */
public record AccessScope(
        RowFilter rows,
        RowFilter kept,
        Map<String, BsonValue> stamps,
        Hidden hidden,
        boolean blind,
        BsonDocument query,
        BsonDocument plainQuery,
        List<String> unbound) {
    public static final AccessScope FULL = of(RowFilter.All.EVERYTHING, Hidden.NONE);
    public static final AccessScope BLIND = of(FULL.rows, FULL.rows, Map.of(), Hidden.NONE, true, List.of());

    public static AccessScope of(RowFilter rows, Hidden hidden) {
        return of(rows, hidden, Map.of());
    }

    public static AccessScope of(RowFilter rows, Hidden hidden, Map<String, BsonValue> stamps) {
        return of(rows, rows, stamps, hidden, false, contextNames(rows));
    }

    /** A client's own filter on a hidden field must not be mistaken for the plain query, so then there is none. */
    private static AccessScope of(
            RowFilter rows,
            RowFilter kept,
            Map<String, BsonValue> stamps,
            Hidden hidden,
            boolean blind,
            List<String> unbound) {
        BsonDocument query = RowQueries.query(rows);
        boolean visible = hidden.isEmpty()
                || rows.conditions().allMatch(each -> hidden.relation(each.path()) == Paths.Relation.APART);
        return new AccessScope(
                rows, kept, stamps, hidden, blind, query, visible ? RowQueries.plainQuery(rows) : query, unbound);
    }

    public AccessScope underSimpleCollation() {
        return new AccessScope(rows, kept, stamps, hidden, blind, plainQuery, plainQuery, unbound);
    }

    /** This write or change stream, held to what its caller may read. */
    public AccessScope reading(AccessScope read) {
        RowFilter both = RowFilter.all(List.of(rows, read.rows));
        return of(both, kept, stamps, hidden.and(read.hidden), read.blind, contextNames(both));
    }

    /** For one request. Nothing is kept for each tenant, so their number costs nothing. */
    public AccessScope within(RequestContext context) {
        Map<String, BsonValue> values = new LinkedHashMap<>();
        stamps.forEach((path, value) -> values.computeIfAbsent(path, absent -> context.bind(value)));
        List<String> missing = new ArrayList<>(unbound);
        missing.removeAll(context.values().keySet());
        RowFilter bound = context.bind(rows);
        return of(bound, kept.equals(rows) ? bound : context.bind(kept), values, hidden, blind, missing);
    }

    public boolean hidesFields() {
        return blind || !hidden.isEmpty();
    }

    @Override
    public String toString() {
        List<String> parts = new ArrayList<>();
        if (!query.isEmpty()) {
            parts.add("only the rows " + RowQueries.plainQuery(rows).toJson());
        }
        if (hidesFields()) {
            parts.add(blind ? "reading nothing" : hidden.toString());
        }
        return String.join(", ", parts);
    }

    private static List<String> contextNames(RowFilter filter) {
        return filter.conditions()
                .flatMap(each -> each.values().stream())
                .map(RequestContext::nameIn)
                .filter(Objects::nonNull)
                .distinct()
                .toList();
    }
}
