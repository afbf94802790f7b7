package dev.mongogate.server.review;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Network;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.RowFilter;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** Says who gains and who loses what from one policy to another, now and at each time when something ends. */
public final class PolicyDiff {
    private static final String NOBODY = "";

    private final Accounts before;
    private final Accounts after;
    private final boolean knowsTheStore;
    private final Instant now;
    private final CommandGains commands;
    private final Map<String, List<Name>> groupsBefore;
    private final Map<String, List<Name>> groupsAfter;
    private final Map<List<Object>, List<Finding>> compared = new HashMap<>();
    private final Map<List<Finding>, List<Holder>> found = new LinkedHashMap<>();

    /** Its kind is user, group, network, role or provider. */
    public record Holder(String kind, String name) {}

    /** Those with the same findings share an entry. */
    public record Entry(List<Holder> holders, List<Finding> findings) {}

    /**
     * Someone under one policy.
     *
     * @param shared its attributes, if it may have others that are not known
     */
    private record Side(
            Accounts accounts,
            @Nullable User user,
            @Nullable BsonDocument shared) {
        Caller at(Instant time) {
            if (user == null || user.expiry().hasEnded(time)) {
                return Caller.NOBODY;
            }
            return Caller.of(
                    shared == null
                            ? new Identity(user, accounts.roles(), time)
                            : Identity.ofAnyone(user, shared, accounts.roles(), time));
        }
    }

    private PolicyDiff(Accounts before, Accounts after, boolean knowsTheStore, Instant now) {
        this.before = before;
        this.after = after;
        this.knowsTheStore = knowsTheStore;
        this.now = now;
        this.groupsBefore = Groups.of(before);
        this.groupsAfter = Groups.of(after);
        this.commands =
                CommandGains.between(before.policy().commands(), after.policy().commands());
    }

    /** Neither policy's secrets may have been read. */
    public static List<Entry> between(Accounts before, Accounts after, boolean knowsTheStore, Instant now) {
        PolicyDiff diff = new PolicyDiff(before, after, knowsTheStore, now);
        diff.users();
        diff.groups();
        if (!knowsTheStore) {
            diff.otherRoles();
        }
        diff.networks();
        diff.localhostException();
        diff.providers();
        return diff.found.entrySet().stream()
                .map(each -> new Entry(each.getValue(), each.getKey()))
                .toList();
    }

    private void users() {
        Set<Name> names = new TreeSet<>();
        for (Accounts accounts : List.of(before, after)) {
            Stream.of(
                            accounts.policy().users().keySet(),
                            accounts.stored().users().keySet(),
                            accounts.policy().locked())
                    .forEach(names::addAll);
        }
        for (Name name : names) {
            List<Finding> findings = new ArrayList<>(login(name));
            findings.addAll(overTime(user(before, name), user(after, name), false));
            note(new Holder("user", name.toString()), findings);
        }
    }

    private Side user(Accounts accounts, Name name) {
        User user = accounts.isLocked(name) ? null : accounts.user(name);
        boolean mayHaveMore = user != null
                && (user.isExternal()
                        || (!knowsTheStore && accounts.policy().storeLogins().contains(name)));
        return new Side(
                accounts,
                user,
                user != null && mayHaveMore ? new Identity(user, accounts.roles(), now).attributes() : null);
    }

    private List<Finding> login(Name name) {
        if (after.isLocked(name)) {
            return !before.isLocked(name) && mayExist(before, after, name)
                    ? List.of(Finding.of(Finding.Kind.LOSES, "its login").withDetail("it is locked"))
                    : List.of();
        }
        if (before.isLocked(name)) {
            return mayExist(after, before, name)
                    ? List.of(Finding.of(Finding.Kind.GAINS, "its login").withDetail("it is no longer locked"))
                    : List.of();
        }
        User old = before.user(name);
        User next = after.user(name);
        if (next == null && !knowsTheStore && before.policy().storeLogins().contains(name)) {
            return List.of(new Finding(
                    Finding.Kind.GAINS,
                    "the roles of its stored account",
                    "",
                    "that is back in force; give --state-dir or --backend to compare them",
                    true));
        }
        boolean could = canLogIn(before, old);
        if (could != canLogIn(after, next)) {
            return List.of(Finding.of(could ? Finding.Kind.LOSES : Finding.Kind.GAINS, "its login"));
        }
        boolean samePassword = old == null
                || next == null
                || (sources(before, name).equals(sources(after, name))
                        && old.credentials().equals(next.credentials()));
        return samePassword ? List.of() : List.of(Finding.of(Finding.Kind.CHANGES, "its password"));
    }

    /** Whether the user is there under the policy that has no lock. A bare lock speaks of an account that is elsewhere. */
    private boolean mayExist(Accounts unlocked, Accounts locked, Name name) {
        boolean isElsewhere =
                locked.user(name) == null || locked.policy().storeLogins().contains(name);
        return unlocked.mayHave(name) || (!knowsTheStore && isElsewhere);
    }

