package dev.mongogate.core.roles;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.RowFilter;
import dev.mongogate.core.rows.RowsReader;
import dev.mongogate.core.rows.Sight;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Works out what of each collection a caller may touch, and remembers the last few answers. Any thread may use it. */
final class Sights {
    private static final int REMEMBERED = 64;

    private final List<Identity> identities;
    private final Map<Need, Optional<Sight>> known = new ConcurrentHashMap<>();

    Sights(List<Identity> identities) {
        this.identities = identities;
    }

    /** Null if the action is not granted at all. */
    @Nullable
    Sight of(Action action, Resource collection) {
        if (known.size() > REMEMBERED) {
            known.clear();
        }
        return known.computeIfAbsent(
                        new Need(action, collection), need -> Optional.ofNullable(workOut(action, collection)))
                .orElse(null);
    }

    private @Nullable Sight workOut(Action action, Resource collection) {
        Sight own = granted(action, collection);
        if (own == null || action == Action.FIND || action == Action.INSERT) {
            return own;
        }
        boolean denied =
                identities.stream().anyMatch(each -> each.rights().guards().obstacle(Action.FIND, collection) != null);
        Sight read = denied ? Sight.BLIND : Objects.requireNonNullElse(granted(Action.FIND, collection), Sight.FULL);
        Sight sight = own.reading(read);
        if (!Guards.isOnShape(action) || !sight.equals(Sight.FULL)) {
            return sight;
        }
        // An index or a validator acts on every row, so a restriction on any write bears on it too.
        for (Action write : List.of(Action.INSERT, Action.UPDATE, Action.REMOVE)) {
            boolean removalDenied = write == Action.REMOVE
                    && identities.stream()
                            .anyMatch(each -> each.rights().guards().obstacle(write, collection) != null);
            Sight other = removalDenied ? Sight.of(RowFilter.Any.NOTHING, Hidden.NONE) : granted(write, collection);
            sight = other == null || other.equals(Sight.FULL) ? sight : other;
        }
        return sight;
    }

    /** Filters join by "or", a field that any hides is hidden, and an unrestricted grant lifts them all. */
    private @Nullable Sight granted(Action action, Resource collection) {
        List<RowFilter> filters = new ArrayList<>();
        List<String> hidden = new ArrayList<>();
        for (Identity identity : identities) {
            if (identity.rights().index().holds(action, collection)) {
                return Sight.FULL;
            }
            for (Extensions.RestrictedGrant grant : identity.rights().guards().restrictedGrants(action, collection)) {
                filters.add(
                        grant.rows().isEmpty()
                                ? RowFilter.All.EVERYTHING
                                : RowsReader.read(grant.rows(), identity.attributes()));
                hidden.addAll(grant.hide());
            }
        }
        return filters.isEmpty() ? null : Sight.of(RowFilter.any(filters), new Hidden(hidden));
    }
}
