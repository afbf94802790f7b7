package dev.mongogate.core.rows;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.bson.PathTree;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Mask;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What someone does not see of a document: fields that do not exist for them, and fields whose values are masked. */
public final class Hidden {
    public static final Hidden NONE = new Hidden(List.of());

    /** No document is taken to have a field that begins so. If one does, it is a visible field like any other. */
    public static final String ABSENT = "__hidden__";

    private final List<String> paths;
    private final @Nullable List<String> shown;
    private final SortedMap<String, Mask> masks = new TreeMap<>();
    private final List<String[]> segments;
    private final List<PathTree> trees;

    public Hidden(List<String> paths) {
        this(paths, null, Map.of());
    }

    private Hidden(List<String> paths, @Nullable List<String> shown, Map<String, Mask> masks) {
        this.paths = outermost(paths);
        this.shown = shown == null ? null : outermost(shown);
        this.segments = this.paths.stream().map(Paths::split).toList();
        this.trees = Stream.of(
                        paths.isEmpty() ? null : PathTree.of(this.paths),
                        this.shown == null ? null : PathTree.allBut(this.shown))
                .filter(Objects::nonNull)
                .toList();
        outermost(masks.keySet()).stream()
                .filter(path -> unmaskedRelation(path) != Paths.Relation.INSIDE)
                .forEach(path -> this.masks.put(path, requireNonNull(masks.get(path))));
    }

    public static Hidden of(Extensions.RestrictedGrant grant) {
        List<String> shown =
                Stream.concat(Stream.of("_id"), grant.show().stream()).toList();
        return new Hidden(grant.hide(), grant.show().isEmpty() ? null : shown, grant.mask());
    }

    /** Those that are hidden by name. None lies inside another. */
    public List<String> paths() {
        return paths;
    }

    /** The only paths that may exist; null if there is no such list. */
    public @Nullable List<String> shown() {
        return shown;
    }

    public SortedMap<String, Mask> masks() {
        return Collections.unmodifiableSortedMap(masks);
    }

    /** Together they stand for each field that does not exist. */
    public List<PathTree> trees() {
        return trees;
    }

    public boolean isEmpty() {
        return trees.isEmpty() && masks.isEmpty();
    }

    /** What either of the two keeps from view. */
    public Hidden and(Hidden other) {
        if (isEmpty() || other.isEmpty() || equals(other)) {
            return isEmpty() ? other : this;
        }
        Map<String, Mask> both = new HashMap<>(masks);
        other.masks.forEach((path, mask) -> both.merge(path, mask, Mask::and));
        return new Hidden(
                Stream.concat(paths.stream(), other.paths.stream()).toList(),
                shown == null ? other.shown : other.shown == null ? shown : common(shown, other.shown),
                both);
    }

    public Hidden withoutMasks() {
        return masks.isEmpty() ? this : new Hidden(paths, shown, Map.of());
    }

    /** For results that may have fields of the client's making. */
    public Hidden byNameOnly() {
        return shown == null && masks.isEmpty() ? this : new Hidden(paths);
    }

    public Paths.Relation relation(String path) {
        Paths.Relation found = unmaskedRelation(path);
        for (String masked : masks.keySet()) {
            Paths.Relation relation = Paths.relation(path, masked);
            if (relation == Paths.Relation.INSIDE) {
                return Paths.Relation.MASKED;
            }
            found = found == Paths.Relation.APART ? relation : found;
        }
        return found;
    }

    /** The mask of the very field that a path leads to, or null. */
    public @Nullable Mask maskAt(String path) {
        String[] given = Paths.split(path);
        return masks.entrySet().stream()
                .filter(each -> Paths.end(given, Paths.split(each.getKey())) == given.length - 1)
                .map(Map.Entry::getValue)
                .findAny()
                .orElse(null);
    }

    /**
     * Whether a path goes into a field of which only parts are shown. Values there that are no documents are hidden too, so
     * even a test of a visible path for null could tell of them.
     */
    public boolean isPartlyShown(String path) {
        String prefix = Paths.split(path)[0] + ".";
        return shown != null && shown.stream().anyMatch(each -> each.startsWith(prefix));
    }

