package dev.mongogate.core.query;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.model.Documents;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.bson.BsonBoolean;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** The one way in which the model takes bytes apart. It refuses a name that comes twice, and bounds what one statement may cost. */
public final class Input {
    /** Literals count as one, however large they are. */
    private static final int MAX_PARTS = 200_000;

    private static final int COMPARED_IN_PAIRS = 8;

    private int partsLeft = MAX_PARTS;

    /** A server might read either of two fields of one name. */
    public List<Field> fields(BsonView document) {
        List<Field> fields = all(document);
        Set<String> names = fields.size() > COMPARED_IN_PAIRS ? new HashSet<>() : null;
        for (int i = 0; i < fields.size(); i++) {
            if (names != null ? !names.add(fields.get(i).name()) : repeats(fields, i)) {
                throw twice(fields.get(i).name());
            }
        }
        return fields;
    }

    public List<Field> items(Field array) {
        return all(array.array());
    }

    public static Unsafe twice(String name) {
        return new Unsafe("the field " + Unsafe.quoted(name) + " comes twice");
    }

    /** The name of a document's first field, if that begins with a dollar sign. Servers tell operators from data by it. */
    public static @Nullable String operatorOf(Field value) {
        Field first = value.type() == Field.DOCUMENT ? value.document().first() : null;
        return first != null && first.name().startsWith("$") ? first.name() : null;
    }

    public static Part literal(Field field, Input in) {
        return new Part.Value(new Slice(field));
    }

    /** Other types are refused, since {@code "false"} is true. */
    public static Part flag(Field field, Input in) {
        if (!isFlag(field)) {
            throw Documents.wrongType(field.name(), "a boolean");
        }
        return new Part.Value(BsonBoolean.valueOf(field.truthy()));
    }

    public static Part wholeNumber(Field field, Input in) {
        return whole(wholeValue(field));
    }

    /** Servers cut the fraction off a read's limit. They refuse one in a delete's, where 0 means all. */
    static Part count(Field field, Input in) {
        return field.type() == Field.DOUBLE ? whole(field.toValue().asDouble().longValue()) : wholeNumber(field, in);
    }

    public static Part whole(long number) {
        return new Part.Value(number == (int) number ? new BsonInt32((int) number) : new BsonInt64(number));
    }

    public static Part text(Field field, Input in) {
        return new Part.Value(new BsonString(withoutNul(field.string())));
    }

    static boolean isFlag(Field field) {
        return field.type() == Field.BOOLEAN || isNumeric(field);
    }

    public static boolean isNumeric(Field field) {
        return field.isNumber() || field.type() == Field.DECIMAL;
    }

    static long wholeValue(Field field) {
        if (field.isNumber()) {
            return field.longValue();
        }
        try {
            if (field.type() == Field.DECIMAL) {
                return field.truthy()
                        ? field.toValue()
                                .asDecimal128()
                                .getValue()
                                .bigDecimalValue()
                                .longValueExact()
                        : 0;
            }
        } catch (ArithmeticException fraction) {
            throw Documents.wrongType(field.name(), "a whole number");
        }
        throw Documents.wrongType(field.name(), "a number");
    }

    static String withoutNul(String text) {
        if (text.indexOf(0) >= 0) {
            throw new Unsafe("a name has a NUL character");
        }
        return text;
    }

    private List<Field> all(BsonView holder) {
        List<Field> fields = new ArrayList<>(4);
        for (Field field = holder.first(); field != null; field = field.next()) {
            if (--partsLeft < 0) {
                throw new Unsafe("a statement has more than " + MAX_PARTS + " fields and operators");
            }
            fields.add(field);
        }
        return fields;
    }

    private static boolean repeats(List<Field> fields, int index) {
        Field field = fields.get(index);
        for (int i = 0; i < index; i++) {
            if (fields.get(i).nameHash() == field.nameHash()
                    && fields.get(i).name().equals(field.name())) {
                return true;
            }
        }
        return false;
    }
}
