package dev.mongogate.core.roles;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Release;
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
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/**
 * MongoDB's built-in roles: those that a server reports, or those of a bundled table. {@code builtin-roles.txt} describes
 * the tables' format.
 */
public final class BuiltinRoles {
    /** For when no server is at hand: 4.4's roles, with what only older or later versions know. */
    public static final BuiltinRoles BUNDLED = load("builtin-roles.txt");

    private static final String OWN_DATABASE = "$db";
    private static final List<String> TABLES_FROM_5_0 = List.of("8.3", "8.0", "7.0", "6.0", "5.0");

    private static final Map<String, BuiltinRoles> LOADED = new ConcurrentHashMap<>();

    private final Map<String, Definition> definitions;

    private record Definition(boolean everyDatabase, List<Privilege> privileges) {}

    private BuiltinRoles(Map<String, Definition> definitions) {
        this.definitions = definitions;
    }

    /** The table of that line, or of the nearest before it. */
    public static BuiltinRoles of(Release release) {
        Optional<String> table = release.equals(Release.V4_2)
                ? Optional.of("4.2")
                : TABLES_FROM_5_0.stream()
                        .filter(line -> release.isFrom(requireNonNull(Release.parse(line))))
                        .findFirst();
        return table.map(line -> LOADED.computeIfAbsent("builtin-roles-" + line + ".txt", BuiltinRoles::load))
                .orElse(BUNDLED);
    }

    /** The table of every version that has one. */
    public static List<BuiltinRoles> ofAllVersions() {
        return Stream.concat(Stream.of("4.2", "4.4"), TABLES_FROM_5_0.stream())
                .map(line -> of(requireNonNull(Release.parse(line))))
                .toList();
    }

    /**
     * The roles in a server's answers to {@code rolesInfo}, for {@code admin} and for any ordinary database.
     *
     * @throws CommandError if they are not understood
     */
    public static BuiltinRoles reported(BsonDocument ofAdmin, BsonDocument ofOrdinary) {
        Map<String, Definition> definitions = new TreeMap<>();
        for (Role role : builtInAmong(ofAdmin)) {
            definitions.put(role.name().name(), new Definition(false, role.privileges()));
        }
        for (Role role : builtInAmong(ofOrdinary)) {
            definitions.put(
                    role.name().name(),
                    new Definition(true, moved(role.privileges(), role.name().db(), OWN_DATABASE)));
        }
        return new BuiltinRoles(definitions);
    }

    public boolean exists(Name role) {
        Definition definition = definitions.get(role.name());
        if (definition == null) {
            return false;
        }
        return definition.everyDatabase
                ? Namespaces.isValidDatabase(role.db()) && !role.db().equals(Namespaces.EXTERNAL)
                : role.db().equals(Namespaces.ADMIN);
    }

    public @Nullable Role find(Name role) {
        if (!exists(role)) {
            return null;
        }
        List<Privilege> privileges = requireNonNull(definitions.get(role.name())).privileges;
        return new Role(role, moved(privileges, OWN_DATABASE, role.db()), List.of(), Restrictions.NONE);
    }

    public List<Name> in(String db) {
        return definitions.keySet().stream()
                .map(name -> new Name(name, db))
                .filter(this::exists)
                .toList();
    }

    private static List<Privilege> moved(List<Privilege> privileges, String from, String to) {
        return privileges.stream()
                .map(each -> each.resource().db().equals(from)
                        ? new Privilege(
                                new Resource(
                                        each.resource().kind(),
                                        to,
                                        each.resource().collection()),
                                each.actions())
                        : each)
                .toList();
    }

    private static List<Role> builtInAmong(BsonDocument reply) {
        List<Role> roles = Documents.array(reply, "roles").stream()
                .filter(role -> role.isDocument() && Documents.flag(role.asDocument(), "isBuiltin", false))
                .map(role -> Role.fromBson(role.asDocument()))
                .toList();
        if (roles.stream().allMatch(role -> role.privileges().isEmpty())) {
            throw ErrorCode.ROLE_NOT_FOUND.error("it lists no built-in role");
        }
        return roles;
    }

    private static BuiltinRoles load(String table) {
        Map<String, ActionSet> groups = new HashMap<>();
        Map<String, Definition> roles = new LinkedHashMap<>();
        List<Privilege> current = new ArrayList<>();
        for (String line :
                text(table).replaceAll("#.*", "").replace("\\\n", " ").lines().toList()) {
            List<String> words = List.of(line.strip().split("\\s+"));
            List<String> rest = words.subList(1, words.size());
            switch (words.get(0)) {
                case "" -> {}
                case "actions" -> groups.put(rest.get(0), actions(rest.subList(1, rest.size()), groups));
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
        return new BuiltinRoles(roles);
    }

    private static ActionSet actions(List<String> words, Map<String, ActionSet> groups) {
        return words.stream()
                .map(word -> word.startsWith("@")
                        ? requireNonNull(groups.get(word), word)
                        : ActionSet.of(requireNonNull(Action.named(word), word)))
                .reduce(ActionSet.NONE, ActionSet::union);
    }

    private static String text(String table) {
        try (InputStream in = requireNonNull(BuiltinRoles.class.getResourceAsStream(table))) {
            return new String(in.readAllBytes(), UTF_8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
