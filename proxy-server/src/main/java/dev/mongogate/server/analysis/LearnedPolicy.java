package dev.mongogate.server.analysis;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.BuiltinRoles;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Writes the smallest policy that allows some usage, with comments for whoever reviews it. */
public final class LearnedPolicy {
    /** No real user lives here, so a client's {@code appName} cannot take the place of one. */
    private static final String ADDRESS_USERS_DB = "trusted";

    private final PrintWriter out;
    private final RoleProposal.Versions versions;
    private final boolean withPatterns;
    private final Set<Name> roleNames = new HashSet<>();
    private final List<String> userEntries = new ArrayList<>();

    /** A user or a group of the policy, with all the clients that are to get its role. */
    private static final class Holder {
        final Activity activity = new Activity();
        final List<String> addresses = new ArrayList<>();
        final List<Usage.Who> people = new ArrayList<>();
        boolean logsIn;

        String describe(Name user) {
            if (!people.isEmpty() && user.db().equals(Namespaces.ADMIN)) {
                return "the group " + Yaml.text(user.name());
            }
            String named = addresses.stream().limit(Activity.MAX_NAMES).collect(Collectors.joining(", "));
            return logsIn || !people.isEmpty()
                    ? Yaml.shown(user) + (named.isEmpty() ? "" : " and " + named)
                    : named + ", which did not log in";
        }
    }

    private LearnedPolicy(PrintWriter out, List<BuiltinRoles> versions, boolean withPatterns) {
        this.withPatterns = withPatterns;
        this.out = out;
        this.versions = new RoleProposal.Versions(versions);
    }

    /** A built-in role stands in for a privilege only if it has that in each of the versions. */
    public static void write(Usage usage, List<BuiltinRoles> versions, boolean withPatterns, PrintWriter out) {
        SortedMap<Usage.Who, Activity> clients = usage.clients();
        clients.keySet().removeIf(who -> who.groups() != null);
        new LearnedPolicy(out, versions, withPatterns).write(holders(clients), groups(usage));
    }

    /** By the role of each group. Those who are in none that can have a role are under their own names. */
    private static SortedMap<Name, Holder> groups(Usage usage) {
        GroupChoice choice = new GroupChoice(usage);
        SortedMap<Name, Holder> holders = new TreeMap<>();
        usage.clients().forEach((who, client) -> {
            if (who.groups() != null) {
                Holder holder = holders.computeIfAbsent(
                        Objects.requireNonNullElse(choice.among(who.groups()), requireNonNull(who.user())),
                        key -> new Holder());
                holder.activity.addAll(client);
                holder.people.add(who);
            }
        });
        return holders;
    }

    /** An address stays the user that it was last trusted as, and brings along whatever it did before. */
    private static Map<Name, Holder> holders(SortedMap<Usage.Who, Activity> clients) {
        Set<Name> taken = new HashSet<>();
        clients.forEach((who, client) ->
                Stream.of(who.user(), client.trustedAs).filter(Objects::nonNull).forEach(taken::add));
        Map<Name, Holder> holders = new LinkedHashMap<>();
        clients.forEach((who, client) -> {
            Name user = who.user() != null
                    ? who.user()
                    : client.trustedAs != null
                            ? client.trustedAs
                            : unique(client.appName().orElse("client-" + who.address()), ADDRESS_USERS_DB, taken);
            Holder holder = holders.computeIfAbsent(user, key -> new Holder());
            holder.activity.addAll(client);
            holder.logsIn |= who.user() != null;
            if (who.user() == null) {
                holder.addresses.add(who.address());
            }
        });
        return holders;
    }

