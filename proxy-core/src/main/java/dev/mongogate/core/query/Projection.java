package dev.mongogate.core.query;

import dev.mongogate.core.bson.Field;
import java.util.LinkedHashMap;
import java.util.Map;
import org.bson.BsonDocument;

/** What to return of a document, by dotted path. {@code {a: {b: 1}}} is read as {@code {"a.b": 1}}. */
public record Projection(Map<String, Item> items) implements Part {
    public static final Projection ALL = new Projection(Map.of());

    public enum Kind {
        INCLUDED,
        EXCLUDED,
        /** The {@code $slice} of {@code find}, which only cuts an array. */
        SLICED,
        FIRST_MATCH,
        METADATA,
        COMPUTED
    }

    /** The part is an {@link Expression} if it is computed. */
    public record Item(Kind kind, Part part) {
        public static final Item INCLUDED = new Item(Kind.INCLUDED, Input.whole(1));
        public static final Item EXCLUDED = new Item(Kind.EXCLUDED, Input.whole(0));

        public boolean isFlag() {
            return kind == Kind.INCLUDED || kind == Kind.EXCLUDED;
        }
    }

    public static Projection read(Field field, Input in) {
        Map<String, Item> items = new LinkedHashMap<>();
        collect(field, "", in, items);
        return new Projection(items);
    }

    /** Whether what it returns has each value at the path where it is stored. */
    public boolean keepsShape() {
        return items.values().stream().noneMatch(item -> item.kind == Kind.COMPUTED || item.kind == Kind.METADATA);
    }

    @Override
    public BsonDocument write() {
        BsonDocument document = new BsonDocument();
        items.forEach((path, item) -> document.put(path, item.part.write()));
        return document;
    }

    private static void collect(Field holder, String prefix, Input in, Map<String, Item> items) {
        for (Field field : in.fields(holder.document())) {
            String path = prefix + field.name();
            if (field.name().startsWith("$") && !Condition.isOfReference(field.name())) {
                throw Unsafe.unknown(field.name());
            }
            if (field.type() == Field.DOCUMENT && field.document().first() != null && Input.operatorOf(field) == null) {
                collect(field, path + ".", in, items);
            } else if (items.put(path, item(field, in)) != null) {
                throw new Unsafe("the projection names " + Unsafe.quoted(path) + " twice");
            }
        }
    }

    private static Item item(Field field, Input in) {
        if (Input.isFlag(field)) {
            return field.truthy() ? Item.INCLUDED : Item.EXCLUDED;
        }
        Field call = Input.operatorOf(field) == null ? null : field.document().first();
        if (call != null && call.next() == null && call.is("$elemMatch")) {
            return new Item(Kind.FIRST_MATCH, new Options().put("$elemMatch", Condition.readForElements(call, in)));
        }
        if (call != null && call.next() == null && call.is("$slice") && isCount(call)) {
            Part count = call.type() == Field.ARRAY
                    ? Part.Each.of(Input::wholeNumber).read(call, in)
                    : Input.wholeNumber(call, in);
            return new Item(Kind.SLICED, new Options().put("$slice", count));
        }
        return new Item(call != null && call.is("$meta") ? Kind.METADATA : Kind.COMPUTED, Expression.read(field, in));
    }

    /** Or else it is the expression of that name, whose first argument is the array. */
    private static boolean isCount(Field operand) {
        Field first = operand.type() == Field.ARRAY ? operand.array().first() : operand;
        return first != null && Input.isNumeric(first);
    }
}
