package dev.mongogate.server.review;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Mask;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.DenyAndRowRules;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Coverage;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.RowFilter;
import dev.mongogate.core.rows.RowQueries;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * Finds what one caller can do that another cannot, by asking both as a verdict would. A loss is a gain the other way round.
 *
 * @param isPartial whether the callers may also hold other roles, as the members of a group do. A rule that holds a caller back then
 *     counts even where its own roles grant nothing.
 */
record Gains(Caller from, Caller to, Probes probes, Finding.Kind kind, boolean isPartial) {
    private static final List<Action> ACTIONS = Stream.of(Action.values())
            .filter(action -> action != Action.ANY_ACTION)
            .toList();

    /** No command that needs just one of these reads, overwrites or removes a document. */
    private static final ActionSet WITHOUT_EFFECTS = ActionSet.of(
            Action.FIND,
            Action.INSERT,
            Action.UPDATE,
            Action.REMOVE,
            Action.CHANGE_STREAM,
            Action.LIST_COLLECTIONS,
            Action.KILL_CURSORS,
            Action.CREATE_COLLECTION,
            Action.CREATE_INDEX,
            Action.DROP_INDEX,
            Action.COLL_STATS,
            Action.DB_STATS,
            Action.BYPASS_DOCUMENT_VALIDATION);

    private record Item(String what, String detail, boolean undecided) {}

    List<Finding> find() {
        Map<String, Set<Item>> found = new LinkedHashMap<>();
        Set<String> lifted = new TreeSet<>();
        for (Resource probe : probes.all()) {
            Set<Item> items = new LinkedHashSet<>();
            actions(probe, items);
            sideEffects(probe, items);
            if (isPartial) {
                liftedRules(probe, lifted);
            }
            Set<Item> asAWhole = onlyAsAWhole(probe, items);
            if (!asAWhole.isEmpty()) {
                items.removeAll(asAWhole);
                found.put(Probes.label(probe) + " as a whole", asAWhole);
            }
            for (String wider : List.of(
                    Resource.ANY.toString(),
                    "*.*",
                    Probes.label(Resource.database(probe.db())),
                    "*." + probe.collection())) {
                // What is said of a whole database is not repeated for each of its collections.
                boolean covers = wider.equals(Resource.ANY.toString())
                        || (probe.kind() != Resource.Kind.CLUSTER
                                && Resource.parse(wider).covers(probe));
                items.removeAll(covers ? found.getOrDefault(wider, Set.of()) : Set.of());
            }
            if (!items.isEmpty()) {
                found.computeIfAbsent(Probes.label(probe), absent -> new LinkedHashSet<>())
                        .addAll(items);
            }
        }
        List<Finding> findings = new ArrayList<>();
        found.forEach((on, items) -> items.stream()
                .collect(Collectors.groupingBy(
                        item -> new Item("", item.detail, item.undecided),
                        LinkedHashMap::new,
                        Collectors.mapping(Item::what, Collectors.toList())))
                .forEach((shared, what) -> findings.add(new Finding(
                        kind,
                        what.contains(Action.ANY_ACTION.toString())
                                ? Action.ANY_ACTION.toString()
                                : String.join(", ", what),
                        on,
                        shared.detail,
                        shared.undecided))));
        lifted.forEach(rule -> findings.add(new Finding(
                kind,
                "what its other roles grant",
                "",
                "it is " + (isGain() ? "no longer" : "now") + " held back where " + rule,
                true)));
        limits(findings);
        return findings;
    }

    /** A rule on one collection also decides what needs its whole database, such as a change stream. That says nothing of the others. */
    private Set<Item> onlyAsAWhole(Resource probe, Set<Item> items) {
        if (items.isEmpty()
                || probe.kind() == Resource.Kind.CLUSTER
                || probe.kind() == Resource.Kind.BUCKETS
                || !(probe.db().isEmpty() || probe.collection().isEmpty())
                || !(from.hasExtendedRules() || to.hasExtendedRules())) {
            return Set.of();
        }
        Set<Item> ofAnother = new HashSet<>();
        actions(
                Resource.of(
                        probe.db().isEmpty() ? NameClasses.OTHER : probe.db(),
                        probe.collection().isEmpty() ? NameClasses.OTHER : probe.collection()),
                ofAnother);
        return items.stream()
                .filter(item -> Action.named(item.what) != null
                        && !item.what.equals(Action.ANY_ACTION.toString())
                        && !ofAnother.contains(item))
                .collect(Collectors.toCollection(LinkedHashSet::new));
    }

    private boolean isGain() {
        return kind == Finding.Kind.GAINS;
    }

