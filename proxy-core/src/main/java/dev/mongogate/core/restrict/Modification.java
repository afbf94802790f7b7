package dev.mongogate.core.restrict;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.Sight;
import java.util.List;
import java.util.Set;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** The part of an update that says what to write, checked against the hidden fields, with what it assigns. */
final class Modification {
    private static final Set<String> OPERATORS = Arguments.names(
            "$set $setOnInsert $unset $currentDate $inc $mul $min $max $bit $rename $push $addToSet $pop $pull $pullAll");
    private static final Set<String> READ_NOTHING = Arguments.names("$set $setOnInsert $unset $currentDate");

    /** To a document that is there. */
    final Assignments onMatch = new Assignments();

    /** To one that an upsert makes. */
    final Assignments onInsert = new Assignments();

    private final Sight sight;
    private final BsonValue masked;
    private @Nullable BsonDocument replacement;

    Modification(BsonValue given, Sight sight) {
        this.sight = sight;
        this.masked = given.isArray() ? pipeline(Arguments.documents(given, "update")) : given;
        if (!given.isArray() && Masking.isOperators(Arguments.document(given, "update"))) {
            given.asDocument().forEach((operator, fields) -> operator(operator, Arguments.document(fields, operator)));
        } else if (!given.isArray()) {
            if (!sight.hidden().isEmpty()) {
                throw new Unsafe("a replacement would erase the hidden fields; use $set");
            }
            replacement = given.asDocument();
        }
    }

    BsonValue masked() {
        return masked;
    }

    @Nullable
    BsonDocument replacement() {
        return replacement;
    }

    /** Each filter is for the elements of the arrays that its name stands in. */
    BsonArray arrayFilters(List<BsonDocument> filters) {
        return Documents.array(filters, filter -> {
            Operators.check(filter);
            return sight.hidesFields() ? arrayFilter(filter) : filter;
        });
    }

    private BsonDocument arrayFilter(BsonDocument filter) {
        filter.forEach((key, value) -> {
            if (key.startsWith("$")) {
                Arguments.documents(value, key).forEach(this::arrayFilter);
                return;
            }
            String name = Paths.split(key)[0];
            String place = ".$[" + name + "]";
            onInsert.paths().forEach(path -> {
                for (int at = path.indexOf(place); at >= 0; at = path.indexOf(place, at + 1)) {
                    String read = path.substring(0, at) + key.substring(name.length());
                    if (new Masking(sight).relation(read) != Paths.Relation.APART) {
                        throw Unsafe.holdsHidden("an array filter reads", read);
                    }
                }
            });
        });
        return filter;
    }

    private void operator(String operator, BsonDocument fields) {
        if (!OPERATORS.contains(operator) || (sight.blind() && !READ_NOTHING.contains(operator))) {
            throw new Unsafe(CommandError.excerpt(operator)
                    + (OPERATORS.contains(operator) ? " reads the value that it changes" : " is not allowed"));
        }
        fields.forEach((path, value) -> {
            if (!appendsVisibly(operator, path, value)) {
                requireVisible(path);
            }
            if (operator.equals("$pull")) {
                Operators.check(value);
            }
            if (operator.equals("$rename")) {
                String target = Documents.string(fields, path);
                requireVisible(target);
                List.of(onMatch, onInsert).forEach(each -> each.change(target));
            }
            for (Assignments each : operator.equals("$setOnInsert") ? List.of(onInsert) : List.of(onMatch, onInsert)) {
                if (operator.startsWith("$set")) {
                    each.set(path, value);
                } else {
                    each.change(path);
                }
            }
        });
    }

    /** Adding to an array whose elements have hidden fields leaves those alone, unless it sorts or cuts the array. */
    private boolean appendsVisibly(String operator, String path, BsonValue value) {
        return operator.equals("$push")
                && sight.hidden().relation(path) == Paths.Relation.PARENT
                && !(value instanceof BsonDocument options
                        && (options.containsKey("$sort") || options.containsKey("$slice")))
                && !sight.hidden().strip(path, new BsonArray(List.of(value)).clone());
    }

    private BsonArray pipeline(List<BsonDocument> stages) {
        return Documents.array(stages, stage -> {
            String name = stage.size() == 1 ? stage.getFirstKey() : "";
            BsonValue spec = stage.get(name, BsonNull.VALUE);
            Operators.check(spec);
            if (name.equals("$unset")) {
                (spec instanceof BsonArray many ? many : List.of(spec))
                        .forEach(path -> assign(Documents.string(new BsonDocument(name, path), name), null));
                return stage;
            }
            if (!name.equals("$set") && !name.equals("$addFields")) {
                throw new Unsafe("the pipeline of an update may have only $set, $addFields and $unset");
            }
            BsonDocument fields = new BsonDocument();
            Arguments.document(spec, name).forEach((path, value) -> {
                boolean constant = !value.isDocument()
                        && !value.isArray()
                        && !(value instanceof BsonString text && text.getValue().startsWith("$"));
                assign(path, constant && !path.contains(".") ? value : null);
                fields.put(path, new Masking(sight).expression(value));
            });
            return new BsonDocument(name, fields);
        });
    }

    /** A dotted path in a pipeline replaces a parent that is no document, and reaches into arrays, so it is never known. */
    private void assign(String path, @Nullable BsonValue value) {
        requireVisible(path);
        for (Assignments each : List.of(onMatch, onInsert)) {
            if (value == null) {
                each.change(path);
            } else {
                each.set(path, value);
            }
        }
    }

    private void requireVisible(String path) {
        if (path.indexOf(0) >= 0 || sight.hidden().relation(path) != Paths.Relation.APART) {
            throw Unsafe.holdsHidden("it writes", path);
        }
    }
}
