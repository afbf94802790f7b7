package dev.mongogate.core.query;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.model.ErrorCode;
import java.util.ArrayList;
import java.util.List;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/** What a filter asks of the value at one path. */
public sealed interface Condition extends Part {
    /** It equals this, or matches it if this is a regular expression. */
    record Equal(Field value) implements Condition {
        @Override
        public BsonValue write() {
            // Servers differ in when they take a reference to another document for operators.
            return Input.operatorOf(value) == null ? new Slice(value) : new BsonDocument("$eq", new Slice(value));
        }
    }

    record Tests(List<Test> tests) implements Condition {
        @Override
        public BsonValue write() {
            BsonDocument document = new BsonDocument();
            tests.forEach(test -> document.put(test.operator, test.operand.write()));
            return document;
        }
    }

    /**
     * One operator. The operand of {@code $not} is a condition; that of {@code $elemMatch} a condition or a filter; that of
     * {@code $all} may be conditions. Any other is a {@link Part.Value}.
     */
    record Test(String operator, Part operand) {}

    static Condition read(Field value, Input in) {
        String first = Input.operatorOf(value);
        return first == null || isOfReference(first) ? new Equal(value) : tests(value, in);
    }

    /** What {@code $elemMatch} and {@code $pull} take: a condition on each element, or a filter of its fields. */
    static Part readForElements(Field value, Input in) {
        String first = Input.operatorOf(value);
        boolean ofFields = first == null
                || isOfReference(first)
                || Filter.isLogical(first)
                || first.matches("\\$(comment|always.*|jsonSchema)");
        return ofFields ? Filter.readForElements(value, in) : tests(value, in);
    }

    static boolean isOfReference(String key) {
        return key.equals("$ref") || key.equals("$id") || key.equals("$db");
    }

    private static Tests tests(Field value, Input in) {
        List<Test> tests = new ArrayList<>(2);
        for (Field field : in.fields(value.document())) {
            tests.add(new Test(field.name(), operand(field, in)));
        }
        return new Tests(tests);
    }

    private static Part operand(Field field, Input in) {
        return switch (field.name()) {
            case "$eq",
                    "$ne",
                    "$gt",
                    "$gte",
                    "$lt",
                    "$lte",
                    "$in",
                    "$nin",
                    "$type",
                    "$regex",
                    "$options",
                    "$mod",
                    "$size",
                    "$bitsAllSet",
                    "$bitsAllClear",
                    "$bitsAnySet",
                    "$bitsAnyClear",
                    "$geoWithin",
                    "$geoIntersects",
                    "$near",
                    "$nearSphere",
                    "$maxDistance",
                    "$minDistance" -> Input.literal(field, in);
            case "$exists" -> new Part.Value(BsonBoolean.valueOf(field.truthy()));
            case "$not" -> field.type() == Field.REGEX ? new Equal(field) : tests(field, in);
            case "$elemMatch" -> readForElements(field, in);
            case "$all" -> {
                Field first = field.array().first();
                yield first != null
                                && Input.operatorOf(first) != null
                                && !isOfReference(requireNonNull(Input.operatorOf(first)))
                        ? Part.Each.of(Condition::tests).read(field, in)
                        : Input.literal(field, in);
            }
            default ->
                throw field.name().startsWith("$")
                        ? Unsafe.unknown(field.name())
                        : ErrorCode.BAD_VALUE.error("unknown operator: " + Unsafe.quoted(field.name()));
        };
    }
}
