package dev.mongogate.core.policy;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Mask;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.DenyAndRowRules;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import dev.mongogate.core.rows.RowFilter;
import dev.mongogate.core.rows.RowsReader;
import dev.mongogate.core.text.ExtendedJson;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.Words;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/** Reads the keys that hold a grant to some rows and fields. */
final class RestrictionReader {
    private RestrictionReader() {}

    static boolean isRestricted(Section privilege) {
        return Extensions.RestrictedGrant.KEYS.stream()
                .anyMatch(key -> key.equals("stamp") ? privilege.flag(key) : privilege.has(key));
    }

    static Extensions.RestrictedGrant read(Section entry, Name role, Privilege privilege) {
        Resource resource = privilege.resource();
        if (List.of(Resource.Kind.CLUSTER, Resource.Kind.ANY_RESOURCE, Resource.Kind.BUCKETS)
                        .contains(resource.kind())
                || !resource.isNormalCollection()
                || Namespaces.isReserved(resource.db())) {
            throw new Problems.Mistake(
                    entry.line(), "rows and hide are for ordinary collections, which " + resource + " is not");
        }
        int mistakes = entry.problems().errorCount();
        BsonDocument rows = new BsonDocument();
        if (entry.has("rows")) {
            Section filter = entry.child(entry.require("rows"), "\"rows\"");
            rows = entry.document("rows");
            checkRows(filter, rows);
        }
        boolean rowsAreValid = mistakes == entry.problems().errorCount();
        if (entry.has("hide") && entry.has("show")) {
            throw entry.mistake("show", "cannot stand beside \"hide\"; what it does not list is hidden");
        }
        Extensions.RestrictedGrant grant = new Extensions.RestrictedGrant(
                role,
                privilege,
                rows,
                paths(entry, "hide"),
                paths(entry, "show"),
                masks(entry),
                entry.flag("stamp") && rowsAreValid);
        if (grant.stamp()) {
            checkStamp(entry, rows);
        }
        advise(entry, grant);
        return grant;
    }

    private static void advise(Section entry, Extensions.RestrictedGrant grant) {
        ActionSet actions = grant.privilege().actions();
        ActionSet unusable = DenyAndRowRules.unusable(actions);
        if (!unusable.isEmpty()) {
            entry.problems()
                    .warn(
                            Warning.UNUSABLE_ACTION,
                            entry.line(),
                            (actions.contains(Action.ANY_ACTION) ? "most of anyAction" : unusable)
                                    + " cannot be held to some rows or fields, and will be refused");
        }
        Hidden hidden = Hidden.of(grant);
        grant.mask().keySet().stream()
                .filter(path -> hidden.relation(path) == Paths.Relation.INSIDE)
                .forEach(path -> entry.problems()
                        .warn(
                                Warning.HIDDEN_MASK,
                                entry.require("mask").line(),
                                Words.quote(path) + " is hidden, so its mask has no effect"));
    }

    private static List<String> paths(Section entry, String key) {
        if (entry.has(key) && entry.items(key).isEmpty()) {
            throw entry.mistake(
                    key,
                    key.equals("show")
                            ? "is empty; write [_id] if that is meant"
                            : "is empty; leave it out if that is meant");
        }
        return entry.each(
                key,
                node -> path(
                        Section.text(node, key.equals("show") ? "a shown field" : "a hidden field"), key, node.line()));
    }

    private static String path(String text, String key, int line) {
        String path = Paths.checked(text);
        if (!key.equals("show") && Paths.relation(path, "_id") == Paths.Relation.INSIDE) {
            throw new Problems.Mistake(line, "_id cannot be " + (key.equals("mask") ? "masked" : "hidden"));
        }
        if (path.contains("*") || path.contains(",")) {
            throw new Problems.Mistake(
                    line,
                    key + " takes " + (key.equals("mask") ? "" : "a list of ") + "whole paths, such as "
                            + (key.equals("mask") ? "{card: last4, ship.street: redact}" : "[card, ship.street]")
                            + ", without patterns");
        }
        return path;
    }

