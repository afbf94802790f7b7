package dev.mongogate.core.query;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.model.ErrorCode;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;

/** An aggregation expression. */
public sealed interface Expression extends Part {
    /** A value. It is quoted if it stands in a {@code $literal}. */
    record Constant(Field value, boolean quoted) implements Expression {
        @Override
        public BsonValue write() {
            return quoted ? new BsonDocument("$literal", new Slice(value)) : new Slice(value);
        }
    }

    /** The variable is empty for {@code "$path"}, and the path for a variable alone. */
    record Reference(String variable, String path) implements Expression {
        /** No client can bind {@code CURRENT}, so it is the document too. */
        public boolean isToDocument() {
            return variable.isEmpty() || variable.equals("ROOT") || variable.equals("CURRENT");
        }

        @Override
        public BsonValue write() {
            return new BsonString(
                    variable.isEmpty() ? "$" + path : "$$" + variable + (path.isEmpty() ? "" : "." + path));
        }
    }

    record Items(List<Expression> items) implements Expression {
        @Override
        public BsonValue write() {
            return new Part.Each(items).write();
        }
    }

    record Fields(Map<String, Expression> fields) implements Expression {
        @Override
        public BsonDocument write() {
            BsonDocument document = new BsonDocument();
            fields.forEach((name, value) -> document.put(name, value.write()));
            return document;
        }
    }

    record Call(String operator, Expression operand) implements Expression {
        @Override
        public BsonValue write() {
            return new BsonDocument(operator, operand.write());
        }
    }

    static Expression read(Field field, Input in) {
        if (field.startsWith("$")) {
            return reference(Input.withoutNul(field.string()));
        }
        if (field.type() == Field.ARRAY && !isPlainArray(field)) {
            return new Items(
                    in.items(field).stream().map(item -> read(item, in)).toList());
        }
        if (field.type() != Field.DOCUMENT) {
            return new Constant(field, false);
        }
        if (Input.operatorOf(field) == null) {
            return readFields(field, in);
        }
        List<Field> fields = in.fields(field.document());
        if (fields.size() > 1) {
            throw ErrorCode.FAILED_TO_PARSE.error("an expression has one operator, and nothing beside it");
        }
        return call(fields.get(0), in);
    }

    /** A document of expressions. */
    static Fields readFields(Field field, Input in) {
        Map<String, Expression> fields = new LinkedHashMap<>();
        for (Field each : in.fields(field.document())) {
            if (each.name().startsWith("$")) {
                throw Unsafe.unknown(each.name());
            }
            fields.put(each.name(), read(each, in));
        }
        return new Fields(fields);
    }

    /** A document that binds variables. */
    static Fields readVariables(Field field, Input in) {
        Fields variables = readFields(field, in);
        variables.fields.keySet().forEach(Expression::requireOwnName);
        return variables;
    }

    /** An operator, as the field that names it. */
    static Expression call(Field field, Input in) {
        String operator = field.name();
        if (operator.equals("$literal")) {
            return new Constant(field, true);
        }
        if (operator.equals("$meta")) {
            if (field.type() != Field.STRING || !ExpressionOperators.METADATA.contains(field.string())) {
                throw new Unsafe("this $meta would show how documents are stored");
            }
            return new Call(operator, new Constant(field, false));
        }
        if (!ExpressionOperators.knows(operator)) {
            throw Unsafe.unknown(operator);
        }
        Expression operand = read(field, in);
        Set<String> names = ExpressionOperators.argumentsOf(operator);
        if (names != null && operand instanceof Fields arguments) {
            arguments.fields.forEach((name, value) -> checkArgument(operator, names, name, value));
        }
        return new Call(operator, operand);
    }

    /** Of this one and all inside it. */
    default boolean any(Predicate<Expression> test) {
        if (test.test(this)) {
            return true;
        }
        if (this instanceof Call call) {
            return call.operand.any(test);
        }
        Collection<Expression> inner = this instanceof Items list
                ? list.items
                : this instanceof Fields object ? object.fields.values() : List.of();
        return inner.stream().anyMatch(each -> each.any(test));
    }

    default Expression mapReferences(UnaryOperator<Reference> change) {
        if (this instanceof Reference reference) {
            return change.apply(reference);
        }
        if (this instanceof Call call) {
            return new Call(call.operator, call.operand.mapReferences(change));
        }
        if (this instanceof Items list) {
            return new Items(
                    list.items.stream().map(each -> each.mapReferences(change)).toList());
        }
        if (this instanceof Fields object) {
            Map<String, Expression> changed = new LinkedHashMap<>(object.fields);
            changed.replaceAll((name, value) -> value.mapReferences(change));
            return new Fields(changed);
        }
        return this;
    }

    /** Whether some document could make it fail. The error would tell of that document. */
    default boolean canFail() {
        return any(each -> each instanceof Call call
                ? !ExpressionOperators.NEVER_FAIL.contains(call.operator)
                : each instanceof Reference reference
                        && (reference.variable.equals("CLUSTER_TIME") || reference.variable.equals("IDX")));
    }

    private static void checkArgument(String operator, Set<String> names, String name, Expression value) {
        if (!names.contains(name)) {
            throw new Unsafe("the argument " + Unsafe.quoted(name) + " of " + operator + " is not allowed");
        }
        if (ExpressionOperators.BINDING.contains(name)) {
            requireOwnName(
                    value instanceof Constant constant && !constant.quoted && constant.value.type() == Field.STRING
                            ? constant.value.string()
                            : "");
        } else if (name.equals("vars") && value instanceof Fields variables) {
            variables.fields.keySet().forEach(Expression::requireOwnName);
        }
    }

    private static Reference reference(String text) {
        if (!text.startsWith("$$")) {
            return new Reference("", text.substring(1));
        }
        int dot = text.indexOf('.');
        String variable = text.substring(2, dot < 0 ? text.length() : dot);
        if (!isOwnName(variable) && !ExpressionOperators.SYSTEM_VARIABLES.contains(variable)) {
            throw Unsafe.unknown("$$" + variable);
        }
        if (dot == text.length() - 1) {
            throw ErrorCode.BAD_VALUE.error("a path must not end with a dot");
        }
        return new Reference(variable, dot < 0 ? "" : text.substring(dot + 1));
    }

    static void requireOwnName(String name) {
        if (!isOwnName(name)) {
            throw new Unsafe(
                    "the variable " + Unsafe.quoted(name) + " cannot be bound; a name must begin with a small letter");
        }
    }

    /** The server's own variables begin with a capital. */
    private static boolean isOwnName(String name) {
        return !name.isEmpty() && ((name.charAt(0) >= 'a' && name.charAt(0) <= 'z') || name.charAt(0) > 127);
    }

    /** A long list of constants stays where it is. */
    private static boolean isPlainArray(Field array) {
        for (Field item : array.array()) {
            if (item.contents() != null || item.startsWith("$")) {
                return false;
            }
        }
        return true;
    }
}