    private void write(Map<Name, Holder> holders, Map<Name, Holder> groups) {
        out.println(
                "# Learned from the access log. It allows what succeeded there, wanted or not, so review it first.");
        out.println("# What did not happen while the log was kept, such as a monthly job, will be refused.");
        if (!groups.isEmpty()) {
            out.println("# Add the identity section of the policy in force: a log does not have it.");
        }
        boolean anyRole = holders.values().stream().anyMatch(holder -> holder.activity.isActive())
                || groups.entrySet().stream().anyMatch(group -> canHaveRole(group.getKey(), group.getValue()));
        out.println(anyRole ? "\nroles:" : "\nroles: []");
        roleNames.addAll(groups.keySet());
        groups.forEach(this::group);
        SortedMap<String, Name> trust = new TreeMap<>();
        holders.forEach((user, holder) -> {
            if (holder.activity.isActive()) {
                role(user, holder);
                holder.addresses.forEach(address -> trust.put(address, user));
            } else {
                out.println("\n  # Nothing is granted to " + holder.describe(user) + ".");
            }
            leftOut(holder.activity);
        });
        out.println(userEntries.isEmpty() ? "\nusers: []" : "\nusers:");
        userEntries.forEach(out::println);
        if (!trust.isEmpty()) {
            out.println(
                    "\n# Whoever connects from one of these addresses acts as its user, without a password.\ntrust:");
            trust.forEach((address, user) -> out.printf(
                    "  - {network: %s, user: %s, db: %s}%n",
                    Yaml.text(address), Yaml.text(user.name()), Yaml.text(user.db())));
        }
    }

    private static boolean canHaveRole(Name group, Holder holder) {
        return group.db().equals(Namespaces.ADMIN) && holder.activity.isActive();
    }

    private void group(Name group, Holder holder) {
        if (canHaveRole(group, holder)) {
            role(group, holder);
        } else {
            out.println("\n  # Nothing is granted to " + holder.describe(group)
                    + (group.db().equals(Namespaces.ADMIN) ? "." : ", who is in no group."));
        }
        leftOut(holder.activity);
    }

    private void members(List<Usage.Who> people) {
        out.println("  # REVIEW: every member of the group gets this, seen here or not. It is what these did:");
        people.stream().limit(Activity.MAX_NAMES).forEach(who -> out.println("  #   " + Yaml.shown(who)));
        if (people.size() > Activity.MAX_NAMES) {
            out.println("  #   and " + (people.size() - Activity.MAX_NAMES) + " more");
        }
    }

    private void role(Name user, Holder holder) {
        Activity client = holder.activity;
        Map<RoleProposal, String> proposals = RoleProposal.fitting(client, versions);
        List<Name> builtIn = proposals.keySet().stream().map(RoleProposal::role).toList();
        List<Need> seen = client.granted.keySet().stream()
                .filter(need -> !versions.allGrant(builtIn, need))
                .sorted(Usage.NEED_ORDER)
                .toList();
        Map<Resource, Resource> patterns =
                NamePatterns.among(seen.stream().map(Need::resource).toList());
        Map<Resource, List<Need>> byGrant = seen.stream()
                .collect(Collectors.groupingBy(
                        need -> withPatterns
                                ? patterns.getOrDefault(need.resource(), need.resource())
                                : need.resource(),
                        LinkedHashMap::new,
                        Collectors.toList()));
        boolean ofAddress = user.db().equals(ADDRESS_USERS_DB);
        boolean confined = !ofAddress
                && builtIn.isEmpty()
                && !user.db().equals(Namespaces.EXTERNAL)
                && byGrant.keySet().stream().allMatch(resource -> user.db().equals(resource.grantableIn()));
        boolean ofGroup = !holder.people.isEmpty();
        // A learned role must not hide one of the store that has the user's name.
        Name role = ofGroup
                ? user
                : unique(
                        ofAddress ? user.name() : user.name() + "-learned",
                        confined ? user.db() : Namespaces.ADMIN,
                        roleNames);

        String apps = client.appNames().stream()
                .limit(Activity.MAX_NAMES)
                .map(Yaml::text)
                .collect(Collectors.joining(", "));
        out.printf(
                "%n  # %s: %d commands%s%n",
                holder.describe(user), client.commands, apps.isEmpty() ? "" : " from " + apps);
        if (ofGroup) {
            members(holder.people);
        } else if (!holder.logsIn && client.appNames().size() > 1) {
            out.println(
                    "  # Several applications share this address, and so this role. Give them logins to keep them apart.");
        }
        out.printf("  - role: %s%n    db: %s%n", Yaml.text(role.name()), Yaml.text(role.db()));
        proposals(proposals);
        if (!withPatterns && !patterns.isEmpty()) {
            out.println("    # Some of these names look like a series, whose next would be refused. See --patterns.");
        }
        out.println(seen.isEmpty() ? "    privileges: []" : "    privileges:");
        byGrant.forEach((resource, needs) -> privilege(resource, needs, client));

        if (!ofGroup) {
            user(user, holder, role);
        }
    }