    private static Map<String, Mask> masks(Section entry) {
        if (!entry.has("mask")) {
            return Map.of();
        }
        Map<String, Node.Entry> written =
                entry.child(entry.require("mask"), "\"mask\"").mapping().entries();
        if (written.isEmpty()) {
            throw entry.mistake("mask", "is empty; leave it out if that is meant");
        }
        Map<String, Mask> masks = new TreeMap<>();
        written.forEach((key, value) -> entry.problems().attempt(value.line(), entry.owner(), () -> {
            if (value.value() instanceof Node.Mapping) {
                throw new Problems.Mistake(
                        value.line(), "mask: write the fields of " + Words.quote(key) + " as dotted paths");
            }
            String name = Section.text(value.value(), "the mask of " + Words.quote(key));
            Mask mask = Mask.named(name);
            if (mask == null) {
                throw new Problems.Mistake(value.line(), Words.unknown("mask", name, Mask.names()));
            }
            masks.put(path(key, "mask", value.line()), mask);
            return mask;
        }));
        return masks;
    }

    private static void checkStamp(Section entry, BsonDocument rows) {
        RowFilter filter = rows.isEmpty() ? RowFilter.All.EVERYTHING : RowsReader.forAnyone(rows);
        Map<String, BsonValue> stamps = filter.equalities();
        if (stamps.isEmpty()) {
            throw entry.mistake("stamp", "has no value to set: \"rows\" must fix a field by equality, outside any $or");
        }
        for (RowFilter part : filter.conjuncts()) {
            if (part instanceof RowFilter.Condition condition && condition.isEquality()) {
                stamps.forEach((path, value) -> {
                    boolean same = path.equals(condition.path())
                            && value.equals(condition.values().get(0));
                    if (!same && Paths.relation(path, condition.path()) != Paths.Relation.APART) {
                        throw entry.mistake(
                                "stamp", "is ambiguous: \"rows\" fixes " + Words.quote(path) + " in two ways");
                    }
                });
            }
        }
    }

    /** Each key by itself, so that a mistake gets its own line. */
    private static void checkRows(Section filter, BsonDocument rows) {
        if (rows.isEmpty()) {
            filter.problems().attempt(filter.line(), filter.owner(), () -> RowsReader.read(rows, new BsonDocument()));
        }
        filter.mapping()
                .entries()
                .forEach((key, entry) -> filter.problems().attempt(entry.line(), filter.owner(), () -> {
                    requireTypedValues(entry.value());
                    if (key.startsWith("$")
                            && entry.value() instanceof Node.Items clauses
                            && clauses.items().stream().allMatch(Node.Mapping.class::isInstance)) {
                        clauses.items()
                                .forEach(clause -> checkRows(
                                        filter.child(clause, key), BsonDocument.parse(ExtendedJson.of(clause))));
                        return RowsReader.read(
                                new BsonDocument(
                                        key,
                                        new BsonArray(clauses.items().stream()
                                                .map(each -> BsonDocument.parse("{a: 1}"))
                                                .toList())),
                                new BsonDocument());
                    }
                    return RowsReader.read(new BsonDocument(key, rows.get(key)), new BsonDocument());
                }));
    }

    /** A forgotten value would match documents without the field, and a bare date would be compared as text. */
    private static void requireTypedValues(Node node) {
        if (node instanceof Node.Scalar scalar && scalar.plain()) {
            if (scalar.text().isEmpty()) {
                throw new Problems.Mistake(node.line(), "rows: a value is missing; write null if that is meant");
            }
            if (scalar.text().matches("\\d{4}-\\d\\d-\\d\\d([T ].*)?")) {
                throw new Problems.Mistake(
                        node.line(),
                        "rows: write a date as {$date: \"2027-01-31T00:00:00Z\"}, or put it in quotes if the field is text");
            }
            if (scalar.text().matches("\\$\\$?(?i:user|context).*")) {
                throw new Problems.Mistake(
                        node.line(),
                        "rows: write an attribute as {$user: PATH} and a context as {$context: NAME}, or put this in quotes if it is text");
            }
        } else if (node instanceof Node.Mapping mapping && mapping.get("$date") == null) {
            mapping.entries().values().forEach(entry -> requireTypedValues(entry.value()));
        } else if (node instanceof Node.Items list && !list.items().stream().allMatch(Node.Mapping.class::isInstance)) {
            list.items().forEach(RestrictionReader::requireTypedValues);
        }
    }
}
