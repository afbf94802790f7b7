package dev.mongogate.core.restrict;

import dev.mongogate.core.bson.BsonOutput;
import dev.mongogate.core.model.Extensions.RestrictedGrant;
import dev.mongogate.core.roles.RoleGraph;
import dev.mongogate.core.rows.Hidden;
import java.util.List;
import org.bson.BsonDocument;

/** Estimates, on the high side, how many bytes a restriction adds to one statement of a write. */
public final class StatementGrowth {
    /** A value of a rule goes out as itself, as a pattern in which each character may be escaped, and as a stamp. */
    private static final int COPIES = 4;

    /** The longest value of a context. What a rule takes from its user is not known before a login, and counts as much. */
    private static final int REFERRED_BYTES = 256;

    /** A user's grants add up, and an array in a replacement takes a longer expression than a document. */
    private static final int MARGIN = 2;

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
                .mapToLong(hidden -> size(
                        Replacements.stage(new BsonDocument(), hidden).write().asDocument()))
                .max()
                .orElse(0);
        return ofRows + MARGIN * ofFields;
    }

    private static long size(BsonDocument document) {
        return new BsonOutput().document(document).size();
    }
}