    private void actions(Resource probe, Set<Item> items) {
        if (probe.equals(Resource.ANY) && to.holds(Action.ANY_ACTION, probe) && !from.holds(Action.ANY_ACTION, probe)) {
            items.add(new Item(Action.ANY_ACTION.toString(), "", false));
        }
        ActionSet granted = granted(to, probe);
        if (granted.isEmpty()
                || (!from.hasExtendedRules()
                        && !to.hasExtendedRules()
                        && granted(from, probe).containsAll(granted))) {
            return;
        }
        for (Action action : ACTIONS) {
            AccessScope now = granted.contains(action) ? scope(to, action, probe) : null;
            AccessScope before = now == null ? null : scope(from, action, probe);
            if (now != null && before == null) {
                items.add(new Item(
                        action.toString(), DenyAndRowRules.isRestrictable(action) ? now.toString() : "", false));
            } else if (now != null && before != null && !now.equals(before)) {
                widening(action, before, now, items);
            }
        }
    }

    /** Null if it is refused. */
    private static @Nullable AccessScope scope(Caller caller, Action action, Resource probe) {
        return caller.holdsInPart(action, probe)
                ? Objects.requireNonNullElse(caller.restriction(action, probe), AccessScope.FULL)
                : null;
    }

    private static ActionSet granted(Caller caller, Resource probe) {
        ActionSet actions = ActionSet.NONE;
        for (Identity identity : caller.identities()) {
            actions = actions.union(identity.rights().index().actionsOn(probe))
                    .union(identity.rights().denyAndRowRules().restrictedActions(probe));
        }
        return actions;
    }

    private void widening(Action action, AccessScope before, AccessScope now, Set<Item> items) {
        String name = action.toString();
        if (!DenyAndRowRules.isRestrictable(action)) {
            boolean freer = now.equals(AccessScope.FULL)
                    || !revealed(before.hidden(), now.hidden()).isEmpty();
            items.addAll(
                    freer
                            ? List.of(new Item(name, "with the options or fields that a restriction refuses", false))
                            : List.of());
            return;
        }
        List<Coverage> rows = List.of(Coverage.of(before.rows(), now.rows()), Coverage.of(before.kept(), now.kept()));
        if (!rows.stream().allMatch(Coverage.COVERS::equals)) {
            boolean undecided = !rows.contains(Coverage.FALLS_SHORT);
            Function<AccessScope, RowFilter> part =
                    rows.get(0) == Coverage.COVERS ? AccessScope::kept : AccessScope::rows;
            items.add(new Item(
                    name,
                    (undecided ? "cannot decide between the filters; " : "") + "the rows were "
                            + text(part.apply(isGain() ? before : now)) + " and are "
                            + text(part.apply(isGain() ? now : before)),
                    undecided));
        }
        List<String> fields = revealed(before.hidden(), now.hidden());
        if (!fields.isEmpty()) {
            items.add(new Item(name, "the fields " + String.join(", ", fields), false));
        }
        if (before.blind() && !now.blind()) {
            items.add(new Item(name, "choosing documents by other fields than _id", false));
        }
        if (rows.get(0) == Coverage.COVERS && !now.unbound().containsAll(before.unbound())) {
            items.add(new Item(name, "without naming the context " + String.join(", ", before.unbound()), false));
        }
        boolean makesRows = action == Action.INSERT || action == Action.UPDATE;
        if (makesRows && !before.stamps().keySet().containsAll(now.stamps().keySet())) {
            items.add(new Item(
                    name,
                    "new documents without " + String.join(", ", now.stamps().keySet()) + ", which get a stamp",
                    false));
        }
    }

    private static String text(RowFilter rows) {
        return rows.equals(RowFilter.All.EVERYTHING)
                ? "all"
                : rows.equals(RowFilter.Any.NOTHING)
                        ? "none"
                        : RowQueries.plainQuery(rows).toJson();
    }

    /** The paths of which more can be seen. Those that either names, and one unnamed field in each, stand for all. */
    private static List<String> revealed(Hidden before, Hidden now) {
        Set<String> paths = new TreeSet<>(List.of(NameClasses.OTHER));
        Stream.of(before, now)
                .flatMap(each -> Stream.of(
                        each.paths(),
                        each.masks().keySet(),
                        Objects.requireNonNullElse(each.shown(), List.<String>of())))
                .flatMap(Collection::stream)
                .forEach(path -> {
                    for (int end = path.length(); end > 0; end = path.lastIndexOf('.', end - 1)) {
                        paths.addAll(List.of(path.substring(0, end), path.substring(0, end) + "." + NameClasses.OTHER));
                    }
                });
        List<String> found = paths.stream()
                .filter(path -> {
                    int was = visibility(before, path);
                    int is = visibility(now, path);
                    return is > was || (is == was && is == 2 && before.maskAt(path) != now.maskAt(path));
                })
                .toList();
        return found.stream()
                .filter(path -> found.stream().noneMatch(parent -> path.startsWith(parent + ".")))
                .map(path -> path.replace(NameClasses.OTHER, "*"))
                .toList();
    }

