package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.BsonOutput;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.Mask;
import dev.mongogate.core.query.Expression;
import dev.mongogate.core.query.Filter;
import dev.mongogate.core.query.Options;
import dev.mongogate.core.query.Part;
import dev.mongogate.core.query.Stage;
import dev.mongogate.core.query.Unsafe;
import dev.mongogate.core.query.Update;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RowQueries;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** An update, checked against the hidden fields, with what it assigns. */
final class Modification {
    private static final Set<String> READ_NOTHING = Set.of("$set", "$setOnInsert", "$unset", "$currentDate");

    /** To a document that is there. */
    final Assignments onMatch = new Assignments();

    /** To one that an upsert makes. */
    final Assignments onInsert = new Assignments();

    private final AccessScope scope;
    private final Update masked;

    /** @param stamps those of the document that an upsert makes */
    Modification(Update given, AccessScope scope, Map<String, BsonValue> stamps) {
        this.scope = scope;
        if (given instanceof Update.Operators operators) {
            Update.Operators kept = withStamps(withoutMaskedValues(operators), stamps);
            kept.changes().forEach(this::operator);
            this.masked = kept;
        } else {
            this.masked = given instanceof Update.Stages pipeline
                    ? new Update.Stages(
                            pipeline.stages().stream().map(this::stage).toList())
                    : given;
        }
    }

    /**
     * What to send. A server takes no value for a new document from a filter that it finds always false, so the update gives
     * those that the row filter rests on itself.
     */
    BsonValue write(Map<String, BsonValue> forNewDocument) {
        BsonValue written = masked.write();
        if (masked instanceof Update.Operators operators && operators.changes().isEmpty()) {
            // An empty update would be a replacement.
            written = new BsonDocument("$unset", new BsonDocument(Hidden.ABSENT, new BsonString("")));
        }
        return seeded(written, forNewDocument);
    }

    /** @param written operators or a pipeline */
    static BsonValue seeded(BsonValue written, Map<String, BsonValue> forNewDocument) {
        if (forNewDocument.isEmpty()) {
            return written;
        }
        if (written instanceof BsonDocument operators) {
            operators.putIfAbsent("$setOnInsert", new BsonDocument());
            operators.getDocument("$setOnInsert").putAll(forNewDocument);
            return operators;
        }
        BsonDocument seed = new BsonDocument();
        forNewDocument.forEach((path, value) -> Values.putIfAbsent(seed, path, value));
        // A document that matched has these fields already.
        seed.replaceAll((name, value) ->
                RowQueries.call("$ifNull", new BsonString("$$ROOT." + name), new BsonDocument("$literal", value)));
        written.asArray().add(0, new BsonDocument("$set", seed));
        return written;
    }

    /** Each filter is for the elements of the arrays that its name stands in. */
    void checkArrayFilter(Filter filter) {
        if (scope.hidesFields() && filter.any(clause -> !(clause instanceof Filter.Plain) && readsHidden(clause))) {
            throw new Unsafe("an array filter could look at a hidden field");
        }
    }

    private boolean readsHidden(Filter.Clause clause) {
        String name = Paths.split(clause.key())[0];
        String place = ".$[" + name + "]";
        onInsert.paths().forEach(path -> {
            for (int at = path.indexOf(place); at >= 0; at = path.indexOf(place, at + 1)) {
                String read = path.substring(0, at) + clause.key().substring(name.length());
                if (new Masking(scope).relation(read) != Paths.Relation.APART) {
                    throw Unsafe.holdsHidden("an array filter reads", read);
                }
            }
        });
        return !(clause instanceof Filter.OnPath);
    }

    /** An update cannot set both a document and a path in it, so a stamp goes into the document. */
    private static Update.Operators withStamps(Update.Operators given, Map<String, BsonValue> stamps) {
        Map<String, List<Update.Change>> changes = new LinkedHashMap<>(given.changes());
        changes.computeIfPresent(
                "$setOnInsert",
                (operator, all) -> all.stream()
                        .map(change -> {
                            String prefix = change.path() + ".";
                            if (change.given().type() != Field.DOCUMENT
                                    || stamps.keySet().stream().noneMatch(path -> path.startsWith(prefix))) {
                                return change;
                            }
                            BsonDocument stamped = Values.opened(change.given().document());
                            stamps.forEach((path, value) -> {
                                if (path.startsWith(prefix)) {
                                    Values.putIfAbsent(stamped, path.substring(prefix.length()), value);
                                }
                            });
                            // The copy is for the checks. What is sent stays in the client's bytes.
                            Field copy = BsonView.of(new BsonOutput()
                                            .document(new BsonDocument("copy", stamped))
                                            .toArray())
                                    .require("copy");
                            return new Update.Change(change.path(), copy, new Part.Value(stamped));
                        })
                        .toList());
        return new Update.Operators(changes);
    }

