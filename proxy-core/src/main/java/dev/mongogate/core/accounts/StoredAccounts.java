package dev.mongogate.core.accounts;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/**
 * What a store holds. The maps are never changed.
 *
 * @param isKnown false until the store has been read once
 * @param unusable how many stored documents could not be understood
 */
public record StoredAccounts(Map<Name, User> users, Map<Name, Role> roles, boolean isKnown, int unusable) {
    public static final StoredAccounts EMPTY = new StoredAccounts(Map.of(), Map.of(), true, 0);
    public static final StoredAccounts UNKNOWN = new StoredAccounts(Map.of(), Map.of(), false, 0);

    public boolean isEmpty() {
        return users.isEmpty() && roles.isEmpty() && unusable == 0;
    }

    public StoredAccounts with(Change change) {
        return new StoredAccounts(
                changed(users, change.users(), User::name, change.droppedUsers()),
                changed(roles, change.roles(), Role::name, change.droppedRoles()),
                isKnown,
                unusable);
    }

    private static <T> Map<Name, T> changed(
            Map<Name, T> before, List<T> put, Function<T, Name> name, List<Name> dropped) {
        if (put.isEmpty() && dropped.isEmpty()) {
            return before;
        }
        Map<Name, T> after = new HashMap<>(before);
        dropped.forEach(after::remove);
        put.forEach(account -> after.put(name.apply(account), account));
        return Collections.unmodifiableMap(after);
    }
}