    /** 0 if it is absent, 1 if only its presence shows, 2 if a part of its value does, and 3 if all does. */
    private static int visibility(Hidden hidden, String path) {
        Mask mask = hidden.maskAt(path);
        return switch (hidden.relation(path)) {
            case INSIDE -> 0;
            case MASKED -> mask == null ? 0 : mask.tellsOfTheValue() ? 2 : 1;
            case APART, PARENT -> 3;
        };
    }

    /** What a verdict depends on besides the command's own needs. It is said only where those are held before and after. */
    private void sideEffects(Resource probe, Set<Item> items) {
        ActionSet before = granted(from, probe);
        ActionSet now = granted(to, probe);
        Predicate<Action> both = action -> before.contains(action)
                && now.contains(action)
                && from.holdsInPart(action, probe)
                && to.holdsInPart(action, probe);
        BiConsumer<String, Predicate<Caller>> note = (what, can) ->
                items.addAll(can.test(to) && !can.test(from) ? List.of(new Item(what, "", false)) : List.of());
        if (probe.kind() == Resource.Kind.COLLECTION && probe.isNormalCollection()) {
            // MongoDB checks the source of a new view, or of a rename, only if its maker can read the result.
            if (both.test(Action.CREATE_COLLECTION) || both.test(Action.COLL_MOD)) {
                note.accept(
                        "making views of what it cannot read",
                        each -> !each.holds(Action.FIND, probe) && !each.hasExtendedRules());
            }
            Predicate<Caller> renames =
                    each -> each.holds(Action.RENAME_COLLECTION_SAME_DB, Resource.database(probe.db()));
            if (renames.test(from) && renames.test(to)) {
                note.accept(
                        "renaming what it cannot read to this",
                        each -> !each.holds(Action.FIND, probe) && each.ruleOn(probe) == null);
            }
            if ((renames.test(from) && renames.test(to))
                    || both.test(Action.DROP_COLLECTION)
                    || both.test(Action.CREATE_INDEX)) {
                note.accept("renaming", each -> each.ruleOn(probe) == null);
            }
        }
        if (!from.hasExtendedRules()) {
            return;
        }
        if (probe.equals(Resource.CLUSTER)) {
            note.accept(
                    "listing its own operations", each -> each.contextNames().isEmpty() && !each.hasHashMask());
            note.accept("listing the names that were denied", each -> !now.isEmpty() && each.ruleOnNames(null) == null);
            note.accept("listing the whole catalog", each -> both.test(Action.LIST_DATABASES) && !each.hasSecrets());
        } else if (!now.isEmpty() && !before.isEmpty()) {
            note.accept(
                    "seeing the name in listings",
                    each -> each.obstacle(Action.LIST_COLLECTIONS, probe) == null
                            && !to.holds(Action.LIST_COLLECTIONS, probe));
            note.accept(
                    "listing the names that were denied",
                    each -> probe.onlyDatabase() != null
                            && each.ruleOnNames(probe.db()) == null
                            && !probe.isNormalCollection());
            if (ACTIONS.stream().anyMatch(action -> !WITHOUT_EFFECTS.contains(action) && both.test(action))) {
                Stream.of(Action.FIND, Action.UPDATE, Action.REMOVE)
                        .forEach(action -> note.accept(
                                "commands that amount to " + action,
                                each -> each.obstacle(action, probe) == null && !now.contains(action)));
            }
        }
    }

    private void liftedRules(Resource probe, Set<String> lifted) {
        if (!from.hasExtendedRules()) {
            return;
        }
        for (Action action : ACTIONS) {
            String rule = from.obstacle(action, probe);
            AccessScope scope = from.restriction(action, probe);
            if (rule != null && to.obstacle(action, probe) == null && !to.holdsInPart(action, probe)) {
                lifted.add(rule.replaceFirst(", (which|and) .*", ""));
            } else if (scope != null && !scope.hidden().isEmpty() && !to.holdsInPart(action, probe)) {
                lifted.add("a role is " + scope.hidden() + " of " + Probes.label(probe));
            }
        }
    }

    private void limits(List<Finding> findings) {
        BsonDocument before = from.limits().toBson();
        BsonDocument now = to.limits().toBson();
        before.forEach((name, limit) -> {
            BsonValue next = now.get(name);
            if (to.isLoggedIn()
                    && (next == null || (next.isInt32() && next.asInt32().compareTo(limit.asInt32()) > 0))) {
                String tight = limit.isInt32() ? String.valueOf(limit.asInt32().getValue()) : "false";
                String loose = next == null
                        ? "not limited"
                        : String.valueOf(next.asInt32().getValue());
                findings.add(new Finding(
                        kind,
                        name,
                        "",
                        "it was " + (isGain() ? tight + " and is " + loose : loose + " and is " + tight),
                        false));
            }
        });
    }
}
