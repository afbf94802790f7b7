package dev.mongogate.core.roles;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.Role;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** MongoDB's built-in roles, read from {@code builtin-roles.txt}, which describes its own format. */
public final class BuiltinRoles {
    private static final String OWN_DATABASE = "$db";
    private static final Map<String, Definition> DEFINITIONS = load();

    private record Definition(boolean everyDatabase, List<Privilege> privileges) {}

    private BuiltinRoles() {}

    public static boolean exists(Name role) {
        Definition definition = DEFINITIONS.get(role.name());
        if (definition == null) {
            return false;
        }
        return definition.everyDatabase
                ? Namespaces.isValidDatabase(role.db()) && !role.db().equals(Namespaces.EXTERNAL)
                : role.db().equals(Namespaces.ADMIN);
    }

    public static @Nullable Role find(Name role) {
        if (!exists(role)) {
            return null;
        }
        List<Privilege> privileges = requireNonNull(DEFINITIONS.get(role.name())).privileges.stream()
                .map(each -> each.resource().db().equals(OWN_DATABASE)
                        ? new Privilege(Resource.of(role.db(), each.resource().collection()), each.actions())
                        : each)
                .toList();
        return new Role(role, privileges, List.of(), Restrictions.NONE);
    }

    public static List<Name> in(String db) {
        return DEFINITIONS.keySet().stream()
                .map(name -> new Name(name, db))
                .filter(BuiltinRoles::exists)
                .toList();
    }

    private static Map<String, Definition> load() {
        Map<String, ActionSet> groups = new HashMap<>();
        Map<String, Definition> roles = new LinkedHashMap<>();
        List<Privilege> current = new ArrayList<>();
        for (String line :
                text().replaceAll("#.*", "").replace("\\\n", " ").lines().toList()) {
            List<String> words = List.of(line.strip().split("\\s+"));
            List<String> rest = words.subList(1, words.size());
            switch (words.get(0)) {
                case "" -> {}
                case "group" -> groups.put(rest.get(0), actions(rest.subList(1, rest.size()), groups));
                case "role", "admin-role" -> {
                    current = new ArrayList<>();
                    roles.put(rest.get(0), new Definition(words.get(0).equals("role"), current));
                }
                case "includes" -> {
                    for (String included : rest) {
                        current.addAll(requireNonNull(roles.get(included), included).privileges);
                    }
                }
                default -> {
                    for (String resource : words.get(0).split(",")) {
                        current.add(new Privilege(Resource.parse(resource), actions(rest, groups)));
                    }
                }
            }
        }
        return roles;
    }

    private static ActionSet actions(List<String> words, Map<String, ActionSet> groups) {
        return words.stream()
                .map(word -> word.startsWith("@")
                        ? requireNonNull(groups.get(word), word)
                        : ActionSet.of(requireNonNull(Action.named(word), word)))
                .reduce(ActionSet.NONE, ActionSet::union);
    }

    private static String text() {
        try (InputStream in = requireNonNull(BuiltinRoles.class.getResourceAsStream("builtin-roles.txt"))) {
            return new String(in.readAllBytes(), UTF_8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
