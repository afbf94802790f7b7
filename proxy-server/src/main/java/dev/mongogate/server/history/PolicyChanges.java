package dev.mongogate.server.history;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.roles.Rights;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.core.rows.RowsReader;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Says who gains and who loses what from one snapshot to the next, through inheritance. Those with the same change share an entry. */
final class PolicyChanges {
    private static final int HOLDERS_IN_AN_ENTRY = 100;

    private final Accounts before;
    private final Accounts after;
    private final Instant now;
    /** From a change to those whom it concerns, under the name of their list. */
    private final Map<BsonDocument, Map<String, List<BsonDocument>>> found = new LinkedHashMap<>();

    private final Map<List<Object>, BsonDocument> worked = new HashMap<>();

    /** Someone's roles, and what a row filter may refer to. */
    private record Holding(List<Name> roles, BsonDocument attributes) {
        static final Holding NOTHING = new Holding(List.of(), new BsonDocument());
    }

    private PolicyChanges(Accounts before, Accounts after, Instant now) {
        this.before = before;
        this.after = after;
        this.now = now;
    }

    static List<BsonDocument> between(Accounts before, Accounts after, Instant now) {
        return new PolicyChanges(before, after, now).entries();
    }

    private List<BsonDocument> entries() {
        ChangedAccounts changed = ChangedAccounts.between(before, after);
        Set<Name> roles = withHeirs(changed.roles());
        SortedSet<Name> users = new TreeSet<>(changed.users());
        if (!roles.isEmpty()) {
            Stream.concat(after.policy().users().values().stream(), after.stored().users().values().stream())
                    .filter(user -> user.roles().stream().anyMatch(roles::contains))
                    .forEach(user -> users.add(user.name()));
        }
        for (Name name : users) {
            User old = before.user(name);
            User next = after.user(name);
            boolean relocked = before.isLocked(name) != after.isLocked(name);
            List<String> other = new ArrayList<>(old == null && next == null ? List.of() : otherChanges(old, next));
            other.addAll(relocked ? List.of(after.isLocked(name) ? "locked" : "unlocked") : List.of());
            note(
                    "users",
                    name.toBson("user"),
                    holding(before.isLocked(name) ? null : old),
                    holding(after.isLocked(name) ? null : next),
                    other);
        }
        for (Name role : new TreeSet<>(roles)) {
            note("groups", role.toBson("role"), ofGroup(before, role), ofGroup(after, role), List.of());
        }
        Stream.concat(before.policy().trust().stream(), after.policy().trust().stream())
                .map(Policy.Trust::network)
                .distinct()
                .forEach(network -> {
                    User old = trusted(before, network.toString());
                    User next = trusted(after, network.toString());
                    BsonDocument who = new BsonDocument("network", new BsonString(network.toString()));
                    note("networks", who, holding(old), holding(next), List.of());
                });
        List<BsonDocument> entries = new ArrayList<>();
        found.forEach((change, lists) -> lists.forEach((list, holders) -> {
            for (int i = 0; i < holders.size(); i += HOLDERS_IN_AN_ENTRY) {
                BsonDocument entry = new BsonDocument(
                        list, new BsonArray(holders.subList(i, Math.min(holders.size(), i + HOLDERS_IN_AN_ENTRY))));
                entry.putAll(change);
                entries.add(entry);
            }
        }));
        return entries;
    }

    private void note(String list, BsonDocument who, Holding old, Holding next, List<String> other) {
        BsonDocument change = worked.computeIfAbsent(List.of(key(before, old), key(after, next), other), key -> {
            Rights had = before.roles().rights(old.roles);
            Rights has = after.roles().rights(next.roles);
            List<String> changed = new ArrayList<>(other);
            if (!old.roles.isEmpty() && !next.roles.isEmpty()) {
                compare("limits", had, has, rights -> extensions(rights).limits(), changed);
                compare("authenticationRestrictions", had, has, Rights::restrictions, changed);
            }
            BsonDocument all = new BsonDocument("gainedRoles", roles(has, had))
                    .append("lostRoles", roles(had, has))
                    .append("gained", privileges(has, next, had, old))
                    .append("lost", privileges(had, old, has, next))
                    .append("denied", denials(has, had))
                    .append("noLongerDenied", next.roles.isEmpty() ? new BsonArray() : denials(had, has))
                    .append(
                            "changed",
                            Documents.strings(changed.stream().distinct().toList()));
            all.values().removeIf(items -> items.asArray().isEmpty());
            return all;
        });
        if (!change.isEmpty()) {
            found.computeIfAbsent(change, absent -> new LinkedHashMap<>())
                    .computeIfAbsent(list, absent -> new ArrayList<>())
                    .add(who);
        }
    }

