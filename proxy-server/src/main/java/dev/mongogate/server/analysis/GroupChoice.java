package dev.mongogate.server.analysis;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.identity.DistinguishedNames;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.roles.BuiltinRoles;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Picks the group that is granted what a person did. A log cannot say which one it was done for, so this prefers a group
 * that gave a role already, and then the one that the fewest people were seen in.
 */
final class GroupChoice {
    private final Map<String, Set<String>> members = new HashMap<>();
    private final Map<String, String> spellings = new HashMap<>();
    private final Set<String> withRoles = new HashSet<>();

    GroupChoice(Usage usage) {
        for (Name role : new TreeSet<>(usage.rolesOfPeople())) {
            if (role.db().equals(Namespaces.ADMIN)) {
                withRoles.add(key(role.name()));
            }
        }
        for (Usage.Who who : usage.clients().keySet()) {
            for (String group : Objects.requireNonNullElse(who.groups(), List.<String>of())) {
                members.computeIfAbsent(key(group), key -> new HashSet<>()).add(String.valueOf(who.user()));
            }
        }
    }

    /** The role of that group; null if none of them can have one. */
    @Nullable
    Name among(List<String> groups) {
        return groups.stream()
                .filter(group -> !group.isEmpty()
                        && group.indexOf(0) < 0
                        && !BuiltinRoles.BUNDLED.exists(new Name(group, Namespaces.ADMIN)))
                .map(this::key)
                .min(Comparator.comparing((String key) -> !withRoles.contains(key))
                        .thenComparing(key -> requireNonNull(members.get(key)).size())
                        .thenComparing(Comparator.naturalOrder()))
                .map(key -> new Name(requireNonNull(spellings.get(key)), Namespaces.ADMIN))
                .orElse(null);
    }

    private String key(String group) {
        String key = DistinguishedNames.normalOrSame(group);
        spellings.putIfAbsent(key, group);
        return key;
    }
}