    private boolean canLogIn(Accounts accounts, @Nullable User user) {
        return user != null
                && !user.expiry().hasEnded(now)
                && (user.isExternal()
                        || hasUnreadPassword(accounts, user.name())
                        || !user.credentials().mechanisms().isEmpty());
    }

    private boolean hasUnreadPassword(Accounts accounts, Name user) {
        return accounts.policy().storeLogins().contains(user)
                ? !knowsTheStore
                : !sources(accounts, user).isEmpty();
    }

    private static String sources(Accounts accounts, Name user) {
        return accounts.policy().written().passwordSources().getOrDefault(user, "");
    }

    private void groups() {
        Map<String, List<Name>> all = new TreeMap<>(groupsBefore);
        all.putAll(groupsAfter);
        all.forEach((group, roles) -> note(
                new Holder("group", roles.get(0).name()),
                overTime(
                        member(before, groupsBefore.getOrDefault(group, List.of())),
                        member(after, groupsAfter.getOrDefault(group, List.of())),
                        true)));
        if (groupsAfter.size() > 1) {
            note(
                    new Holder("group", "several groups"),
                    commands.loosenedWithSeveralNeeds().stream()
                            .map(name -> new Finding(
                                    Finding.Kind.GAINS, "the command " + name, "", "their roles add up", true))
                            .toList());
        }
    }

    /** A role that nobody in either file holds can only be meant for stored users. */
    private void otherRoles() {
        Set<Name> held = new HashSet<>();
        Stream.of(groupsBefore, groupsAfter).forEach(groups -> groups.values().forEach(held::addAll));
        for (Accounts accounts : List.of(before, after)) {
            accounts.policy().users().values().stream()
                    .filter(user ->
                            !accounts.isLocked(user.name()) && !user.expiry().hasEnded(now))
                    .forEach(user -> held.addAll(user.roles()));
            accounts.roles().custom().values().forEach(role -> held.addAll(role.roles()));
        }
        for (Name role : new TreeSet<>(before.roles().custom().keySet())) {
            if (!held.contains(role) && after.roles().exists(role)) {
                note(
                        new Holder("role", role.toString()),
                        overTime(member(before, List.of(role)), member(after, List.of(role)), true));
            }
        }
    }

    /** Someone whose group gives no role can still log in. */
    private static Side member(Accounts accounts, List<Name> roles) {
        return new Side(accounts, Identity.accountOf(Person.inGroups(NOBODY, List.of()), roles), new BsonDocument());
    }

    /** An address belongs to the narrowest network that holds it, so each network of either file stands for its own addresses. */
    private void networks() {
        List<Network> all = Stream.of(before, after)
                .flatMap(accounts -> accounts.policy().trust().stream())
                .map(entry -> entry.network().canonical())
                .distinct()
                .toList();
        for (Network network : all) {
            Name old = trusted(before, network);
            Name next = trusted(after, network);
            if (Objects.equals(old, next)
                    || network.isCoveredBy(all.stream()
                            .filter(each -> each.prefixLength() > network.prefixLength())
                            .toList())) {
                continue;
            }
            List<Finding> findings = new ArrayList<>();
            if (old == null || next == null) {
                findings.add(Finding.of(
                        old == null ? Finding.Kind.GAINS : Finding.Kind.LOSES,
                        "acting as " + (old == null ? next : old) + " without a login"));
            }
            findings.addAll(overTime(
                    old == null ? new Side(before, null, null) : user(before, old),
                    next == null ? new Side(after, null, null) : user(after, next),
                    false));
            note(new Holder("network", network.toString()), findings);
        }
    }

    private static @Nullable Name trusted(Accounts accounts, Network network) {
        return accounts.policy().trust().stream()
                .filter(entry -> network.isWithin(entry.network()))
                .max(Comparator.comparingInt(entry -> entry.network().prefixLength()))
                .map(Policy.Trust::user)
                .orElse(null);
    }

    private void localhostException() {
        if (!before.awaitsFirstUser()
                && Accounts.of(after.policy(), after.stored()).awaitsFirstUser()) {
            note(
                    new Holder("network", "loopback"),
                    List.of(new Finding(
                            Finding.Kind.GAINS,
                            "creating the first user",
                            "",
                            "with no account left, a restart opens the localhost exception",
                            !knowsTheStore)));
        }
    }

    private void providers() {
        Map<String, Map<String, String>> old = before.policy().written().providers();
        Map<String, Map<String, String>> next = after.policy().written().providers();
        Stream.concat(old.keySet().stream(), next.keySet().stream()).distinct().forEach(name -> {
            Map<String, String> was = old.get(name);
            Map<String, String> is = next.get(name);
            if (was == null || is == null) {
                note(
                        new Holder("provider", name),
                        List.of(Finding.of(was == null ? Finding.Kind.GAINS : Finding.Kind.LOSES, "its login")));
            } else if (!was.equals(is)) {
                String keys = Stream.concat(was.keySet().stream(), is.keySet().stream())
                        .distinct()
                        .filter(key -> !Objects.equals(was.get(key), is.get(key)))
                        .collect(Collectors.joining(", "));
                note(
                        new Holder("provider", name),
                        List.of(new Finding(
                                Finding.Kind.GAINS,
                                "a login or other groups",
                                "",
                                "these settings differ: " + keys,
                                true)));
            }
        });
    }

