package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.query.Input;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RowFilter;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Finds the one value that a row filter's condition is about, and decodes nothing else. */
final class Values {
    private Values() {}

    static boolean holds(RowFilter.Condition condition, BsonView document) {
        String[] path = Paths.split(condition.path());
        return holdsOf(condition, below(named(document, path[0]), path, 1));
    }

    static boolean holds(RowFilter.Condition condition, BsonDocument document) {
        return holdsOf(condition, below(document, Paths.split(condition.path()), 0));
    }

    static boolean lacks(BsonView document, String dotted) {
        String[] path = Paths.split(dotted);
        return RowFilter.Condition.ABSENT.equals(below(named(document, path[0]), path, 1));
    }

    /** Whether there is an array at the path, or on the way to it. */
    static boolean hasArrayTo(BsonView document, String dotted) {
        String[] path = Paths.split(dotted);
        BsonValue value = below(named(document, path[0]), path, 1);
        return value == null || value.isArray();
    }

    /**
     * What lies at the rest of a path, from its segment {@code next} on, inside a field that may be absent. A document or an array
     * comes back empty. It is null where there is an array on the way, since a document with two tenants would belong to both.
     */
    static @Nullable BsonValue below(@Nullable Field field, String[] path, int next) {
        if (field == null) {
            return RowFilter.Condition.ABSENT;
        }
        if (field.type() == Field.ARRAY) {
            return next == path.length ? new BsonArray() : null;
        }
        if (next == path.length) {
            return field.type() == Field.DOCUMENT ? new BsonDocument() : field.toValue();
        }
        return field.type() == Field.DOCUMENT
                ? below(named(field.document(), path[next]), path, next + 1)
                : RowFilter.Condition.ABSENT;
    }

    /** A field of a document, be that opened or in its bytes. Any other value has none. */
    static BsonValue child(BsonValue holder, String name) {
        if (holder instanceof Slice slice && slice.field().type() == Field.DOCUMENT) {
            Field field = named(slice.field().document(), name);
            return field == null ? RowFilter.Condition.ABSENT : new Slice(field);
        }
        return holder instanceof BsonDocument document
                ? document.get(name, RowFilter.Condition.ABSENT)
                : RowFilter.Condition.ABSENT;
    }

    /** The top-level fields, whose values stay in their bytes. */
    static BsonDocument opened(BsonView document) {
        BsonDocument fields = new BsonDocument();
        new Input().fields(document).forEach(field -> fields.put(field.name(), new Slice(field)));
        return fields;
    }

    /** Sets a path of an opened document where it is absent, unless another value is in the way. */
    static void putIfAbsent(BsonDocument holder, String path, BsonValue value) {
        String[] parts = path.split("\\.", 2);
        if (parts.length == 1) {
            holder.putIfAbsent(path, value);
            return;
        }
        BsonValue inner = holder.computeIfAbsent(parts[0], absent -> new BsonDocument());
        if (inner instanceof Slice slice && slice.field().type() == Field.DOCUMENT) {
            inner = opened(slice.field().document());
            holder.put(parts[0], inner);
        }
        if (inner instanceof BsonDocument document) {
            putIfAbsent(document, parts[1], value);
        }
    }

    private static boolean holdsOf(RowFilter.Condition condition, @Nullable BsonValue value) {
        return value != null && condition.holdsOf(value);
    }

    private static @Nullable BsonValue below(@Nullable BsonValue value, String[] path, int next) {
        if (value instanceof Slice slice) {
            return below(slice.field(), path, next);
        }
        if (value instanceof BsonArray) {
            return next == path.length ? new BsonArray() : null;
        }
        if (value instanceof BsonDocument document) {
            return next == path.length ? new BsonDocument() : below(document.get(path[next]), path, next + 1);
        }
        return value != null && next == path.length ? value : RowFilter.Condition.ABSENT;
    }

    static @Nullable Field named(BsonView document, String name) {
        boolean ascii = name.chars().allMatch(each -> each < 128);
        Field found = null;
        for (Field field = document.first(); field != null; field = field.next()) {
            if (ascii ? field.is(name) : field.name().equals(name)) {
                if (found != null) {
                    throw Input.twice(name);
                }
                found = field;
            }
        }
        return found;
    }
}