    /** Whether a value that is put at a path of a new document is free of hidden fields. */
    static boolean isInsertable(String path, @Nullable Field value, Hidden given) {
        Hidden hidden = given.withoutMasks();
        Paths.Relation relation = hidden.relation(path);
        return relation == Paths.Relation.APART
                || (relation == Paths.Relation.PARENT
                        && !Paths.hasPlace(path)
                        && value != null
                        && (value.contents() != null || !hidden.isPartlyShown(path))
                        && hidden.below(path).trees().stream().noneMatch(tree -> tree.occursIn(value)));
    }

    /** Setting a masked field to what its mask gives is saving what was read, and changes nothing. */
    private Update.Operators withoutMaskedValues(Update.Operators given) {
        if (scope.hidden().masks().isEmpty()) {
            return given;
        }
        Map<String, List<Update.Change>> changes = new LinkedHashMap<>(given.changes());
        changes.computeIfPresent("$set", (operator, all) -> {
            List<Update.Change> rest = all.stream()
                    .filter(change -> {
                        Mask mask = scope.hidden().maskAt(change.path());
                        return mask == null || !Masks.looksMasked(mask, change.given());
                    })
                    .toList();
            return rest.isEmpty() ? null : rest;
        });
        return new Update.Operators(changes);
    }

    private void operator(String operator, List<Update.Change> changes) {
        if (scope.blind() && !READ_NOTHING.contains(operator)) {
            throw new Unsafe(operator + " reads the value that it changes");
        }
        List<Assignments> affected = operator.equals("$setOnInsert") ? List.of(onInsert) : List.of(onMatch, onInsert);
        for (Update.Change change : changes) {
            boolean addsOnly = operator.equals("$push")
                    ? appendsVisibly(change)
                    : operator.equals("$setOnInsert") && isInsertable(change.path(), change.given(), scope.hidden());
            if (!addsOnly) {
                requireVisible(change.path());
            }
            if (operator.equals("$rename")) {
                assign(change.given().string(), null);
            }
            for (Assignments each : affected) {
                if (operator.startsWith("$set")) {
                    each.set(change.path(), change.given());
                } else if (operator.equals("$unset") && each.equals(onMatch)) {
                    each.remove(change.path());
                } else {
                    each.change(change.path());
                }
            }
        }
    }

    /** Adding to an array whose elements have hidden fields leaves those alone, unless it sorts or cuts the array. */
    private boolean appendsVisibly(Update.Change push) {
        if (scope.hidden().relation(push.path()) != Paths.Relation.PARENT) {
            return false;
        }
        Field added = !(push.operand() instanceof Options options)
                ? push.given()
                : options.has("$sort") || options.has("$slice") ? null : options.literal("$each");
        // Where only parts are shown, elements that are no documents are hidden, and a place would count them.
        boolean hasPlace =
                Paths.hasPlace(push.path()) || (push.operand() instanceof Options given && given.has("$position"));
        return added != null
                && !(scope.hidden().isPartlyShown(push.path()) && (hasPlace || added.contents() == null))
                && scope.hidden().below(push.path()).trees().stream().noneMatch(tree -> tree.occursIn(added));
    }

    private Stage stage(Stage stage) {
        if (stage.spec() instanceof Expression.Fields fields) {
            fields.fields().forEach(this::assignComputed);
            return new Stage(stage.name(), new Masking(scope).expression(fields));
        }
        List<? extends Part> paths = stage.spec() instanceof Part.Each many ? many.parts() : List.of(stage.spec());
        paths.forEach(path -> assign(path.write().asString().getValue(), null));
        return stage;
    }

    /** A nested document is short for dotted paths. Those reach into arrays, which may be empty. */
    private void assignComputed(String path, Expression expression) {
        // It would put a document in the place of any other value on the way.
        if (scope.hidden().isPartlyShown(path)) {
            throw Unsafe.holdsHidden("a pipeline writes within", Paths.split(path)[0]);
        }
        if (expression instanceof Expression.Fields nested && !nested.fields().isEmpty()) {
            nested.fields().forEach((key, inner) -> assignComputed(path + "." + key, inner));
            return;
        }
        if (path.contains(".")) {
            onMatch.makeDocumentsIn(Paths.split(path)[0]);
        }
        Field value = expression instanceof Expression.Constant constant ? constant.value() : null;
        if (value == null || !path.contains(".")) {
            assign(path, value);
        } else {
            requireVisible(path);
            onMatch.setWherePresent(path, value);
            onInsert.change(path);
        }
    }

    private void assign(String path, @Nullable Field value) {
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
        if (scope.hidden().relation(path) == Paths.Relation.MASKED) {
            throw Unsafe.isMasked("it would overwrite", path);
        }
        if (path.indexOf(0) >= 0 || scope.hidden().relation(path) != Paths.Relation.APART) {
            throw Unsafe.holdsHidden("it writes", path);
        }
    }
}