    /** Without a restricted grant, all who hold the same roles hold the same. */
    private static Object key(Accounts accounts, Holding holding) {
        return extensions(accounts.roles().rights(holding.roles)).restricted().isEmpty() ? holding.roles : holding;
    }

    private Holding holding(@Nullable User user) {
        if (user == null || user.expiry().hasEnded(now)) {
            return Holding.NOTHING;
        }
        BsonDocument attributes = user.name().toBson("user");
        return new Holding(
                user.rolesAt(now),
                user.customData() == null ? attributes : attributes.append("customData", user.customData()));
    }

    private static Holding ofGroup(Accounts accounts, Name role) {
        return accounts.policy().identity().isGroup(role) && accounts.roles().exists(role)
                ? new Holding(List.of(role), new BsonDocument())
                : Holding.NOTHING;
    }

    private static @Nullable User trusted(Accounts accounts, String network) {
        return accounts.policy().trust().stream()
                .filter(entry -> entry.network().toString().equals(network))
                .findFirst()
                .map(entry -> accounts.user(entry.user()))
                .orElse(null);
    }

    private static List<String> otherChanges(@Nullable User old, @Nullable User next) {
        if (old == null || next == null) {
            return List.of(old == null ? "added" : "removed");
        }
        List<String> changed = new ArrayList<>();
        compare("password", old, next, User::credentials, changed);
        compare("until", old, next, User::expiry, changed);
        compare("authenticationRestrictions", old, next, User::restrictions, changed);
        if (!Objects.equals(old.customData(), next.customData())) {
            changed.add("customData");
        }
        return changed;
    }

    private static <T> void compare(String name, T old, T next, Function<T, Object> part, List<String> changed) {
        if (!part.apply(old).equals(part.apply(next))) {
            changed.add(name);
        }
    }

    private static BsonArray roles(Rights one, Rights without) {
        Set<Name> others = new HashSet<>(without.roles());
        return Name.toBsonArray(
                one.roles().stream().filter(role -> !others.contains(role)).toList(), "role");
    }

    /** Those of one holder that the other has neither in full nor under the same rows and fields. */
    private static BsonArray privileges(Rights one, Holding ofOne, Rights other, Holding ofOther) {
        BsonArray only = Privilege.toBsonArray(Privilege.merge(one.privileges().stream()
                .map(each -> new Privilege(
                        each.resource(), each.actions().without(other.index().actionsOn(each.resource()))))
                .toList()));
        for (Extensions.RestrictedGrant grant : extensions(one).restricted()) {
            Privilege privilege = grant.privilege();
            ActionSet held = extensions(other).restricted().stream()
                    .filter(each -> each.privilege().resource().equals(privilege.resource())
                            && scope(each, ofOther).equals(scope(grant, ofOne)))
                    .map(each -> each.privilege().actions())
                    .reduce(other.index().actionsOn(privilege.resource()), ActionSet::union);
            ActionSet rest = privilege.actions().without(held);
            if (!rest.isEmpty()) {
                only.add(AccountFormat.restricted(grant.with(new Privilege(privilege.resource(), rest))));
            }
        }
        return only;
    }

    private static List<Object> scope(Extensions.RestrictedGrant grant, Holding holder) {
        return List.of(
                grant.rows(),
                grant.rows().isEmpty() ? "" : RowsReader.read(grant.rows(), holder.attributes),
                Hidden.of(grant),
                grant.stamp());
    }

    private static BsonArray denials(Rights one, Rights without) {
        List<Privilege> others = extensions(without).denials().stream()
                .map(Extensions.Denial::privilege)
                .toList();
        return AccountFormat.denials(extensions(one).denials().stream()
                .filter(denial -> !others.contains(denial.privilege()))
                .toList());
    }

    private static Extensions extensions(Rights rights) {
        return rights.denyAndRowRules().extensions();
    }

    /** These roles, and all that inherit one of them in either snapshot. */
    private Set<Name> withHeirs(Set<Name> changed) {
        Set<Name> reached = new HashSet<>(changed);
        Map<Name, List<Name>> heirs = new HashMap<>();
        for (Accounts accounts : changed.isEmpty() ? List.<Accounts>of() : List.of(before, after)) {
            for (Role role : accounts.roles().custom().values()) {
                role.roles()
                        .forEach(inherited -> heirs.computeIfAbsent(inherited, absent -> new ArrayList<>())
                                .add(role.name()));
            }
        }
        for (Deque<Name> queue = new ArrayDeque<>(changed); !queue.isEmpty(); ) {
            heirs.getOrDefault(queue.remove(), List.of()).stream()
                    .filter(reached::add)
                    .forEach(queue::add);
        }
        return reached;
    }
}
