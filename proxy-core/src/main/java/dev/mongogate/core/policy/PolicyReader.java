package dev.mongogate.core.policy;

import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Expiry;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Network;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.model.UserLimits;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.text.BsonDump;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.NodeReader;
import dev.mongogate.core.text.Words;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.UUID;
import java.util.function.BinaryOperator;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** Reads a policy file whole, and either returns it or reports every mistake in it. */
public final class PolicyReader {
    /** An entry with no other keys defines no user. It only locks one that the store or a provider has. */
    private static final Set<String> LOCK_KEYS = Set.of("user", "db", "locked", "comment");

    private final Path file;
    private final Policy earlier;
    private final Problems problems;
    private final CredentialsReader credentials;
    private final PolicyChecks checks;
    private final IdentityReader identity;
    private final Map<Name, Role> roles = new LinkedHashMap<>();
    private final Map<Name, User> users = new LinkedHashMap<>();
    private final Set<Name> storeLogins = new HashSet<>();
    private final Set<Name> locked = new HashSet<>();
    private final @Nullable Map<Name, String> passwordSources;
    private final List<Policy.Trust> trust = new ArrayList<>();
    private final Map<String, CommandTable.Declaration> commands = new LinkedHashMap<>();

    /** A valid policy, and what in it deserves a second look, each with its file and line. */
    public record Review(Policy policy, List<String> warnings) {}

    private PolicyReader(
            Path file, @Nullable Map<String, String> environment, Policy earlier, Consumer<Path> beforeReading) {
        this.file = file;
        this.earlier = earlier;
        this.passwordSources = environment == null ? new HashMap<>() : null;
        this.problems = new Problems(file);
        this.credentials = new CredentialsReader(file, environment, beforeReading);
        this.identity = new IdentityReader(credentials);
        this.checks = new PolicyChecks(problems, roles, users);
    }

    /**
     * Reads the file.
     *
     * @param environment for {@code passwordEnv}; null leaves that and {@code passwordFile} unread
     * @throws InputException with every mistake
     */
    public static Policy read(Path file, @Nullable Map<String, String> environment) {
        return withinMemory(file, () -> parse(file, BsonDump.textOf(file), environment));
    }

    public static Policy parse(Path file, String text, @Nullable Map<String, String> environment) {
        return new PolicyReader(file, environment, Policy.NONE, named -> {}).build(text);
    }

    /**
     * Reads the file anew. Users who stay keep their identity, and what is unchanged is shared with the earlier policy.
     * Running out of memory is left to the caller.
     *
     * @param beforeReading hears of the file and of each that it names, even if that is missing
     */
    public static Policy reread(
            Path file, Map<String, String> environment, Policy earlier, Consumer<Path> beforeReading) {
        beforeReading.accept(file);
        return new PolicyReader(file, environment, earlier, beforeReading).build(BsonDump.textOf(file));
    }

    /** Also looks for risky grants, which takes an index of every user and so is kept out of a reload. */
    public static Review review(Path file, @Nullable Map<String, String> environment) {
        return withinMemory(file, () -> review(file, BsonDump.textOf(file), environment));
    }

    public static Review review(Path file, String text, @Nullable Map<String, String> environment) {
        PolicyReader reader = new PolicyReader(file, environment, Policy.NONE, named -> {});
        Policy policy = reader.build(text);
        reader.checks.advise(policy.trust(), policy.identity());
        return new Review(policy, reader.problems.warnings());
    }

    /** Reports a file that does not fit the heap like any other that cannot be read. */
    public static <T> T withinMemory(Path file, Supplier<T> reading) {
        try {
            return reading.get();
        } catch (OutOfMemoryError e) {
            throw InputException.unreadable(file, "too large for this process: " + Words.lackOfMemory());
        }
    }

