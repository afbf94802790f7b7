package dev.mongogate.server.analysis;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Network;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.DenyAndRowRules;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.roles.PrivilegeIndex;
import dev.mongogate.core.roles.Visibility;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Compares logged usage with a policy: what it would refuse or narrow, and which of its grants nothing used. */
public final class PolicyDifference {
    private final Accounts accounts;
    private final List<Line> refusals = new ArrayList<>();
    private final List<Line> narrowings = new ArrayList<>();
    private final List<String> otherErrors = new ArrayList<>();
    private final Map<Name, Set<Need>> usedByHolders = new HashMap<>();
    private final Set<Name> activeUsers = new HashSet<>();

    private final boolean lacksIdentity;

    /** @param need null if it is about all that a client did, or about no privilege */
    private record Line(Usage.Who who, @Nullable Need need, long count, Collection<String> commands, String text) {
        Line and(String more) {
            return new Line(who, need, count, commands, text + more);
        }

        BsonDocument toBson() {
            BsonDocument entry = new BsonDocument("who", new BsonString(who.toString()));
            if (need != null) {
                entry.append("action", new BsonString(need.action().toString()))
                        .append("resource", need.resource().toBson());
            }
            return entry.append("count", new BsonInt64(count))
                    .append("commands", Documents.strings(commands))
                    .append("text", new BsonString(text));
        }

        @Override
        public String toString() {
            return text;
        }
    }

    public PolicyDifference(Usage usage, Accounts accounts) {
        this.accounts = accounts;
        this.lacksIdentity = accounts.policy().identity().isEmpty()
                && usage.clients().keySet().stream().anyMatch(who -> who.groups() != null);
        usage.clients().forEach(this::judge);
    }

    public boolean refusesAny() {
        return !refusals.isEmpty();
    }

    public void writeRefusals(PrintWriter out) {
        section(out, "Would be refused:", refusals);
    }

    public BsonArray refusalsAsBson() {
        return Documents.array(refusals, Line::toBson);
    }

    public BsonDocument toBson() {
        return new BsonDocument("refused", refusalsAsBson())
                .append("narrowed", Documents.array(narrowings, Line::toBson))
                .append("neverSucceeded", Documents.strings(otherErrors))
                .append("unused", Documents.strings(unused()))
                .append("needsIdentity", BsonBoolean.valueOf(lacksIdentity));
    }

    public void write(PrintWriter out) {
        writeRefusals(out);
        section(out, "\nWould be narrowed:", narrowings);
        if (!otherErrors.isEmpty()) {
            section(out, "\nNever succeeded, and would get code 13 in place of the backend's answer:", otherErrors);
        }
        section(out, "\nNever used:", unused());
        if (lacksIdentity) {
            out.println(
                    "\nPeople who signed on were judged by their groups. The policy needs an identity section to let them log in.");
        }
    }

    private void judge(Usage.Who who, Activity client) {
        Identity identity = identity(who);
        if (identity == null && client.commands > 0) {
            String why = who.user() == null
                    ? "it does not log in and is not trusted"
                    : Yaml.shown(Objects.requireNonNullElse(accounts.lapse(who.user()), "there is no such user"));
            refusals.add(new Line(
                    who,
                    null,
                    client.commands,
                    List.of(),
                    Yaml.shown(who) + ": everything (" + client.commands + " commands); " + why));
        }
        if (identity != null) {
            judgeAddresses(who, identity, client);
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
                        .filter(scope -> DenyAndRowRules.isOnDocuments(need.action()))
                        .ifPresent(scope -> narrowings.add(line(who, need, use)
                                .and("; "
                                        + (who.groups() == null ? Yaml.shown(scope) : "held to some rows or fields"))));
            } else {
                (use.essential || !seesSome(caller, need) ? refusals : narrowings)
                        .add(line(who, need, use)
                                .and(Optional.ofNullable(caller.obstacle(need.action(), need.resource()))
                                        .map(rule -> "; " + Yaml.shown(rule))
                                        .orElse("")));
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

    private void judgeAddresses(Usage.Who who, Identity identity, Activity client) {
        client.addresses.forEach((address, commands) -> {
            if (identity.isBarredFrom(Network.parse(address).address())) {
                String text = Yaml.shown(who) + ": everything from " + address + " (" + commands
                        + " commands); authenticationRestrictions do not admit that address";
                refusals.add(new Line(who, null, commands, List.of(), text));
            }
        });
    }

    /** Whether a listing that lacks this need is answered at all. */
    private static boolean seesSome(Caller caller, Need need) {
        String db = need.resource().onlyDatabase();
        return db == null ? caller.isLoggedIn() : new Visibility(caller).seesDatabase(db);
    }

    private static Line line(Usage.Who who, Object what, Activity.Use use) {
        return new Line(
                who,
                what instanceof Need need ? need : null,
                use.count,
                use.commands,
                Yaml.shown(who) + ": " + Yaml.shown(what) + " (" + use.count + " times, by " + use.commandList() + ")");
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

    private static void section(PrintWriter out, String title, List<?> lines) {
        out.println(title);
        (lines.isEmpty() ? List.of("nothing") : lines).forEach(line -> out.println("  " + line));
    }
}
