package dev.mongogate.core.query;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/** The part of an update that says what to write. */
public sealed interface Update extends Part {
    record Replacement(Field document) implements Update {
        @Override
        public BsonValue write() {
            return new Slice(document);
        }
    }

    /** The changes by operator. One may have none. */
    record Operators(Map<String, List<Change>> changes) implements Update {
        @Override
        public BsonDocument write() {
            BsonDocument document = new BsonDocument();
            changes.forEach((operator, each) -> {
                BsonDocument paths = new BsonDocument();
                each.forEach(change -> paths.put(change.path, change.operand.write()));
                document.put(operator, paths);
            });
            return document;
        }
    }

    /** What is given is the operand as it lies in the command. */
    record Change(String path, Field given, Part operand) {}

    /** Its stages are {@code $set}, {@code $addFields} and {@code $unset}. */
    record Stages(List<Stage> stages) implements Update {
        @Override
        public BsonValue write() {
            return new Part.Each(stages).write();
        }
    }

    static Update read(Field field, Input in) {
        if (field.type() == Field.ARRAY) {
            return new Stages(in.items(field).stream()
                    .map(item -> Stage.readOfUpdate(item, in))
                    .toList());
        }
        BsonView document = field.document();
        if (Input.operatorOf(field) == null) {
            return new Replacement(field);
        }
        Map<String, List<Change>> changes = new LinkedHashMap<>();
        for (Field operator : in.fields(document)) {
            Part.Reader operand = operandOf(operator.name());
            List<Change> each = new ArrayList<>(2);
            in.fields(operator.document())
                    .forEach(path -> each.add(new Change(path.name(), path, operand.read(path, in))));
            changes.put(operator.name(), each);
        }
        return new Operators(changes);
    }

    private static Part.Reader operandOf(String operator) {
        return switch (operator) {
            case "$set",
                    "$setOnInsert",
                    "$unset",
                    "$currentDate",
                    "$inc",
                    "$mul",
                    "$min",
                    "$max",
                    "$bit",
                    "$pop",
                    "$pullAll",
                    "$addToSet" -> Input::literal;
            case "$rename" -> Input::text;
            case "$pull" ->
                (value, in) -> value.type() == Field.DOCUMENT
                        ? Condition.readForElements(value, in)
                        : Input.literal(value, in);
            case "$push" ->
                (value, in) ->
                        value.type() == Field.DOCUMENT && value.document().has("$each")
                                ? Grammars.PUSH.read(value, in)
                                : Input.literal(value, in);
            default -> throw Unsafe.unknown(operator);
        };
    }
}
