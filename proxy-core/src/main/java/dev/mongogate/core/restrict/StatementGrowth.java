package dev.mongogate.core.restrict;

import static java.util.Objects.requireNonNullElse;

import dev.mongogate.core.bson.BsonOutput;
import dev.mongogate.core.model.Extensions.RestrictedGrant;
import dev.mongogate.core.roles.RoleGraph;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;

/** Estimates, on the high side, how many bytes a restriction adds to one statement of a write. */
public final class StatementGrowth {
    /** A value of a rule goes out as itself, as a pattern in which each character may be escaped, and as a stamp. */
    private static final int COPIES = 4;

    /** The longest value of a context. What a rule takes from its user is not known before a login, and counts as much. */
    private static final int REFERRED_BYTES = 256;

    /** A user's grants add up, and an array in a replacement takes a longer expression than a document. */
    private static final int MARGIN = 2;

    /** The expression for an array doubles with each level of a path, and outgrows the margin beyond this many. */
    private static final int DEPTH_WITHIN_MARGIN = 3;

    /** Beyond it that takes megabytes, which would hold up {@code hello} and leave all users batches of a few statements. */
    private static final int MAX_DEPTH = 10;

    /** Writing the expression for each of thousands of roles would hold up {@code hello}, so only the heaviest are measured. */
    private static final int MEASURED = 4;

    /** About what each field that holds hidden ones adds to the expression. */
    private static final long PARENT_BYTES = 2000;

    private StatementGrowth() {}

    /** 0 if no role is restricted. */
    public static long of(RoleGraph roles) {
        List<RestrictedGrant> grants = roles.custom().values().stream()
                .flatMap(role -> role.extensions().restricted().stream())
                .toList();
        long ofRows = grants.stream()
                .filter(grant -> !grant.rows().isEmpty())
                .mapToLong(grant -> COPIES * (size(grant.rows()) + REFERRED_BYTES))
                .max()
                .orElse(0);
        Map<Long, RestrictedGrant> byWeight = new TreeMap<>(Comparator.reverseOrder());
        grants.forEach(grant -> byWeight.putIfAbsent(weight(grant), grant));
        long ofFields = byWeight.values().stream()
                .limit(MEASURED)
                .map(Hidden::of)
                .filter(hidden -> !hidden.isEmpty())
                .mapToLong(StatementGrowth::ofReplacement)
                .max()
                .orElse(0);
        return ofRows + ofFields;
    }

    /** Roughly in proportion to its expression, and quick to work out. */
    private static long weight(RestrictedGrant grant) {
        Set<String> parents = new HashSet<>();
        long weight = 0;
        for (Collection<String> paths :
                List.of(grant.hide(), grant.show(), grant.mask().keySet())) {
            for (String path : paths) {
                weight += path.length();
                for (int dot = path.indexOf('.'), level = 0;
                        dot >= 0 && level < MAX_DEPTH;
                        dot = path.indexOf('.', dot + 1), level++) {
                    weight += parents.add(path.substring(0, dot)) ? PARENT_BYTES << level : 0;
                }
            }
        }
        return weight;
    }

    private static long ofReplacement(Hidden hidden) {
        int depth = Stream.of(
                        hidden.paths(), hidden.masks().keySet(), requireNonNullElse(hidden.shown(), List.<String>of()))
                .flatMap(Collection::stream)
                .mapToInt(path -> Paths.split(path).length)
                .max()
                .orElse(0);
        long usual = MARGIN * size(new BsonDocument(), hidden);
        if (depth <= DEPTH_WITHIN_MARGIN || depth > MAX_DEPTH) {
            return usual;
        }
        BsonDocument arrays = new BsonDocument();
        hidden.parents().forEach(parent -> arrays.put(parent, new BsonArray()));
        return Math.max(usual, size(arrays, hidden));
    }

    private static long size(BsonDocument replacement, Hidden hidden) {
        return size(Replacements.stage(replacement, hidden, List.of()).write().asDocument());
    }

    private static long size(BsonDocument document) {
        return new BsonOutput().document(document).size();
    }
}
