package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.Slice;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.query.Filter;
import dev.mongogate.core.query.Input;
import dev.mongogate.core.query.Options;
import dev.mongogate.core.query.Part;
import dev.mongogate.core.query.Projection;
import dev.mongogate.core.query.Sort;
import dev.mongogate.core.query.Unsafe;
import dev.mongogate.core.query.Update;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RowFilter;
import dev.mongogate.core.rows.RowQueries;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Restricts single writes to one collection, by changing their statements' options. One instance serves a whole batch. */
final class Writes {
    private final Resource target;
    private final Caller caller;
    private final Facts facts;
    private final Map<Action, AccessScope> scopes = new EnumMap<>(Action.class);

    /** What each form of command calls the parts of a statement. */
    record Form(String filter, String update, boolean needsFilter) {
        static final Form STATEMENT = new Form("q", "u", true);
        static final Form BULK = new Form("filter", "updateMods", true);
        static final Form FIND_AND_MODIFY = new Form("query", "update", false);
    }

    Writes(Resource target, Caller caller, Facts facts) {
        this.facts = facts;
        this.target = target;
        this.caller = caller;
    }

    AccessScope scope(Action action) {
        return scopes.computeIfAbsent(
                action, absent -> Objects.requireNonNullElse(caller.restriction(action, target), AccessScope.FULL));
    }

    boolean isRestricted(Action action) {
        return !scope(action).equals(AccessScope.FULL);
    }

    boolean stampsInserts() {
        return !scope(Action.INSERT).stamps().isEmpty();
    }

    /** Returns the document with its stamps; null if it needs none. */
    @Nullable
    BsonDocument insert(BsonView document) {
        AccessScope scope = scope(Action.INSERT);
        requireNoHiddenField(document, scope);
        if (scope.stamps().keySet().stream().noneMatch(path -> Values.lacks(document, path))) {
            requireMatch(scope, scope.kept().holds(condition -> Values.holds(condition, document)));
            return null;
        }
        BsonDocument stamped = Values.opened(document);
        scope.stamps().forEach((path, value) -> Values.putIfAbsent(stamped, path, value));
        requireMatch(scope, scope.kept().holds(condition -> Values.holds(condition, stamped)));
        return stamped;
    }

    void delete(Options statement, Form form) {
        AccessScope scope = scope(Action.REMOVE);
        Filter filter = checked(statement, form, scope);
        statement.put(
                form.filter,
                restricted(statement, form, filter, new Equalities(filter), scope, hasPosition(statement)));
    }

    void update(Options statement, Form form) {
        AccessScope scope = scope(Action.UPDATE);
        boolean upsert = statement.flag("upsert");
        AccessScope made = upsert ? scope(Action.INSERT) : AccessScope.FULL;
        Filter filter = checked(statement, form, scope);
        Update update = statement.require(form.update, Update.class);
        Modification change = new Modification(update, scope, made.stamps());
        Part.Each arrayFilters = statement.get("arrayFilters", Part.Each.class);
        if (arrayFilters != null) {
            arrayFilters.parts().forEach(each -> change.checkArrayFilter((Filter) each));
        }
        if (!(update instanceof Update.Replacement)
                && !scope.kept().survives(change.onMatch::makesTrue, change.onMatch::touches)) {
            throw new Unsafe(
                    "a document might not match the row filter after this write; the filter's fields may only be set to values that it covers");
        }
        Equalities equalities = upsert ? Equalities.ofUpsert(filter, scope.rows()) : new Equalities(filter);
        boolean positional = hasPosition(statement) || change.onMatch.paths().anyMatch(Filters::isPositional);
        Filter sent = upsert
                        && update instanceof Update.Replacement whole
                        && !scope.hidden().isEmpty()
                ? UpsertFilter.of(filter, whole.document().document(), scope, equalities)
                : filter;
        statement.put(form.filter, restricted(statement, form, sent, equalities, scope, positional));
        if (upsert
                && (equalities.contradict(scope.rows())
                        || (Filters.canFail(filter) && !scope.query().isEmpty()))) {
            throw new Unsafe("an upsert's filter contradicts the row filter, or has an $expr that can fail");
        }
        if (update instanceof Update.Replacement replacement) {
            statement.put(form.update, replacement(replacement, statement, scope, upsert ? made : null, equalities));
            return;
        }
        Map<String, BsonValue> seed = upsert
                ? forNewDocument(change.onInsert, equalities, scope, made, update instanceof Update.Stages)
                : Map.of();
        // The server then takes nothing from the row filter, and a pipeline can only supply a top-level field that is
        // absent.
        if (positional
                && update instanceof Update.Stages
                && seed.keySet().stream().anyMatch(path -> path.contains("."))) {
            throw new Unsafe("an upsert by a pipeline cannot have a positional projection under this row filter");
        }
        statement.put(form.update, change.write(seed));
    }

