package dev.mongogate.core.roles;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.RowFilter;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Works out what of each collection a caller may touch, and remembers the last few answers. Any thread may use it. */
final class AccessScopes {
    private static final int REMEMBERED = 64;

    private final List<Identity> identities;
    private final Map<Need, Optional<AccessScope>> known = new ConcurrentHashMap<>();

    AccessScopes(List<Identity> identities) {
        this.identities = identities;
    }

    /** Null if the action is not granted at all. */
    @Nullable
    AccessScope of(Action action, Resource collection) {
        if (known.size() > REMEMBERED) {
            known.clear();
        }
        return known.computeIfAbsent(
                        new Need(action, collection), need -> Optional.ofNullable(workOut(action, collection)))
                .orElse(null);
    }

    private @Nullable AccessScope workOut(Action action, Resource collection) {
        AccessScope own = granted(action, collection);
        if (own == null || action == Action.FIND || action == Action.INSERT) {
            return own;
        }
        boolean denied = identities.stream()
                .anyMatch(each -> each.rights().denyAndRowRules().obstacle(Action.FIND, collection) != null);
        AccessScope read = denied
                ? AccessScope.BLIND
                : Objects.requireNonNullElse(granted(Action.FIND, collection), AccessScope.FULL);
        AccessScope scope = own.reading(read);
        if (!DenyAndRowRules.isOnShape(action) || !scope.equals(AccessScope.FULL)) {
            return scope;
        }
        // An index or a validator acts on every row, so a restriction on any write bears on it too.
        for (Action write : List.of(Action.INSERT, Action.UPDATE, Action.REMOVE)) {
            boolean removalDenied = write == Action.REMOVE
                    && identities.stream()
                            .anyMatch(each -> each.rights().denyAndRowRules().obstacle(write, collection) != null);
            AccessScope other =
                    removalDenied ? AccessScope.of(RowFilter.Any.NOTHING, Hidden.NONE) : granted(write, collection);
            scope = other == null || other.equals(AccessScope.FULL) ? scope : other;
        }
        return scope;
    }

    /** Filters join by "or", a field that any hides is hidden, and an unrestricted grant lifts them all. */
    private @Nullable AccessScope granted(Action action, Resource collection) {
        List<RowFilter> filters = new ArrayList<>();
        Hidden hidden = Hidden.NONE;
        Map<String, BsonValue> stamps = null;
        for (Identity identity : identities) {
            if (identity.rights().index().holds(action, collection)) {
                return AccessScope.FULL;
            }
            for (Extensions.RestrictedGrant grant :
                    identity.rights().denyAndRowRules().restrictedGrants(action, collection)) {
                RowFilter rows = identity.rowsOf(grant);
                filters.add(rows);
                hidden = hidden.and(Hidden.of(grant));
                // The policy's own users never have stamps that differ. A stored user or a group's member gets what all
                // agree on.
                if (grant.stamp() && stamps != null) {
                    stamps.entrySet().retainAll(rows.equalities().entrySet());
                } else if (grant.stamp()) {
                    stamps = rows.equalities();
                }
            }
        }
        return filters.isEmpty()
                ? null
                : AccessScope.of(RowFilter.any(filters), hidden, stamps == null ? Map.of() : stamps);
    }
}
