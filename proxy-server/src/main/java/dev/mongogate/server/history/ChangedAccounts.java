package dev.mongogate.server.history;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.model.Name;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Objects;
import java.util.TreeSet;
import java.util.stream.Stream;

/** The users and roles that are defined otherwise in one snapshot than in another. What the two share costs next to nothing. */
record ChangedAccounts(NavigableSet<Name> users, NavigableSet<Name> roles) {
    static ChangedAccounts between(Accounts before, Accounts after) {
        NavigableSet<Name> users = new TreeSet<>();
        differing(before.policy().users(), after.policy().users(), users);
        differing(before.stored().users(), after.stored().users(), users);
        users.removeIf(name -> Objects.equals(before.user(name), after.user(name)));
        Stream.concat(before.policy().locked().stream(), after.policy().locked().stream())
                .filter(name -> before.isLocked(name) != after.isLocked(name))
                .forEach(users::add);
        NavigableSet<Name> roles = new TreeSet<>();
        differing(before.roles().custom(), after.roles().custom(), roles);
        if (!before.policy().identity().equals(after.policy().identity())) {
            after.roles().custom().keySet().stream()
                    .filter(role -> before.policy().identity().isGroup(role)
                            != after.policy().identity().isGroup(role))
                    .forEach(roles::add);
        }
        return new ChangedAccounts(users, roles);
    }

    @SuppressWarnings("ReferenceEquality")
    private static <T> void differing(Map<Name, T> before, Map<Name, T> after, NavigableSet<Name> found) {
        if (before != after) {
            before.forEach((name, account) -> {
                if (!Objects.equals(account, after.get(name))) {
                    found.add(name);
                }
            });
            after.keySet().stream().filter(name -> !before.containsKey(name)).forEach(found::add);
        }
    }
}
