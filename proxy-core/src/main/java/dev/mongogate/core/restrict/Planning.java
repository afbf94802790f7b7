package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.query.Filter;
import dev.mongogate.core.query.Options;
import dev.mongogate.core.query.Unsafe;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.RowQueries;
import java.util.List;
import java.util.Set;
import org.bson.BsonString;

/** The options that tell a server how to find documents. */
final class Planning {
    private Planning() {}

    /** Where the rows have a range of strings, sets the simple collation or refuses another. */
    static void pinCollation(Options holder, AccessScope scope) {
        if (RowQueries.needsSimpleCollation(scope.rows())) {
            if (namesCollation(holder) && !namesSimpleCollation(holder)) {
                throw new Unsafe("a collation would change which strings lie in the range of the row filter");
            }
            setSimpleCollation(holder);
        }
    }

    static boolean namesCollation(Options holder) {
        Options collation = holder.get("collation", Options.class);
        return collation != null && !collation.names().isEmpty();
    }

    static boolean namesSimpleCollation(Options holder) {
        Options collation = holder.get("collation", Options.class);
        return collation != null
                && collation.names().equals(Set.of("locale"))
                && collation.text("locale").equals("simple");
    }

    static void setSimpleCollation(Options holder) {
        holder.put("collation", new Options().put("locale", new BsonString("simple")));
    }

    /** The keys of a text index that stand before its text. A search needs an equality on each, and none is ever an array. */
    static List<String> searchPrefix(Filter filter, Resource collection, Facts facts) {
        if (!Filters.hasSearch(filter)) {
            return List.of();
        }
        return facts.indexes(collection).stream()
                .filter(index -> index.containsKey("weights"))
                .flatMap(index -> index.getDocument("key").keySet().stream().takeWhile(key -> !key.equals("_fts")))
                .toList();
    }

    /** An index gives away, by its order and by what it leaves out, the fields that it is on. */
    static void checkHint(Options holder, AccessScope scope) {
        Field hint = scope.hidesFields() ? holder.literal("hint") : null;
        if (hint != null && !isOfIdOrNoIndex(hint)) {
            throw new Unsafe("a hint could choose an index of a hidden field");
        }
    }

    private static boolean isOfIdOrNoIndex(Field hint) {
        if (hint.type() != Field.DOCUMENT) {
            return hint.type() == Field.STRING && hint.string().equals("_id_");
        }
        Field key = hint.document().first();
        return key == null || (key.next() == null && (key.is("_id") || key.is("$natural")));
    }
}
