package dev.mongogate.core.policy;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.identity.IdentityProviders;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.roles.PrivilegeIndex;
import dev.mongogate.core.roles.RoleGraph;
import dev.mongogate.core.text.Words;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The checks that need the whole file: references, cycles, and advice. */
final class PolicyChecks {
    private static final Name ROOT = new Name("root", Namespaces.ADMIN);

    private final Problems problems;
    private final Map<Name, Role> roles;
    private final Map<Name, User> users;
    private final Map<Name, Integer> roleLines = new LinkedHashMap<>();
    private final Map<Name, UserEntry> userEntries = new LinkedHashMap<>();
    private final List<Reference> roleReferences = new ArrayList<>();
    private final List<Reference> userReferences = new ArrayList<>();
    private final Map<String, Integer> trustedNetworks = new HashMap<>();

    /** What advice needs. Keeping the entries themselves would keep the whole file in memory. */
    private record UserEntry(
            int line, int plainPasswordLine, boolean hasCredentials, boolean exported, boolean hasPrevious) {}

    private record Reference(Name name, int line, String owner) {}

    PolicyChecks(Problems problems, Map<Name, Role> roles, Map<Name, User> users) {
        this.problems = problems;
        this.roles = roles;
        this.users = users;
    }

    /** How messages name a user or role. */
    static String owner(String kind, String name) {
        return kind + " " + Words.quote(CommandError.excerpt(name));
    }

    void definedRole(Name name, Section role) {
        Integer earlier = roleLines.putIfAbsent(name, role.line());
        if (earlier != null) {
            reportTwice(name, role, earlier);
        }
    }

    void definedUser(Name name, Section user) {
        UserEntry earlier = userEntries.putIfAbsent(
                name,
                new UserEntry(
                        user.line(),
                        Stream.of("password", "pwd", "previousPassword")
                                .filter(user::has)
                                .mapToInt(key -> user.require(key).line())
                                .findFirst()
                                .orElse(0),
                        CredentialsReader.SOURCES.stream().anyMatch(user::has),
                        user.has("_id"),
                        CredentialsReader.PREVIOUS.stream().anyMatch(user::has)));
        if (earlier != null) {
            reportTwice(name, user, earlier.line);
        }
    }

    void refersTo(Name role, int line, String owner) {
        if (!roles.containsKey(role) && !BuiltinRoles.BUNDLED.exists(role)) {
            roleReferences.add(new Reference(role, line, owner));
        }
    }

    void trusts(Policy.Trust entry, int line) {
        userReferences.add(new Reference(entry.user(), line, "trust"));
        Integer earlier =
                trustedNetworks.putIfAbsent(entry.network().canonical().toString(), line);
        if (earlier != null) {
            problems.error(line, "trust", entry.network() + " is listed twice; first on line " + earlier);
        }
    }

    void checkReferences() {
        for (Reference reference : roleReferences) {
            Name name = reference.name;
            if (!roles.containsKey(name)) {
                List<Name> known = Stream.of(
                                roles.keySet(),
                                BuiltinRoles.BUNDLED.in(name.db()),
                                BuiltinRoles.BUNDLED.in(Namespaces.ADMIN))
                        .flatMap(Collection::stream)
                        .toList();
                problems.error(reference.line, reference.owner, unknown("role", name, known) + rolesHint());
            }
        }
        for (Reference reference : userReferences) {
            if (!users.containsKey(reference.name)) {
                problems.error(reference.line, reference.owner, unknown("user", reference.name, users.keySet()));
            }
        }
        checkCycles();
    }

    /** A new document gets one set of stamps, so the grants of one holder must agree on it. */
    void checkStamps() {
        if (roles.values().stream()
                .flatMap(role -> role.extensions().restricted().stream())
                .noneMatch(Extensions.RestrictedGrant::stamp)) {
            return;
        }
        RoleGraph graph = new RoleGraph(roles);
        Map<List<Name>, Optional<String>> known = new HashMap<>();
        Function<List<Name>, Optional<String>> conflict =
                held -> known.computeIfAbsent(held, absent -> StampConflicts.in(graph.rights(held)));
        roleLines.forEach((name, line) -> conflict.apply(List.of(name))
                .ifPresent(found -> problems.error(line, owner("role", name.name()), found)));
        problems.failIfAny();
        userEntries.forEach((name, entry) -> conflict.apply(
                        requireNonNull(users.get(name)).roles())
                .ifPresent(found -> problems.error(entry.line, owner("user", name.name()), found)));
    }

