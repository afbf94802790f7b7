package dev.mongogate.server.review;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.Expectation;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.RowFilter;
import dev.mongogate.core.rows.RowsReader;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonDocument;

/** Checks expectations against some accounts. A grant that is held to some rows or fields counts as "can". */
public final class PolicyTester {
    private final Accounts accounts;

    /** Each user and group by its name. One who is locked or has ended is nobody. */
    private final Map<String, Caller> callers = new TreeMap<>();

    private final Map<String, Name> users = new HashMap<>();

    public PolicyTester(Accounts accounts, boolean knowsTheStore) {
        this.accounts = accounts;
        for (User user : accounts.users()) {
            Identity identity = accounts.identity(user.name());
            users.put(user.name().toString(), user.name());
            callers.put(
                    user.name().toString(),
                    identity == null ? Caller.NOBODY : Caller.of(withUnknownAttributes(identity, knowsTheStore)));
        }
        for (Name locked : accounts.policy().locked()) {
            users.put(locked.toString(), locked);
            callers.put(locked.toString(), Caller.NOBODY);
        }
        for (List<Name> roles : Groups.of(accounts).values()) {
            roles.forEach(role -> callers.put(role.name(), member(role.name(), roles)));
        }
    }

    /** A filter on claims, or on the customData of a store that was not read, does not show that the user has no rows. */
    private Identity withUnknownAttributes(Identity identity, boolean knowsTheStore) {
        User user = identity.user();
        boolean hasClaims = user.isExternal() && !accounts.policy().identity().isEmpty();
        boolean hasStoredData = !knowsTheStore
                && user.customData() == null
                && accounts.policy().storeLogins().contains(user.name());
        boolean onlyThoseAreMissing = identity.rights().denyAndRowRules().extensions().restricted().stream()
                .flatMap(grant -> RowsReader.references(grant.rows()))
                .filter(path -> RowsReader.attribute(identity.attributes(), path) == null)
                .allMatch(path -> path.startsWith("claims.") ? hasClaims : hasStoredData);
        return (hasClaims || hasStoredData) && onlyThoseAreMissing
                ? Identity.ofAnyone(user, identity.attributes(), accounts.roles(), Instant.now())
                : identity;
    }

    public Set<String> names() {
        return callers.keySet();
    }

    /** Why it does not hold; empty if it does. */
    public List<String> failures(Expectation expected) {
        List<String> reasons = new ArrayList<>();
        Action action = expected.need().action();
        boolean onCluster = expected.need().resource().equals(Resource.CLUSTER);
        if (!expected.need().resource().equals(Resource.ANY)
                && belongsOn(action, !onCluster)
                && !belongsOn(action, onCluster)) {
            return List.of(action
                    + (onCluster ? " is an action on a database or a collection" : " is an action on the cluster")
                    + ", so this tests nothing");
        }
        for (String name : expected.kind() == Expectation.Kind.ONLY ? callers.keySet() : expected.who()) {
            Caller caller = requireNonNull(callers.get(name));
            boolean should =
                    expected.kind() != Expectation.Kind.CANNOT && expected.who().contains(name);
            Need need = expected.need();
            Name user = users.get(name);
            if (user != null
                    && caller.isLoggedIn()
                    && expected.who().contains(name)
                    && accounts.policy().identity().goesByGroups(user)) {
                reasons.add(name + ": it gets its roles from its groups, so this tests nothing; name a group");
            } else if (should) {
                parts(caller, need).stream()
                        .flatMap(part -> whyNot(name, caller, part).stream())
                        .findFirst()
                        .ifPresent(why -> reasons.add(name + ": " + why));
            } else {
                heldWithin(caller, need).ifPresent(held -> reasons.add(name + ": " + why(caller, held)));
            }
        }
        return reasons;
    }

    /** Judged by where root holds it. */
    private boolean belongsOn(Action action, boolean cluster) {
        Caller root = member("root", List.of(new Name("root", Namespaces.ADMIN)));
        return root.holds(action, cluster ? Resource.CLUSTER : Resource.database(NameClasses.OTHER));
    }

    private Caller member(String name, List<Name> roles) {
        return Caller.of(Identity.ofAnyone(
                Identity.accountOf(Person.inGroups(name, List.of()), roles),
                new BsonDocument(),
                accounts.roles(),
                Instant.now()));
    }

    /** Whoever must not reach a database must not reach any collection of it. Likewise for anyResource and anyAction. */
    private static Optional<Need> heldWithin(Caller caller, Need need) {
        Resource target = need.resource();
        Stream<Resource> inside = Stream.empty();
        if (target.equals(Resource.ANY)) {
            inside = Probes.of(List.of(caller)).all().stream();
        } else if (target.kind() == Resource.Kind.DATABASE) {
            inside = collectionsOf(target, caller);
        }
        List<Action> actions = need.action() == Action.ANY_ACTION ? List.of(Action.values()) : List.of(need.action());
        return Stream.concat(Stream.of(target), inside)
                .flatMap(each -> actions.stream().map(action -> new Need(action, each)))
                .filter(each -> caller.holdsInPart(each.action(), each.resource()))
                .findFirst();
    }

    private String why(Caller caller, Need held) {
        AccessScope scope = caller.restriction(held.action(), held.resource());
        return held.action() + " on " + Probes.label(held.resource()) + " is granted by "
                + accounts.roles().chainTo(requireNonNull(caller.single()).heldRoles(), held).stream()
                        .map(Name::toString)
                        .collect(Collectors.joining(" -> "))
                + (scope == null ? "" : ", " + scope);
    }

    /** Rows and fields are restricted collection by collection, so such a grant on a database is asked of each of its own. */
    private static List<Need> parts(Caller caller, Need need) {
        Resource target = need.resource();
        boolean isRestricted = target.kind() == Resource.Kind.DATABASE
                && !caller.holdsInPart(need.action(), target)
                && caller.restriction(need.action(), Resource.of(target.db(), NameClasses.OTHER)) != null;
        return !isRestricted
                ? List.of(need)
                : collectionsOf(target, caller)
                        .filter(Resource::isNormalCollection)
                        .map(each -> new Need(need.action(), each))
                        .toList();
    }

    private static Stream<Resource> collectionsOf(Resource database, Caller caller) {
        return Probes.of(List.of(caller)).all().stream()
                .filter(each -> each.kind() == Resource.Kind.COLLECTION)
                .map(each -> Resource.of(database.db(), each.collection()));
    }

    /** Empty if it can. */
    private Optional<String> whyNot(String name, Caller caller, Need need) {
        AccessScope scope = caller.restriction(need.action(), need.resource());
        if (scope != null
                && scope.rows().equals(RowFilter.Any.NOTHING)
                && scope.unbound().isEmpty()) {
            return Optional.of("its row filter matches no document");
        }
        if (caller.holdsInPart(need.action(), need.resource())) {
            return Optional.empty();
        }
        return Stream.of(
                        users.containsKey(name) ? accounts.lapse(users.get(name)) : null,
                        caller.obstacle(need.action(), need.resource()),
                        caller.lapse(List.of(need)),
                        "missing " + need)
                .filter(Objects::nonNull)
                .findFirst()
                .map(why -> why.replace(NameClasses.OTHER, "*"));
    }
}
