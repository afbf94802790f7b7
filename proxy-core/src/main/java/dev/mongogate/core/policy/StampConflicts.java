package dev.mongogate.core.policy;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Glob;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Rights;
import dev.mongogate.core.rows.RowsReader;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.bson.BsonDocument;
import org.bson.BsonValue;

/** Finds two grants of one holder that would stamp the same write differently. */
final class StampConflicts {
    private static final ActionSet STAMPED = ActionSet.of(Action.INSERT, Action.UPDATE);

    private StampConflicts() {}

    static Optional<String> in(Rights rights) {
        List<Extensions.RestrictedGrant> grants = rights.denyAndRowRules().extensions().restricted().stream()
                .filter(Extensions.RestrictedGrant::stamp)
                .toList();
        List<Map<String, BsonValue>> stamps = grants.stream()
                .map(grant -> RowsReader.forAnyone(grant.rows()).equalities())
                .toList();
        for (int i = 0; i < grants.size(); i++) {
            for (int j = 0; j < i; j++) {
                if (!stamps.get(i).equals(stamps.get(j))
                        && meet(grants.get(i).privilege(), grants.get(j).privilege())) {
                    return Optional.of(
                            "\"stamp\" is ambiguous: %s sets %s on %s, and %s sets %s on %s; stamp in only one of them"
                                    .formatted(
                                            grants.get(j).role(),
                                            shown(stamps.get(j)),
                                            grants.get(j).privilege().resource(),
                                            grants.get(i).role(),
                                            shown(stamps.get(i)),
                                            grants.get(i).privilege().resource()));
                }
            }
        }
        return Optional.empty();
    }

    private static boolean meet(Privilege one, Privilege other) {
        Resource mine = one.resource();
        Resource theirs = other.resource();
        return STAMPED.toList().stream()
                        .anyMatch(action -> one.actions().contains(action)
                                && other.actions().contains(action))
                && Glob.overlap(mine.db(), mine.hasDatabasePattern(), theirs.db(), theirs.hasDatabasePattern())
                && Glob.overlap(
                        mine.collection(),
                        mine.hasCollectionPattern(),
                        theirs.collection(),
                        theirs.hasCollectionPattern());
    }

    private static String shown(Map<String, BsonValue> stamps) {
        BsonDocument document = new BsonDocument();
        document.putAll(stamps);
        return CommandError.excerpt(document.toJson());
    }
}
