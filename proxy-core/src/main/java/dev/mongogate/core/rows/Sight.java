package dev.mongogate.core.rows;

import java.util.ArrayList;
import java.util.List;
import org.bson.BsonDocument;

/**
 * What of a collection one action of one caller may touch.
 *
 * @param rows the documents that it reaches, which for a write are also those that the caller may read
 * @param kept what a document must match after a write
 * @param blind whether the caller is denied reading the collection, and so may write only in ways that read nothing
 * @param query the rows, for a server. It is shared, and must not be changed.
 * @param plainQuery the same, for a command that is sure to run under the simple collation
 */
public record Sight(
        RowFilter rows, RowFilter kept, Hidden hidden, boolean blind, BsonDocument query, BsonDocument plainQuery) {
    public static final Sight FULL = of(RowFilter.All.EVERYTHING, Hidden.NONE);
    public static final Sight BLIND = new Sight(
            RowFilter.All.EVERYTHING,
            RowFilter.All.EVERYTHING,
            Hidden.NONE,
            true,
            new BsonDocument(),
            new BsonDocument());

    public static Sight of(RowFilter rows, Hidden hidden) {
        return of(rows, rows, hidden, false);
    }

    /** A client's own filter on a hidden field must not be mistaken for the plain query, so then there is none. */
    private static Sight of(RowFilter rows, RowFilter kept, Hidden hidden, boolean blind) {
        BsonDocument query = RowQueries.query(rows);
        boolean visible = rows.conditions().allMatch(each -> hidden.relation(each.path()) == Paths.Relation.APART);
        return new Sight(rows, kept, hidden, blind, query, visible ? RowQueries.plainQuery(rows) : query);
    }

    public Sight underSimpleCollation() {
        return new Sight(rows, kept, hidden, blind, plainQuery, plainQuery);
    }

    /** This write, held to what its caller may read. */
    public Sight reading(Sight read) {
        RowFilter both = RowFilter.all(List.of(rows, read.rows));
        return of(both, kept, hidden.and(read.hidden), read.blind);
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
            parts.add(blind ? "reading nothing" : "hiding " + String.join(", ", hidden.paths()));
        }
        return String.join(", ", parts);
    }
}