    /** @param made null unless it is an upsert */
    private BsonValue replacement(
            Update.Replacement given,
            Options statement,
            AccessScope scope,
            @Nullable AccessScope made,
            Equalities equalities) {
        BsonView view = given.document().document();
        Hidden hidden = scope.hidden();
        List<AccessScope> scopes = made == null ? List.of(scope) : List.of(scope, made);
        scopes.forEach(each -> requireNoHiddenField(view, each));
        boolean asGiven = hidden.isEmpty()
                && scopes.stream().allMatch(each -> each.stamps().isEmpty());
        BsonDocument document = asGiven ? null : withoutMaskedValues(view, hidden);
        Predicate<String> isKept = path -> hidden.relation(path) != Paths.Relation.APART;
        if (document != null) {
            scopes.forEach(each -> each.stamps().forEach((path, value) -> {
                if (!isKept.test(path)) {
                    Values.putIfAbsent(document, path, value);
                }
            }));
        }
        Predicate<RowFilter.Condition> isOnId = condition -> Paths.split(condition.path())[0].equals("_id");
        Predicate<RowFilter.Condition> holds = condition -> !isKept.test(condition.path())
                && (made != null || !isOnId.test(condition) || view.has("_id"))
                && (document == null ? Values.holds(condition, view) : Values.holds(condition, document));
        // No server lets the _id of a document that matched change.
        Predicate<RowFilter.Condition> stays = condition -> isOnId.test(condition)
                || (isKept.test(condition.path())
                        && hidden.relation(condition.path()) != Paths.Relation.PARENT
                        && parentsAboveNull(condition, hidden).noneMatch(path -> Values.hasArrayTo(view, path)));
        requireMatch(scope, scope.kept().survives(holds, stays.negate()));

        Map<String, BsonValue> seed = new LinkedHashMap<>();
        Predicate<RowFilter.Condition> holdsOfNew = condition -> isKept.test(condition.path())
                ? stays.test(condition) && supply(condition, equalities, scope, Map.of(), true, seed)
                : holds.test(condition);
        scopes.forEach(each -> requireMatch(each, made == null || each.kept().holds(holdsOfNew)));
        if (document == null || hidden.isEmpty()) {
            return document == null ? given.write() : document;
        }
        if (statement.flag("multi") || document.keySet().stream().anyMatch(name -> name.startsWith("$"))) {
            throw ErrorCode.FAILED_TO_PARSE.error(
                    "a replacement is for one document, and has no field that begins with $");
        }
        if (facts.deployment().isKnown() && !facts.deployment().allFrom(Release.V4_2)) {
            throw new Unsafe("before 4.2, a replacement would erase the hidden fields; use $set");
        }
        List<String> noArrayAt = scope.kept()
                .conditions()
                .flatMap(condition -> parentsAboveNull(condition, hidden))
                .distinct()
                .toList();
        return Modification.seeded(
                new BsonArray(
                        List.of(Replacements.stage(document, hidden, noArrayAt).write())),
                seed);
    }

    /**
     * The visible fields above a hidden one that the condition compares with null. A query finds a null below a number, but not
     * below an array of numbers, so keeping the hidden field does not keep the condition.
     */
    private static Stream<String> parentsAboveNull(RowFilter.Condition condition, Hidden hidden) {
        String path = condition.path();
        if (hidden.relation(path) == Paths.Relation.APART
                || condition.values().stream().noneMatch(BsonValue::isNull)) {
            return Stream.empty();
        }
        return IntStream.range(0, path.length())
                .filter(at -> path.charAt(at) == '.')
                .mapToObj(at -> path.substring(0, at))
                .filter(parent -> hidden.relation(parent) == Paths.Relation.PARENT);
    }

    /** A masked field may come back as it was read, and then keeps its stored value. */
    private static BsonDocument withoutMaskedValues(BsonView document, Hidden hidden) {
        new Input().fields(document);
        return Masks.changed(
                document,
                hidden.masks(),
                (mask, field) -> {
                    if (!Masks.looksMasked(mask, field)) {
                        throw Unsafe.isMasked("it would overwrite", field.name());
                    }
                    return null;
                },
                Slice::new);
    }