    private void user(Name user, Holder holder, Name role) {
        String credentials = holder.logsIn && !user.db().equals(Namespaces.EXTERNAL)
                ? "\n    credentials: store  # if the password was in a policy, put its passwordEnv or credentials here"
                : "";
        userEntries.add("  - user: %s\n    db: %s%s\n    roles: [{role: %s, db: %s}]"
                .formatted(
                        Yaml.text(user.name()),
                        Yaml.text(user.db()),
                        credentials,
                        Yaml.text(role.name()),
                        Yaml.text(role.db())));
    }

    private void proposals(Map<RoleProposal, String> proposals) {
        if (!proposals.isEmpty()) {
            out.println("    roles:");
        }
        proposals.forEach((proposal, application) -> {
            out.printf(
                    "      # REVIEW: the traffic%s fits this built-in role, which also covers databases to come.%n",
                    application.isEmpty() ? "" : " of " + Yaml.text(application));
            out.printf(
                    "      # DANGEROUS: %s%n      - {role: %s, db: %s}%n",
                    proposal.danger, proposal.role().name(), proposal.role().db());
        });
    }

    private void privilege(Resource resource, List<Need> needs, Activity client) {
        Privilege privilege = new Privilege(
                resource, ActionSet.of(needs.stream().map(Need::action).toArray(Action[]::new)));
        if (resource.isPattern()) {
            List<String> names = needs.stream()
                    .map(need -> Yaml.shown(need.resource()))
                    .distinct()
                    .toList();
            out.println("      # REVIEW: a pattern, which handover cannot carry over, for " + names.get(0)
                    + (names.size() == 1 ? "" : " and " + (names.size() - 1) + " more"));
        }
        String danger = Dangers.of(privilege);
        if (danger != null) {
            out.println("      # DANGEROUS: " + danger);
        }
        String commands = needs.stream()
                .flatMap(need -> requireNonNull(client.granted.get(need)).commands.stream())
                .distinct()
                .sorted()
                .map(Yaml::text)
                .collect(Collectors.joining(", "));
        out.println("      - " + Yaml.privilege(privilege) + "  # " + commands);
    }

    private void leftOut(Activity client) {
        for (Usage.Extra kind : Usage.Extra.values()) {
            String why = switch (kind) {
                case REFUSED -> "it was refused, or a listing was narrowed (--include-refused)";
                case FAILED -> "it never succeeded (--include-failed)";
                case PROBES -> "a shell's probe (--include-probes)";
            };
            List<Need> needs = client.leftOut(kind);
            if (kind == Usage.Extra.FAILED) {
                // The application may count on that very error, such as "already exists", and would get 13 instead.
                needs.forEach(need -> out.println("  # Left out: " + Yaml.shown(need) + "; "
                        + (Usage.isNameable(need.resource()) ? why : "a privilege cannot name that collection") + "."));
            } else if (!needs.isEmpty()) {
                out.printf("  # Left out: %d privilege%s; %s.%n", needs.size(), needs.size() == 1 ? "" : "s", why);
            }
        }
        if (client.narrowedByRequest.count > 0) {
            out.println("  # Narrowed whatever is granted, since it asks for its user's share alone: "
                    + client.narrowedByRequest.commandList() + ".");
        }
    }

    private static Name unique(String wanted, String db, Set<Name> taken) {
        String stem = wanted.replace('\0', '_');
        Name name = new Name(stem, db);
        for (int number = 2; BuiltinRoles.BUNDLED.exists(name) || !taken.add(name); number++) {
            name = new Name(stem + "-" + number, db);
        }
        return name;
    }
}
