package dev.mongogate.server.analysis;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Network;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Guards;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.roles.PrivilegeIndex;
import dev.mongogate.core.roles.Visibility;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Compares logged usage with a policy: what it would refuse or narrow, and which of its grants nothing used. */
public final class PolicyDifference {
    private final Accounts accounts;
    private final List<String> refusals = new ArrayList<>();
    private final List<String> narrowings = new ArrayList<>();
    private final List<String> otherErrors = new ArrayList<>();
    private final Map<Name, Set<Need>> usedByHolders = new HashMap<>();
    private final Set<Name> activeUsers = new HashSet<>();

    private PolicyDifference(Accounts accounts) {
        this.accounts = accounts;
    }

    public static void write(Usage usage, Accounts accounts, PrintWriter out) {
        PolicyDifference difference = new PolicyDifference(accounts);
        usage.clients().forEach(difference::judge);
        section(out, "Would be refused:", difference.refusals);
        section(out, "\nWould be narrowed:", difference.narrowings);
        if (!difference.otherErrors.isEmpty()) {
            section(
                    out,
                    "\nNever succeeded, and would get code 13 in place of the backend's answer:",
                    difference.otherErrors);
        }
        section(out, "\nNever used:", difference.unused());
        if (accounts.policy().identity().isEmpty()
                && usage.clients().keySet().stream().anyMatch(who -> who.groups() != null)) {
            out.println(
                    "\nPeople who signed on were judged by their groups. The policy needs an identity section to let them log in.");
        }
    }

    private void judge(Usage.Who who, Activity client) {
        Identity identity = identity(who);
        if (identity == null && client.commands > 0) {
            refusals.add(Yaml.shown(who) + ": everything (" + client.commands + " commands); "
                    + (who.user() == null ? "it does not log in and is not trusted" : "there is no such user"));
        }
        Caller caller = identity == null ? Caller.NOBODY : Caller.of(identity);
        activeUsers.addAll(caller.users());
        Set<Need> used = new HashSet<>();
        for (Need need :
                client.granted.keySet().stream().sorted(Usage.NEED_ORDER).toList()) {
            Activity.Use use = requireNonNull(client.granted.get(need));
            if (caller.holdsInPart(need.action(), need.resource())) {
                used.add(need);
                Optional.ofNullable(caller.restriction(need.action(), need.resource()))
                        .filter(sight -> Guards.isOnDocuments(need.action()))
                        .ifPresent(sight -> narrowings.add(line(who, need, use) + "; "
                                + (who.groups() == null ? Yaml.shown(sight) : "held to some rows or fields")));
            } else {
                (use.essential || !seesSome(caller, need) ? refusals : narrowings)
                        .add(line(who, need, use)
                                + Optional.ofNullable(caller.obstacle(need.action(), need.resource()))
                                        .map(rule -> "; " + Yaml.shown(rule))
                                        .orElse(""));
            }
        }
        client.narrowed.keySet().stream()
                .filter(need -> !client.granted.containsKey(need) && !caller.holds(need.action(), need.resource()))
                .sorted(Usage.NEED_ORDER)
                .forEach(need -> narrowings.add(line(who, need, requireNonNull(client.narrowed.get(need)))));
        if (client.narrowedByRequest.count > 0) {
            narrowings.add(line(who, "it asks for its user's share alone", client.narrowedByRequest));
        }
        client.leftOut(Usage.Extra.FAILED).stream()
                .filter(need -> !caller.holds(need.action(), need.resource()))
                .forEach(need -> otherErrors.add(Yaml.shown(who) + ": " + Yaml.shown(need)));
        caller.roles()
                .forEach(role -> usedByHolders
                        .computeIfAbsent(role, key -> new HashSet<>())
                        .addAll(used));
    }

    /** Whether a listing that lacks this need is answered at all. */
    private static boolean seesSome(Caller caller, Need need) {
        String db = need.resource().onlyDatabase();
        return db == null ? caller.isLoggedIn() : new Visibility(caller).seesDatabase(db);
    }

    private static String line(Usage.Who who, Object what, Activity.Use use) {
        return Yaml.shown(who) + ": " + Yaml.shown(what) + " (" + use.count + " times, by " + use.commandList() + ")";
    }

    private @Nullable Identity identity(Usage.Who who) {
        if (who.groups() != null) {
            return accounts.identity(Person.inGroups(requireNonNull(who.user()).name(), who.groups()));
        }
        Name user = who.user() != null
                ? who.user()
                : accounts.policy().trustedUser(Network.parse(who.address()).address());
        return user == null ? null : accounts.identity(user);
    }

    private List<String> unused() {
        List<String> lines = new ArrayList<>();
        Set<Name> roles = new TreeSet<>(accounts.roles().custom().keySet());
        roles.addAll(accounts.roles()
                .rights(roles.stream()
                        .filter(accounts.policy().identity()::isGroup)
                        .toList())
                .roles());
        for (User user : accounts.users()) {
            roles.addAll(accounts.roles().rights(user.roles()).roles());
            if (!activeUsers.contains(user.name())) {
                lines.add("user " + Yaml.shown(user.name()) + " sent nothing");
            }
        }
        for (Role role : roles.stream()
                .map(accounts.roles()::find)
                .filter(Objects::nonNull)
                .toList()) {
            Set<Need> used = usedByHolders.getOrDefault(role.name(), Set.of());
            if (!BuiltinRoles.BUNDLED.exists(role.name())) {
                role.allPrivileges().stream()
                        .map(privilege -> unusedPart(privilege, used))
                        .filter(privilege -> !privilege.actions().isEmpty())
                        .forEach(privilege ->
                                lines.add("role " + Yaml.shown(role.name()) + ": " + Yaml.shown(privilege)));
                continue;
            }
            PrivilegeIndex index = new PrivilegeIndex(role.privileges());
            ActionSet actions = ActionSet.of(used.stream()
                    .filter(need -> index.holds(need.action(), need.resource()))
                    .map(Need::action)
                    .toArray(Action[]::new));
            lines.add("built-in role " + Yaml.shown(role.name())
                    + (actions.isEmpty() ? ": all of it" : ": all but " + actions));
        }
        return lines;
    }

    private static Privilege unusedPart(Privilege privilege, Set<Need> used) {
        PrivilegeIndex index = new PrivilegeIndex(List.of(privilege));
        List<Action> exercised = used.stream()
                .filter(need -> index.holds(need.action(), need.resource()))
                .map(Need::action)
                .toList();
        boolean wholly = privilege.actions().contains(Action.ANY_ACTION) && !exercised.isEmpty();
        return new Privilege(
                privilege.resource(),
                wholly ? ActionSet.NONE : privilege.actions().without(ActionSet.of(exercised.toArray(Action[]::new))));
    }

    private static void section(PrintWriter out, String title, List<String> lines) {
        out.println(title);
        (lines.isEmpty() ? List.of("nothing") : lines).forEach(line -> out.println("  " + line));
    }
}