    /** Notes the value that a new document is to be given, and says whether there is one that meets the condition. */
    private static boolean supply(
            RowFilter.Condition condition,
            Equalities equalities,
            AccessScope scope,
            Map<String, BsonValue> stamps,
            boolean byPipeline,
            Map<String, BsonValue> seed) {
        BsonValue value = equalities.valueThatMeets(condition, scope.rows(), stamps);
        if (value == null) {
            return false;
        }
        boolean mustBeThere = !condition.holdsOf(RowFilter.Condition.ABSENT);
        // A pipeline cannot tell a new document from one that matched, which must get no null that it lacked.
        if (mustBeThere
                && byPipeline
                && value.isNull()
                && !scope.rows().conjuncts().contains(condition)) {
            return false;
        }
        if (value.isDocument() || value.isArray()) {
            Field given = equalities.certain.valueReaching(condition.path());
            if (mustBeThere && given != null) {
                seed.put(condition.path(), new Slice(given));
            }
        } else if (mustBeThere || !value.isNull()) {
            seed.put(condition.path(), value);
        }
        return true;
    }

    /** Checks the document that an upsert would make, and returns the values in it that only a filter would give. */
    private static Map<String, BsonValue> forNewDocument(
            Assignments onInsert, Equalities equalities, AccessScope scope, AccessScope made, boolean byPipeline) {
        // A pipeline cannot tell a new document from one that matched, which must get no stamp.
        Map<String, BsonValue> stamps = byPipeline ? Map.of() : made.stamps();
        Map<String, BsonValue> values = new LinkedHashMap<>();
        Predicate<RowFilter.Condition> holds = condition -> onInsert.touches(condition)
                ? onInsert.makesTrue(condition)
                : supply(condition, equalities, scope, stamps, byPipeline, values);
        if (!scope.kept().holds(holds) || !made.kept().holds(holds)) {
            throw new Unsafe("the document that this upsert would insert does not match the row filter");
        }
        Stream.concat(onInsert.paths(), equalities.mentioned.paths())
                .filter(path -> !Modification.isInsertable(path, onInsert.valueAt(path), made.hidden())
                        && scope.hidden().withoutMasks().relation(path) == Paths.Relation.APART)
                .findAny()
                .ifPresent(path -> {
                    throw Unsafe.holdsHidden("it would insert", path);
                });
        // An update cannot set both a document and a path in it.
        List.copyOf(values.keySet()).forEach(outer -> values.keySet().removeIf(path -> path.startsWith(outer + ".")));
        return values;
    }

    private BsonDocument restricted(
            Options statement, Form form, Filter filter, Equalities equalities, AccessScope scope, boolean positional) {
        BsonDocument own = Filters.safe(filter, new Masking(scope, target, facts).ofAWrite())
                .write();
        BsonDocument rows = equalities.rowsBeside(scope);
        if (!positional) {
            return RowQueries.both(rows, own);
        }
        Supplier<Set<String>> needed = () -> {
            Set<String> paths = new HashSet<>(Planning.searchPrefix(filter, target, facts));
            if (needsShardKey(statement, form, equalities)) {
                paths.addAll(facts.shardKeyIfReadable(target));
            }
            return paths;
        };
        return Filters.join(Filters.withoutPosition(rows, equalities.addedBy(scope.rows()), needed), own);
    }

    /** Whether a mongos refuses it without one. Only then is the key worth a question to the config server. */
    private boolean needsShardKey(Options statement, Form form, Equalities equalities) {
        return facts.deployment().kind() == Deployment.Kind.MONGOS
                && !facts.deployment().allFrom(Release.V8_0)
                && (form.equals(Form.FIND_AND_MODIFY)
                        || statement.flag("upsert")
                        || !(statement.flag("multi") || equalities.certain.valueAt("_id") != null));
    }

    private static boolean hasPosition(Options statement) {
        Projection fields = statement.get("fields", Projection.class);
        return fields != null && fields.items().keySet().stream().anyMatch(Filters::isPositional);
    }

    /** Checks what updates and deletes share, and returns the filter. */
    private static Filter checked(Options statement, Form form, AccessScope scope) {
        Planning.checkHint(statement, scope);
        Planning.pinCollation(statement, scope);
        Sort sort = statement.get("sort", Sort.class);
        if (sort != null) {
            statement.put("sort", new Masking(scope).ofAWrite().sort(sort));
        }
        // A server refuses a statement without a filter, which must not become one for all the rows.
        return form.needsFilter ? statement.require(form.filter, Filter.class) : statement.filter(form.filter);
    }

    private static void requireNoHiddenField(BsonView document, AccessScope scope) {
        String name = scope.hidden().firstIn(document);
        if (name != null) {
            throw new Unsafe("a document has a hidden field, " + Unsafe.quoted(name));
        }
    }

    private static void requireMatch(AccessScope scope, boolean matches) {
        if (!matches) {
            throw new Unsafe("a document does not match the row filter on "
                    + scope.kept()
                            .conditions()
                            .map(RowFilter.Condition::path)
                            .distinct()
                            .collect(Collectors.joining(", ")));
        }
    }
}