    /** For a path inside a hidden field: one that goes the same way, to a field that is not there. */
    public String diverted(String path) {
        if (relationToShown(path) == Paths.Relation.INSIDE) {
            return ABSENT + path;
        }
        String[] given = Paths.split(path);
        for (String[] hidden : segments) {
            int end = Paths.end(given, hidden);
            if (end >= 0) {
                given[end] = ABSENT + given[end];
                return String.join(".", given);
            }
        }
        return path;
    }

    /** What is hidden below a path that holds some, as paths from there. */
    public Hidden below(String parent) {
        String prefix = Stream.of(Paths.split(parent))
                .filter(segment -> !Paths.hasPlace(segment))
                .collect(Collectors.joining(".", "", "."));
        Map<String, Mask> inner = new HashMap<>();
        under(prefix, masks.keySet()).forEach(path -> inner.put(path, requireNonNull(masks.get(prefix + path))));
        List<String> shownThere = shown == null ? List.of() : under(prefix, shown);
        return new Hidden(under(prefix, paths), shownThere.isEmpty() ? null : shownThere, inner);
    }

    /** The top-level fields that hold something hidden or masked. */
    public List<String> parents() {
        return Stream.of(paths, masks.keySet(), shown == null ? List.<String>of() : shown)
                .flatMap(Collection::stream)
                .map(path -> Paths.split(path)[0])
                .distinct()
                .filter(name -> relation(name) == Paths.Relation.PARENT)
                .toList();
    }

    /** The name of a field in a document that does not exist for this user, or null. */
    public @Nullable String firstIn(BsonView document) {
        for (PathTree tree : trees) {
            Field found = tree.firstIn(document);
            if (found != null) {
                return found.name();
            }
        }
        return null;
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Hidden hidden
                && paths.equals(hidden.paths)
                && Objects.equals(shown, hidden.shown)
                && masks.equals(hidden.masks);
    }

    @Override
    public int hashCode() {
        return Objects.hash(paths, shown, masks);
    }

    @Override
    public String toString() {
        return Stream.of(
                        shown == null ? "" : "showing only " + String.join(", ", shown),
                        paths.isEmpty() ? "" : "hiding " + String.join(", ", paths),
                        masks.isEmpty()
                                ? ""
                                : masks.entrySet().stream()
                                        .map(each -> each.getKey() + " by " + each.getValue())
                                        .collect(Collectors.joining(", ", "masking ", "")))
                .filter(part -> !part.isEmpty())
                .collect(Collectors.joining(", "));
    }

    private Paths.Relation unmaskedRelation(String path) {
        Paths.Relation found = relationToShown(path);
        String[] given = Paths.split(path);
        for (String[] hidden : segments) {
            Paths.Relation relation = Paths.relation(given, hidden);
            found = relation == Paths.Relation.INSIDE || found == Paths.Relation.APART ? relation : found;
        }
        return found;
    }

    /** A place in an array on the way to a shown path may also be a hidden field of that name, so it counts as a parent. */
    private Paths.Relation relationToShown(String path) {
        if (shown == null || shown.stream().anyMatch(each -> liesIn(path, each))) {
            return Paths.Relation.APART;
        }
        return shown.stream().anyMatch(each -> Paths.relation(path, each) != Paths.Relation.APART)
                ? Paths.Relation.PARENT
                : Paths.Relation.INSIDE;
    }

    private static boolean liesIn(String path, String field) {
        return path.startsWith(field) && (path.length() == field.length() || path.charAt(field.length()) == '.');
    }

    private static List<String> outermost(Collection<String> all) {
        return all.stream()
                .filter(path -> all.stream().noneMatch(other -> path.startsWith(other + ".")))
                .distinct()
                .sorted()
                .toList();
    }

    private static List<String> common(List<String> some, List<String> others) {
        return Stream.concat(
                        some.stream().filter(path -> others.stream().anyMatch(other -> liesIn(path, other))),
                        others.stream().filter(path -> some.stream().anyMatch(other -> liesIn(path, other))))
                .toList();
    }

    private static List<String> under(String prefix, Collection<String> all) {
        return all.stream()
                .filter(path -> path.startsWith(prefix))
                .map(path -> path.substring(prefix.length()))
                .toList();
    }
}
