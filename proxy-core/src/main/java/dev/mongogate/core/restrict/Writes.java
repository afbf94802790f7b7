package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RowFilter;
import dev.mongogate.core.rows.RowQueries;
import dev.mongogate.core.rows.Sight;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonNull;
import org.bson.BsonValue;

/** Restricts single writes to one collection. Each changes its statement's own fields, and nothing below them in place. */
record Writes(Resource target, Caller caller) {
    /** What each form of command calls the parts of a statement. */
    record Form(String filter, String update, Set<String> options) {
        static final Form UPDATE =
                new Form("q", "u", Arguments.names("q u c multi upsert arrayFilters hint collation sort"));
        static final Form DELETE = new Form("q", "", Arguments.names("q limit hint collation"));
        static final Form BULK = new Form(
                "filter",
                "updateMods",
                Arguments.names(
                        "update delete filter updateMods constants multi upsert arrayFilters hint collation sort"));
        static final Form FIND_AND_MODIFY = new Form(
                "query",
                "update",
                Arguments.names(
                        "findAndModify findandmodify query update remove new fields sort upsert arrayFilters hint collation let bypassDocumentValidation"));
    }

    /** Checks each document of a batch. Only the fields that the grant names are decoded, since it may be large. */
    Consumer<BsonView> inserter() {
        Sight sight = sight(Action.INSERT);
        Set<String> named = Stream.concat(
                        sight.kept().conditions().map(RowFilter.Condition::path), sight.hidden().paths().stream())
                .map(path -> Paths.split(path)[0])
                .collect(Collectors.toSet());
        return document -> {
            BsonDocument bearing = new BsonDocument();
            for (Field field : document) {
                if (named.contains(Paths.split(field.name())[0])) {
                    Arguments.putOnce(bearing, field);
                }
            }
            checkNew(bearing, sight);
        };
    }

    void insert(BsonDocument document) {
        checkNew(document, sight(Action.INSERT));
    }

    void delete(BsonDocument statement, Form form) {
        Sight sight = sight(Action.REMOVE);
        if (!sight.equals(Sight.FULL)) {
            statement.put(form.filter, Filters.restricted(checked(statement, form, sight), sight));
        }
    }

    void update(BsonDocument statement, Form form) {
        Sight sight = sight(Action.UPDATE);
        boolean upsert = Arguments.truthy(statement.get("upsert"));
        Sight made = upsert ? sight(Action.INSERT) : Sight.FULL;
        if (sight.equals(Sight.FULL) && made.equals(Sight.FULL)) {
            return;
        }
        BsonDocument filter = checked(statement, form, sight);
        Modification change = new Modification(statement.get(form.update, BsonNull.VALUE), sight);
        statement.put(form.update, change.masked());
        if (statement.containsKey("arrayFilters")) {
            statement.put(
                    "arrayFilters",
                    change.arrayFilters(Arguments.documents(statement.get("arrayFilters"), "arrayFilters")));
        }
        BsonDocument replacement = change.replacement();
        if (replacement != null) {
            checkNew(replacement, sight);
            checkNew(replacement, made);
        } else if (!sight.kept().survives(change.onMatch::makesTrue, change.onMatch::touches)) {
            throw new Unsafe(
                    "a document might not match the row filter after this write; the filter's fields may only be set to values that it covers");
        }
        statement.put(
                form.filter,
                upsert
                        ? upsertFilter(filter, change, sight, made)
                        : Stream.concat(
                                                change.onMatch.paths(),
                                                Arguments.document(statement, "fields").keySet().stream())
                                        .anyMatch(Filters::isPositional)
                                ? Filters.restrictedForPosition(filter, sight)
                                : Filters.restricted(filter, sight));
    }