    void advise(List<Policy.Trust> trust, IdentityProviders identity) {
        RoleGraph graph = new RoleGraph(roles);
        Set<Name> trusted = trust.stream().map(Policy.Trust::user).collect(Collectors.toSet());
        Map<Name, String> superusers = new HashMap<>();
        userEntries.forEach((name, entry) -> {
            User user = requireNonNull(users.get(name));
            String owner = owner("user", name.name());
            problems.about("user", name);
            if (entry.hasPrevious) {
                problems.warn(
                        Warning.PREVIOUS_PASSWORD,
                        entry.line,
                        owner + " has two passwords; remove the previous one once no client uses it");
            }
            if (entry.plainPasswordLine > 0) {
                problems.warn(
                        Warning.PLAIN_PASSWORD,
                        entry.plainPasswordLine,
                        owner
                                + " has a plain-text password; use passwordEnv, passwordFile or the output of `mongogate passwd`");
            }
            if (!entry.hasCredentials && !trusted.contains(name) && !user.isExternal()) {
                problems.warn(
                        Warning.NO_PASSWORD,
                        entry.line,
                        owner + " has no password and cannot log in"
                                + (entry.exported ? "; print it with showCredentials: true" : ""));
            }
            if (identity.goesByGroups(name)) {
                problems.warn(
                        Warning.UNUSED_ENTRY,
                        entry.line,
                        owner + " gets its roles from its groups, so this entry has no effect on its logins");
            }
            ExtensionAdvice.about(user, graph)
                    .forEach(advice -> problems.warn(advice.kind(), entry.line, owner + " " + advice.text()));
            String power = Superuser.reason(graph.rights(user.roles()).index());
            if (power != null) {
                superusers.put(name, power);
            }
        });
        adviseOnSuperusers(superusers, trusted);
        Set<Name> held = Set.copyOf(graph.rights(Stream.concat(
                                users.values().stream().flatMap(user -> user.roles().stream()),
                                roles.keySet().stream().filter(identity::isGroup))
                        .distinct()
                        .toList())
                .roles());
        roleLines.forEach((name, line) -> {
            String owner = owner("role", name.name());
            problems.about("role", name);
            Role role = requireNonNull(roles.get(name));
            List<Privilege> direct = new ArrayList<>(role.privileges());
            direct.addAll(graph.rights(role.roles().stream()
                            .filter(BuiltinRoles.BUNDLED::exists)
                            .toList())
                    .privileges());
            String power = Superuser.reason(new PrivilegeIndex(direct));
            if (power != null) {
                problems.warn(Warning.SUPERUSER, line, owner + " amounts to a superuser: " + power);
            }
            String loose = role.extensions().restricted().isEmpty() ? null : ExtensionAdvice.about(role, graph);
            if (loose != null) {
                problems.warn(Warning.CHANGEABLE_ATTRIBUTE, line, owner + " " + loose);
            }
            if (identity.isGroup(name)) {
                User member = Identity.accountOf(Person.inGroups(name.name(), List.of()), List.of(name));
                ExtensionAdvice.about(member, graph)
                        .forEach(advice ->
                                problems.warn(advice.kind(), line, "a member of " + owner + " " + advice.text()));
            }
            if (!held.contains(name)) {
                problems.warn(
                        Warning.UNUSED_ROLE,
                        line,
                        owner + " is held by nobody in this file"
                                + (identity.isGroup(new Name(name.name(), Namespaces.ADMIN))
                                        ? "; groups give only roles of admin"
                                        : ""));
            }
        });
    }

    /** A deployment needs one administrator. A lone superuser who logs in to admin and holds root by name is that one. */
    private void adviseOnSuperusers(Map<Name, String> superusers, Set<Name> trusted) {
        userEntries.forEach((name, entry) -> {
            String power = superusers.get(name);
            boolean administrator = superusers.size() == 1
                    && name.db().equals(Namespaces.ADMIN)
                    && !trusted.contains(name)
                    && requireNonNull(users.get(name)).roles().contains(ROOT);
            if (power != null && !administrator) {
                problems.about("user", name);
                problems.warn(
                        Warning.SUPERUSER,
                        entry.line,
                        owner("user", name.name()) + " amounts to a superuser: " + power);
            }
        });
    }

    private String rolesHint() {
        return roles.isEmpty() && userEntries.values().stream().allMatch(UserEntry::exported)
                ? " (this export has users alone; put the roles in the same file, as with cat system.roles.bson system.users.bson)"
                : "";
    }

    private void reportTwice(Name name, Section second, int firstLine) {
        problems.error(second.line(), second.owner(), name + " is defined twice; first on line " + firstLine);
    }

    /** Depth first with a stack of its own, since chains can be long. */
    private void checkCycles() {
        Set<Name> finished = new HashSet<>();
        Map<Name, Iterator<Name>> path = new LinkedHashMap<>();
        Deque<Name> stack = new ArrayDeque<>();
        for (Name start : roles.keySet()) {
            Name next = start;
            while (next != null || !stack.isEmpty()) {
                Role role = roles.get(next);
                if (role != null && path.containsKey(next)) {
                    reportCycle(role.name(), path.keySet());
                } else if (role != null && !finished.contains(next)) {
                    stack.push(role.name());
                    path.put(role.name(), role.roles().iterator());
                }
                Iterator<Name> rest = path.get(stack.peek());
                next = rest != null && rest.hasNext() ? rest.next() : null;
                if (next == null && rest != null) {
                    path.remove(stack.peek());
                    finished.add(stack.pop());
                }
            }
        }
    }

    private void reportCycle(Name role, Set<Name> path) {

        String cycle = path.stream()
                .dropWhile(name -> !name.equals(role))
                .map(Name::name)
                .collect(Collectors.joining(" -> "));
        problems.error(
                requireNonNull(roleLines.get(role)),
                owner("role", role.name()),
                "inherits from itself, in the cycle " + CommandError.excerpt(cycle) + " -> " + role.name());
    }

    private static String unknown(String kind, Name name, Collection<Name> known) {
        List<String> here = known.stream()
                .filter(each -> each.db().equals(name.db()))
                .map(Name::name)
                .toList();
        String nearest = Words.nearest(name.name(), here);
        Optional<Name> elsewhere = known.stream()
                .filter(each -> each.name().equalsIgnoreCase(name.name()))
                .findFirst();
        String hint = elsewhere.isPresent() && !elsewhere.get().db().equals(name.db())
                ? "{" + kind + ": " + elsewhere.get().name() + ", db: "
                        + elsewhere.get().db() + "}"
                : nearest == null ? null : Words.quote(nearest);
        return "unknown " + kind + " " + Words.quote(CommandError.excerpt(name.name())) + " in " + name.db()
                + (hint == null ? "" : "; did you mean " + hint + "?");
    }
}