    private Policy build(String text) {
        List<Node> documents = NodeReader.read(file, text);
        if (documents.stream().allMatch(PolicyReader::isNothing)) {
            // An editor that is half way through saving must not remove everyone.
            throw InputException.at(file, 1, "the policy is empty; write \"roles: []\" if that is meant");
        }

        for (Node document : documents) {
            if (!isNothing(document)) {
                problems.visit(
                        document instanceof Node.Items list ? list.items() : List.of(document), "", this::document);
            }
        }
        checks.checkReferences();
        problems.failIfAny();
        checks.checkStamps();
        problems.failIfAny();

        return new Policy(
                file,
                // The same map keeps the cached indexes.
                roles.equals(earlier.roles()) ? earlier.roles() : Collections.unmodifiableMap(roles),
                Collections.unmodifiableMap(users),
                Set.copyOf(storeLogins),
                List.copyOf(trust),
                CommandTable.with(List.copyOf(commands.values())),
                identity.providers(),
                Set.copyOf(locked),
                new Policy.Written(passwordSources == null ? Map.of() : passwordSources, identity.written));
    }

    private static boolean isNothing(Node node) {
        return node instanceof Node.Scalar scalar && scalar.isNull();
    }

    /** A whole policy, or one exported user or role. */
    private void document(Node node) {
        Section top = Section.of(node, "a policy", "", problems);
        if (top.has("user")) {
            user(top);
        } else if (top.has("role")) {
            role(top);
        } else {
            top.allowOnly(PolicySchema.POLICY);
            problems.about("", null);
            problems.accept(top);
            top.visit("roles", item -> role(top.child(item, "a role")));
            top.visit("users", item -> user(top.child(item, "a user")));
            problems.about("", null);
            top.visit("trust", item -> trust(top.child(item, "a trust entry")));
            top.visit("commands", item -> command(top.child(item, "a command")));
            top.visit("identity", item -> identity.read(top.child(item, "\"identity\"")));
        }
    }

    private void role(Section entry) {
        Section role = named(entry, "role", PolicySchema.ROLE);
        Name name = role.name("role");
        problems.about("role", name);
        problems.accept(role);
        if (BuiltinRoles.BUNDLED.exists(name)) {
            if (role.flag("isBuiltin")) {
                return;
            }
            problems.error(role.line(), role.owner(), "a built-in role has this name");
        }
        if (name.db().equals("local") || name.db().equals(Namespaces.EXTERNAL)) {
            problems.error(role.line(), role.owner(), "roles cannot be defined in " + name.db());
        }
        if (role.has("isBuiltin") && !role.has("privileges")) {
            problems.warn(
                    Warning.NO_PRIVILEGES,
                    role.line(),
                    role.owner()
                            + " was printed without its privileges, and so has none; print it with showPrivileges: true");
        }
        List<Privilege> privileges = new ArrayList<>();
        List<Extensions.RestrictedGrant> restricted = new ArrayList<>();
        role.visit("privileges", node -> {
            Section grant = role.child(node, "a privilege");
            Privilege privilege = privilege(grant, name, PolicySchema.GRANT);
            if (!RestrictionReader.isRestricted(grant)) {
                privileges.add(privilege);
            } else if (!privilege.actions().isEmpty()) {
                restricted.add(RestrictionReader.read(grant, name, privilege));
            }
        });
        List<Extensions.Denial> denials = role.each(
                "deny",
                node -> new Extensions.Denial(
                        name, privilege(role.child(node, "a denial"), name, PolicySchema.PRIVILEGE)));
        UserLimits limits = problems.attempt(role.line(), role.owner(), () -> ExtensionsReader.limits(role));
        Extensions extensions = Extensions.join(List.of(new Extensions(
                denials,
                restricted,
                limits == null || limits.equals(UserLimits.NONE) ? Map.of() : Map.of(name, limits))));
        Role read = new Role(
                name,
                privileges,
                List.copyOf(held(role, name, true).keySet()),
                GrantReader.restrictions(role),
                extensions);
        Role before = earlier.roles().get(name);
        Role kept = before != null && read.equals(before) ? before : read;
        roles.put(kept.name(), kept);
        checks.definedRole(kept.name(), role);
    }

