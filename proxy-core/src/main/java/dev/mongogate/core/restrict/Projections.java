package dev.mongogate.core.restrict;

import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.query.Expression;
import dev.mongogate.core.query.Projection;
import dev.mongogate.core.query.Unsafe;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Keeps the hidden fields out of what {@code find} and {@code findAndModify} return. */
final class Projections {
    private Projections() {}

    /** Whichever kind it is taken for, it is given a field that only that kind can have. A server then agrees, or fails. */
    static Projection restricted(Projection given, AccessScope scope, Deployment deployment) {
        if (scope.hidden().isEmpty()) {
            return given;
        }
        List<String> shown = scope.hidden().shown();
        Projection projection =
                shown == null || isInclusion(given.items()) ? given : asInclusion(given, shown, scope.hidden());
        Masking masking = new Masking(scope);
        boolean includes = shown != null || isInclusion(projection.items());
        Map<String, Projection.Item> items = new LinkedHashMap<>();
        projection.items().forEach((path, item) -> {
            requireOneReading(
                    path,
                    item.kind() == Projection.Kind.SLICED ? includes : !item.isFlag(),
                    projection,
                    masking,
                    deployment);
            items.put(
                    path,
                    item.kind() == Projection.Kind.COMPUTED
                            ? new Projection.Item(item.kind(), masking.expression((Expression) item.part()))
                            : item);
        });
        return new Projection(includes ? inclusion(items, masking, deployment) : exclusion(items, scope.hidden()));
    }

    /** Whether what it returns tells nothing once the gate has cut the hidden fields from that, and masked the others. */
    static boolean canBeScreened(Projection projection, Hidden hidden) {
        return projection.items().entrySet().stream().allMatch(each -> {
            String path = each.getKey();
            if (!each.getValue().isFlag()) {
                boolean ofAnArray = each.getValue().kind() == Projection.Kind.SLICED
                        || each.getValue().kind() == Projection.Kind.FIRST_MATCH;
                return ofAnArray && hidden.relation(path) == Paths.Relation.APART;
            }
            return switch (hidden.relation(path)) {
                case APART -> true;
                case PARENT -> !hidden.isPartlyShown(path) || !Paths.hasPlace(path);
                case INSIDE -> !path.contains("$");
                case MASKED -> hidden.masks().containsKey(path);
            };
        });
    }

    /** Whether a pipeline reads it alike. */
    static boolean fitsAStage(Projection projection, Deployment deployment) {
        return projection.items().entrySet().stream()
                .allMatch(each -> !each.getKey().endsWith(".$")
                        && (each.getValue().isFlag()
                                || each.getValue().kind() == Projection.Kind.METADATA
                                || (each.getValue().kind() == Projection.Kind.COMPUTED
                                        && deployment.allFrom(Release.V4_4))));
    }

    /** The shown paths, without those that a projection excludes. */
    private static Projection asInclusion(Projection given, List<String> shown, Hidden hidden) {
        Map<String, Projection.Item> items = new LinkedHashMap<>();
        shown.forEach(path -> items.put(path, Projection.Item.INCLUDED));
        given.items().forEach((path, item) -> {
            boolean excludes = item.kind() == Projection.Kind.EXCLUDED;
            if (path.equals("_id")
                    || (!excludes && (shown.contains(path) || item.kind() == Projection.Kind.METADATA))) {
                items.put(path, item);
            } else if (excludes && !path.contains(".")) {
                items.keySet().removeIf(each -> Paths.relation(each, path) == Paths.Relation.INSIDE);
            } else if (item.kind() != Projection.Kind.SLICED || hidden.relation(path) != Paths.Relation.INSIDE) {
                throw new Unsafe("the projection changes " + Unsafe.quoted(path) + " where only some fields are shown");
            }
        });
        return new Projection(items);
    }

    /** Before 4.4, the later of two paths that overlap counts, and a path with an operator brings all of its first field. */
    private static void requireOneReading(
            String path, boolean hasOperator, Projection all, Masking masking, Deployment deployment) {
        String first = Paths.split(path)[0];
        if (masking.relation(first) == Paths.Relation.APART) {
            return;
        }
        for (int dot = path.indexOf('.'); dot >= 0; dot = path.indexOf('.', dot + 1)) {
            if (all.items().containsKey(path.substring(0, dot))) {
                throw new Unsafe("the projection has both " + Unsafe.quoted(path) + " and a field that holds it");
            }
        }
        if ((hasOperator || path.contains("$"))
                && !deployment.allFrom(Release.V4_4)
                && masking.relation(first) == Paths.Relation.PARENT) {
            throw Unsafe.holdsHidden("before 4.4, it would return all of", first);
        }
    }

    private static Map<String, Projection.Item> inclusion(
            Map<String, Projection.Item> items, Masking masking, Deployment deployment) {
        Map<String, Projection.Item> masked = new LinkedHashMap<>();
        items.forEach((path, item) -> {
            boolean computed = item.kind() == Projection.Kind.COMPUTED || item.kind() == Projection.Kind.METADATA;
            Hidden hidden = masking.scope().hidden();
            // Where only some fields are shown, every new name is that of a hidden one. No stored value is read for it,
            // but before 4.4 an expression counts as an inclusion.
            if (computed
                    && (item.kind() == Projection.Kind.METADATA || deployment.allFrom(Release.V4_4))
                    && !path.contains(".")
                    && hidden.shown() != null
                    && hidden.byNameOnly().relation(path) == Paths.Relation.APART) {
                masked.put(path, item);
                return;
            }
            if (computed && masking.relation(path) != Paths.Relation.APART) {
                throw Unsafe.holdsHidden("it computes", path);
            }
            // Beside a masked field, an array in an array is emptied.
            if (hidden.masks().keySet().stream().anyMatch(each -> each.startsWith(Paths.split(path)[0] + "."))) {
                throw Unsafe.holdsHidden("it returns a part of", Paths.split(path)[0]);
            }
            masked.put(masking.path(path, "it returns"), item);
        });
        masked.put(Hidden.ABSENT, Projection.Item.INCLUDED);
        return masked;
    }

    private static Map<String, Projection.Item> exclusion(Map<String, Projection.Item> items, Hidden hidden) {
        for (String path : hidden.masks().keySet()) {
            if (!Projection.Item.EXCLUDED.equals(items.get(path))) {
                throw Unsafe.isMasked("it returns", path);
            }
        }
        Map<String, Projection.Item> masked = new LinkedHashMap<>();
        items.forEach((path, item) -> {
            if (hidden.relation(path) != Paths.Relation.APART && item.kind() != Projection.Kind.EXCLUDED) {
                throw Unsafe.holdsHidden("it projects", path);
            }
            if (hidden.paths().stream().noneMatch(each -> path.equals(each) || path.startsWith(each + "."))) {
                masked.put(path, item);
            }
        });
        for (String path : hidden.paths()) {
            if (items.isEmpty() || items.keySet().stream().noneMatch(parent -> path.startsWith(parent + "."))) {
                masked.put(path, Projection.Item.EXCLUDED);
            }
        }
        return masked;
    }

    private static boolean isInclusion(Map<String, Projection.Item> items) {
        boolean includes = false;
        for (Map.Entry<String, Projection.Item> each : items.entrySet()) {
            Projection.Kind kind = each.getValue().kind();
            if (kind == Projection.Kind.EXCLUDED && !each.getKey().equals("_id")) {
                return false;
            }
            includes |= kind == Projection.Kind.INCLUDED
                    || kind == Projection.Kind.COMPUTED
                    || kind == Projection.Kind.FIRST_MATCH;
        }
        return includes;
    }
}