    /**
     * A new document begins with the equalities of the filter, the row filter's among them. One that both have is sent once,
     * or the server would fail.
     */
    private static BsonDocument upsertFilter(BsonDocument filter, Modification change, Sight sight, Sight made) {
        BsonDocument safe = Filters.safe(filter, sight);
        if (!safe.equals(filter)) {
            throw new Unsafe("an upsert's filter names a hidden field, or has an $expr that can fail");
        }
        Assignments seeded = new Assignments();
        Assignments mentioned = new Assignments();
        equalities(filter, true, seeded, mentioned);
        BsonDocument rows = new BsonDocument();
        for (RowFilter part : sight.rows().conjuncts()) {
            boolean repeated =
                    part instanceof RowFilter.Condition equality && equality.isEquality() && seeded.touches(equality);
            if (repeated && !part.holds(seeded::makesTrue)) {
                throw new Unsafe("an upsert's filter contradicts the row filter");
            }
            rows = Filters.join(
                    rows, repeated ? RowQueries.withoutEquality((RowFilter.Condition) part) : RowQueries.query(part));
        }
        if (change.replacement() == null) {
            Predicate<RowFilter.Condition> holds = condition -> change.onInsert.touches(condition)
                    ? change.onInsert.makesTrue(condition)
                    : seeded.touches(condition)
                            ? seeded.makesTrue(condition)
                            : !mentioned.touches(condition) && holdsByRowFilter(condition, sight.rows());
            if (!sight.kept().holds(holds) || !made.kept().holds(holds)) {
                throw new Unsafe("the document that this upsert would insert does not match the row filter");
            }
            Stream.concat(change.onInsert.paths(), mentioned.paths())
                    .filter(path -> made.hidden().relation(path) != Paths.Relation.APART
                            && sight.hidden().relation(path) == Paths.Relation.APART)
                    .findAny()
                    .ifPresent(path -> {
                        throw Unsafe.holdsHidden("it would insert", path);
                    });
        }
        return Filters.join(rows, safe);
    }

    /** Of a path that only the row filter can have given a value. */
    private static boolean holdsByRowFilter(RowFilter.Condition condition, RowFilter rows) {
        Assignments own = new Assignments();
        for (RowFilter part : rows.conjuncts()) {
            if (part instanceof RowFilter.Condition equality && equality.isEquality()) {
                own.set(equality.path(), equality.values().get(0));
            }
        }
        boolean alone = rows.conditions()
                .noneMatch(other -> !other.equals(condition)
                        && Paths.relation(other.path(), condition.path()) != Paths.Relation.APART);
        return own.touches(condition)
                ? own.makesTrue(condition)
                : alone && rows.conjuncts().contains(condition) && condition.holdsOf(new BsonDocument());
    }

    /** Servers differ in what else they take from a filter, so any other mention of a path leaves its value unknown. */
    private static void equalities(BsonDocument filter, boolean sure, Assignments seeded, Assignments mentioned) {
        filter.forEach((key, value) -> {
            if (key.startsWith("$")) {
                (value instanceof BsonArray clauses ? Arguments.documents(clauses, key) : List.<BsonDocument>of())
                        .forEach(clause -> equalities(clause, sure && key.equals("$and"), seeded, mentioned));
                return;
            }
            mentioned.change(key);
            BsonValue equal = Masking.isOperators(value)
                    ? value.asDocument().get("$eq")
                    : value.isRegularExpression() ? null : value;
            if (sure && equal != null) {
                seeded.set(key, equal);
            }
        });
    }

    /** Checks what updates and deletes share, and returns the filter. */
    private static BsonDocument checked(BsonDocument statement, Form form, Sight sight) {
        Arguments.allowOnly(statement, form.options);
        Arguments.checkHint(statement, sight);
        Arguments.pinCollation(statement, sight);
        if (statement.containsKey("sort")) {
            BsonDocument sort = Arguments.document(statement, "sort");
            Operators.check(sort);
            statement.put("sort", new Masking(sight).sort(sort));
        }
        // A server refuses a statement without a filter, which must not become one for all the rows.
        return form.equals(Form.FIND_AND_MODIFY)
                ? Arguments.document(statement, form.filter)
                : Arguments.document(statement.get(form.filter, BsonNull.VALUE), form.filter);
    }

    private static void checkNew(BsonDocument document, Sight sight) {
        if (!sight.hidden().isEmpty() && sight.hidden().strip("", document.clone())) {
            throw new Unsafe("a document has a hidden field");
        }
        if (!sight.kept().holds(condition -> condition.holdsOf(document))) {
            throw new Unsafe("a document does not match the row filter on "
                    + sight.kept()
                            .conditions()
                            .map(RowFilter.Condition::path)
                            .distinct()
                            .collect(Collectors.joining(", ")));
        }
    }

    Sight sight(Action action) {
        return Objects.requireNonNullElse(caller.restriction(action, target), Sight.FULL);
    }
}