    private List<Finding> overTime(Side old, Side next, boolean isPartial) {
        NavigableSet<Instant> times = new TreeSet<>(List.of(now));
        Stream.of(old.user, next.user)
                .filter(Objects::nonNull)
                .map(User::expiry)
                .flatMap(
                        expiry -> Stream.concat(Stream.ofNullable(expiry.ofUser()), expiry.ofRoles().values().stream()))
                .filter(now::isBefore)
                .forEach(times::add);
        boolean bothExistNow =
                times.size() > 1 && old.at(now).isLoggedIn() && next.at(now).isLoggedIn();
        Map<Finding, List<Instant>> when = new LinkedHashMap<>();
        for (Instant time : times) {
            Caller was = old.at(time);
            Caller is = next.at(time);
            List<Finding> findings = new ArrayList<>(at(was, is, isPartial));
            // Even a user without roles can do more than a stranger.
            if (bothExistNow && was.isLoggedIn() != is.isLoggedIn()) {
                findings.add(0, Finding.of(is.isLoggedIn() ? Finding.Kind.GAINS : Finding.Kind.LOSES, "its login"));
            }
            findings.forEach(finding ->
                    when.computeIfAbsent(finding, absent -> new ArrayList<>()).add(time));
        }
        return when.entrySet().stream()
                .map(each -> {
                    Instant first = each.getValue().get(0);
                    NavigableSet<Instant> later =
                            times.tailSet(each.getValue().get(each.getValue().size() - 1), false);
                    Finding finding =
                            first.equals(now) ? each.getKey() : each.getKey().withDetail("from " + first);
                    return later.isEmpty() ? finding : finding.withDetail("until " + later.first());
                })
                .toList();
    }

    /** Those who hold the same roles are compared once. */
    private List<Finding> at(Caller old, Caller next, boolean isPartial) {
        return compared.computeIfAbsent(List.of(key(old), key(next), isPartial), absent -> {
            if (commands.changed().isEmpty() && rules(old).equals(rules(next))) {
                return List.of();
            }
            Probes probes = Probes.of(List.of(old, next));
            List<Finding> findings =
                    new ArrayList<>(new Gains(old, next, probes, Finding.Kind.GAINS, isPartial).find());
            findings.addAll(new Gains(next, old, probes, Finding.Kind.LOSES, isPartial).find());
            findings.addAll(commands.find(old, next, probes));
            if (old.isLoggedIn() && next.isLoggedIn()) {
                findings.addAll(
                        admitsNoMore(next, old)
                                ? List.of()
                                : List.of(Finding.of(Finding.Kind.GAINS, "logins from or to other addresses")));
                findings.addAll(
                        admitsNoMore(old, next)
                                ? List.of()
                                : List.of(Finding.of(Finding.Kind.LOSES, "logins from or to some addresses")));
            }
            if (!probes.isComplete() && !rules(old).equals(rules(next))) {
                findings.add(new Finding(
                        Finding.Kind.GAINS,
                        "more",
                        "",
                        "its patterns overlap in too many ways to compare them all",
                        true));
            }
            return findings;
        });
    }

    private static List<Object> key(Caller caller) {
        Identity identity = caller.single();
        return identity == null
                ? List.of()
                : List.of(identity.heldRoles(), identity.user().restrictions(), rows(identity));
    }

    /** All that a verdict depends on, whichever roles it comes from and in whatever order. */
    private static List<Object> rules(Caller caller) {
        Identity identity = caller.single();
        if (identity == null) {
            return List.of();
        }
        Extensions rules = identity.rights().denyAndRowRules().extensions();
        return List.of(
                Set.copyOf(caller.privileges()),
                Set.copyOf(addresses(caller)),
                caller.limits(),
                rules.denials().stream().map(Extensions.Denial::privilege).collect(Collectors.toSet()),
                rules.restricted().stream()
                        .map(grant ->
                                List.of(grant.privilege(), identity.rowsOf(grant), Hidden.of(grant), grant.stamp()))
                        .collect(Collectors.toSet()));
    }

    private static List<RowFilter> rows(Identity identity) {
        return identity.rights().denyAndRowRules().extensions().restricted().stream()
                .map(identity::rowsOf)
                .toList();
    }

    private static boolean admitsNoMore(Caller narrow, Caller wide) {
        return addresses(wide).stream()
                .allMatch(list -> addresses(narrow).stream().anyMatch(each -> each.isWithin(list)));
    }

    /** Each of these lists must admit a connection. */
    private static List<Restrictions> addresses(Caller caller) {
        Identity identity = requireNonNull(caller.single());
        return Stream.concat(Stream.of(identity.user().restrictions()), identity.rights().restrictions().stream())
                .toList();
    }

    private void note(Holder holder, List<Finding> findings) {
        if (!findings.isEmpty()) {
            found.computeIfAbsent(findings, absent -> new ArrayList<>()).add(holder);
        }
    }
}
