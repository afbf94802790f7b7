package dev.mongogate.core.restrict;

import static java.util.Objects.requireNonNullElse;

import dev.mongogate.core.bson.BsonOutput;
import dev.mongogate.core.model.Extensions.RestrictedGrant;
import dev.mongogate.core.roles.RoleGraph;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.Paths;
import java.util.Collection;
import java.util.List;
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
        long ofFields = grants.stream()
                .map(Hidden::of)
                .filter(hidden -> !hidden.isEmpty())
                .distinct()
                .mapToLong(StatementGrowth::ofReplacement)
                .max()
                .orElse(0);
        return ofRows + ofFields;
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
        return size(Replacements.stage(replacement, hidden).write().asDocument());
    }

    private static long size(BsonDocument document) {
        return new BsonOutput().document(document).size();
    }
}