    private static Privilege privilege(Section privilege, Name role, Keys keys) {
        ActionSet actions = ActionSet.of(GrantReader.actions(privilege, keys).toArray(Action[]::new));
        Resource resource = GrantReader.resource(privilege);
        if (resource == null) {
            return new Privilege(Resource.CLUSTER, ActionSet.NONE);
        }
        if (!Role.mayReach(role, resource.onlyDatabase())) {
            throw new Problems.Mistake(
                    privilege.line(),
                    resource.hasDatabasePattern()
                            ? "only roles of admin may have a dbPattern"
                            : resource + " lies outside " + role.db()
                                    + "; only roles of admin may reach beyond their database");
        }
        if ((resource.db().contains("*") && !resource.hasDatabasePattern())
                || (resource.collection().contains("*") && !resource.hasCollectionPattern())) {
            privilege
                    .problems()
                    .warn(
                            Warning.NOT_A_WILDCARD,
                            privilege.line(),
                            "* is no wildcard and matches only itself; \"\" stands for all, and dbPattern and collectionPattern take patterns");
        }
        return new Privilege(resource, actions);
    }

    private void user(Section entry) {
        Section user = named(entry, "user", PolicySchema.USER);
        Name name = user.name("user");
        if (user.flag("locked")) {
            locked.add(name);
        }
        if (user.has("locked") && LOCK_KEYS.containsAll(user.mapping().entries().keySet())) {
            return;
        }
        problems.about("user", name);
        problems.accept(user);
        if (passwordSources != null) {
            passwordSources.put(
                    name,
                    Objects.requireNonNullElse(
                            problems.attempt(user.line(), user.owner(), () -> CredentialsReader.sources(user)), ""));
        }
        if (name.db().equals("local")) {
            problems.error(user.line(), user.owner(), "users cannot be defined in local");
        }
        Credentials keys = problems.attempt(user.line(), user.owner(), () -> credentials.read(user, name));
        BsonDocument customData = user.has("customData")
                ? problems.attempt(user.line(), user.owner(), () -> user.document("customData"))
                : null;
        Map<Name, Instant> held = held(user, name, false);
        Instant end = user.has("until")
                ? problems.attempt(user.line(), user.owner(), () -> ExtensionsReader.until(user))
                : null;
        List<Name> heldRoles = List.copyOf(held.keySet());
        held.values().removeIf(Instant.MAX::equals);
        Expiry expiry = end == null && held.isEmpty() ? Expiry.NEVER : new Expiry(end, Map.copyOf(held));
        User read = earlier.successor(new User(
                name,
                UUID.randomUUID(),
                keys == null ? Credentials.none() : keys,
                heldRoles,
                GrantReader.restrictions(user),
                customData,
                expiry));
        users.put(read.name(), read);
        if (CredentialsReader.isInStore(user)) {
            storeLogins.add(name);
        }
        checks.definedUser(read.name(), user);
    }

    private void trust(Section entry) {
        entry.allowOnly(PolicySchema.TRUST);
        Policy.Trust read = new Policy.Trust(Network.parse(entry.text("network")), entry.name("user"));
        checks.trusts(read, entry.line());
        trust.add(read);
    }

    private void command(Section entry) {
        CommandTable.Declaration declaration = DeclarationReader.read(entry);
        if (commands.put(declaration.name(), declaration) != null) {
            problems.error(entry.line(), "", "the command " + Words.quote(declaration.name()) + " is declared twice");
        }
    }

    /** Each role with its end. One that is listed twice lasts as long as the longer. */
    private Map<Name, Instant> held(Section holder, Name name, boolean isRole) {
        Map<Name, Instant> held = new LinkedHashMap<>();
        holder.visit("roles", node -> {
            Name role = GrantReader.roleName(node, holder, name.db(), !isRole);
            if (isRole && !Role.mayReach(name, role.db())) {
                throw new Problems.Mistake(
                        node.line(), "only roles of admin may inherit from another database, as " + role + " is");
            }
            checks.refersTo(role, node.line(), holder.owner());
            held.merge(role, ExtensionsReader.endOfRole(node, holder), BinaryOperator.maxBy(Comparator.naturalOrder()));
        });
        return held;
    }

    private static Section named(Section entry, String key, Keys keys) {
        Section named = entry.mapping().get(key) instanceof Node.Scalar name
                ? entry.ownedBy(PolicyChecks.owner(key, name.text()))
                : entry;
        named.allowOnly(keys);
        return named;
    }
}
