package dev.mongogate.server.analysis;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.roles.BuiltinRoles;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Collectors;

/** Writes the smallest policy that allows some usage, with comments for whoever reviews it. */
public final class LearnedPolicy {
    /** No real user lives here, so a client's {@code appName} cannot take the place of one. */
    private static final String ADDRESS_USERS_DB = "trusted";

    private final PrintWriter out;
    private final Set<Name> roleNames = new HashSet<>();
    private final Set<Name> userNames = new HashSet<>();
    private final List<String> users = new ArrayList<>();
    private final SortedMap<String, Name> trust = new TreeMap<>();

    private LearnedPolicy(PrintWriter out) {
        this.out = out;
    }

    public static void write(Usage usage, PrintWriter out) {
        new LearnedPolicy(out).write(usage.clients());
    }

    private void write(SortedMap<Usage.Who, Usage.Client> clients) {
        out.println(
                "# Learned from the access log. It allows what succeeded there, wanted or not, so review it first.");
        out.println("# What did not happen while the log was kept, such as a monthly job, will be refused.");
        clients.keySet().stream().map(Usage.Who::user).filter(Objects::nonNull).forEach(userNames::add);
        out.println(clients.values().stream().anyMatch(LearnedPolicy::isActive) ? "\nroles:" : "\nroles: []");
        clients.forEach((who, client) -> {
            if (isActive(client)) {
                role(who, client);
            } else {
                out.println("\n  # Nothing is granted to " + Yaml.shown(who) + ".");
            }
            leftOut(client);
        });
        out.println(users.isEmpty() ? "\nusers: []" : "\nusers:");
        users.forEach(out::println);
        if (!trust.isEmpty()) {
            out.println(
                    "\n# Whoever connects from one of these addresses acts as its user, without a password.\ntrust:");
            trust.forEach((address, user) -> out.printf(
                    "  - {network: %s, user: %s, db: %s}%n",
                    Yaml.text(address), Yaml.text(user.name()), Yaml.text(user.db())));
        }
    }

    private void role(Usage.Who who, Usage.Client client) {
        Name user = who.user() != null
                ? who.user()
                : unique(client.appName().orElse("client-" + who.address()), ADDRESS_USERS_DB, userNames);
        List<Need> needs = client.granted.keySet().stream()
                .filter(LearnedPolicy::isGrantable)
                .sorted(Usage.NEED_ORDER)
                .toList();
        boolean confined = who.user() != null
                && !user.db().equals(Namespaces.EXTERNAL)
                && needs.stream().allMatch(need -> need.resource().db().equals(user.db()));
        // A learned role must not hide one of the store that has the user's name.
        Name role = unique(
                who.user() == null ? user.name() : user.name() + "-learned",
                confined ? user.db() : Namespaces.ADMIN,
                roleNames);
        String apps = client.appNames.keySet().stream().map(Yaml::text).collect(Collectors.joining(", "));
        out.printf(
                "%n  # %s%s: %d commands%s%n",
                Yaml.shown(who),
                who.user() == null ? ", which did not log in" : "",
                client.commands,
                apps.isEmpty() ? "" : " from " + apps);
        if (who.user() == null && client.appNames.size() > 1) {
            out.println(
                    "  # Several applications share this address, and so this role. Give them logins to keep them apart.");
        }
        out.printf(
                "  - role: %s%n    db: %s%n    privileges:%s%n",
                Yaml.text(role.name()), Yaml.text(role.db()), needs.isEmpty() ? " []" : "");
        Need.group(needs).forEach(privilege -> privilege(privilege, client));

        String credentials = client.loggedIn && !user.db().equals(Namespaces.EXTERNAL)
                ? "\n    credentials: store  # if the password was in a policy, put its passwordEnv or credentials here"
                : "";
        users.add("  - user: %s\n    db: %s%s\n    roles: [{role: %s, db: %s}]"
                .formatted(
                        Yaml.text(user.name()),
                        Yaml.text(user.db()),
                        credentials,
                        Yaml.text(role.name()),
                        Yaml.text(role.db())));
        (who.user() == null ? Set.of(who.address()) : client.trustedFrom)
                .forEach(address -> trust.merge(address, user, (earlier, later) -> {
                    out.println("  # " + Yaml.shown(address) + " also acted as " + Yaml.shown(earlier)
                            + ", and is trusted as that user below.");
                    return earlier;
                }));
    }

    private void privilege(Privilege privilege, Usage.Client client) {
        String danger = Dangers.of(privilege);
        if (danger != null) {
            out.println("      # DANGEROUS: " + danger);
        }
        String commands = privilege.actions().toList().stream()
                .flatMap(action ->
                        requireNonNull(client.granted.get(new Need(action, privilege.resource()))).commands.stream())
                .distinct()
                .sorted()
                .map(Yaml::text)
                .collect(Collectors.joining(", "));
        out.println("      - " + Yaml.privilege(privilege) + "  # " + commands);
    }

    private void leftOut(Usage.Client client) {
        for (Usage.Extra kind : Usage.Extra.values()) {
            String why = switch (kind) {
                case REFUSED -> "it was refused (--include-refused)";
                case FAILED -> "it never succeeded (--include-failed)";
                case PROBES -> "a shell's probe (--include-probes)";
            };
            List<Need> needs = client.leftOut.keySet().stream()
                    .filter(need -> client.leftOut.get(need) == kind && !client.granted.containsKey(need))
                    .sorted(Usage.NEED_ORDER)
                    .toList();
            if (kind == Usage.Extra.FAILED) {
                // The application may count on that very error, such as "already exists", and would get 13 instead.
                needs.forEach(need -> out.println("  # Left out: " + Yaml.shown(need) + "; " + why + "."));
            } else if (!needs.isEmpty()) {
                out.printf("  # Left out: %d privilege%s; %s.%n", needs.size(), needs.size() == 1 ? "" : "s", why);
            }
        }
        client.granted.keySet().stream()
                .filter(need -> !isGrantable(need))
                .sorted(Usage.NEED_ORDER)
                .forEach(need -> out.println(
                        "  # Left out: " + Yaml.shown(need) + "; a privilege cannot name that collection."));
    }

    private static boolean isActive(Usage.Client client) {
        return client.commands > 0 || !client.granted.isEmpty();
    }

    private static boolean isGrantable(Need need) {
        try {
            return Privilege.resourceFromBson(need.resource().toBson()).equals(need.resource());
        } catch (CommandError e) {
            return false;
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
