package dev.mongogate.server.analysis;

import dev.mongogate.core.identity.Person;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Expiry;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.server.history.AccessState;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Finds who can do something to a resource, by holding that or by another way. */
public final class Holders {
    /** These hold copies of documents as they were written. */
    static final List<Resource> OPLOG_AND_IMAGES = List.of(
            Resource.of("local", "oplog.rs"),
            Resource.of("config", "system.preimages"),
            Resource.of("config", "image_collection"));

    private final AccessState state;
    private final Need need;
    private final List<Identity> identities;

    /**
     * One way of one user or group.
     *
     * @param way null if it holds the need itself
     * @param chain from a role that it holds to the one with the grant
     * @param conditions the rows, hidden fields and end of that grant, in words
     * @param isSpare whether it also holds the need itself, without restriction
     */
    public record Holder(
            Name name, boolean isGroup, @Nullable String way, List<Name> chain, String conditions, boolean isSpare) {}

    /** It takes all of its needs. The first is the one that is shown. */
    private record Way(String words, List<Need> needs) {
        Way(String words, Action action, Resource resource) {
            this(words, List.of(new Need(action, resource)));
        }
    }

    private Holders(AccessState state, Need need, Instant time) {
        this.state = state;
        this.need = need;
        this.identities = Stream.concat(
                        state.users().stream()
                                .filter(user -> !user.expiry().hasEnded(time))
                                .map(user -> new Identity(user, state.roles(), time)),
                        state.groups().stream().map(role -> member(role, time)))
                .toList();
    }

    /** Those who hold it come first. Users are before groups, each in order of name. */
    public static List<Holder> of(AccessState state, Need need, Instant time) {
        return new Holders(state, need, time).find();
    }

    private List<Holder> find() {
        List<Identity> direct = identities.stream()
                .filter(each -> Caller.of(each).holdsInPart(need.action(), need.resource()))
                .toList();
        List<Holder> found = new ArrayList<>();
        direct.forEach(each -> found.add(holder(each, null, need, false)));
        List<Way> reads = need.action() == Action.FIND && need.resource().onlyDatabase() != null ? reads() : List.of();
        List<Way> takeovers = takeovers(Stream.concat(
                        direct.stream(),
                        identities.stream()
                                .filter(each -> reads.stream().anyMatch(way -> isOpen(way, Caller.of(each)))))
                .toList());
        for (Identity identity : identities) {
            Caller caller = Caller.of(identity);
            boolean spare = caller.holds(need.action(), need.resource());
            Set<String> shown = new TreeSet<>();
            Stream.concat(
                            reads.stream().filter(way -> isOpen(way, caller)),
                            takeovers.stream()
                                    .filter(way -> isOpen(way, caller))
                                    .limit(1))
                    .filter(way -> shown.add(way.words))
                    .forEach(way -> found.add(holder(identity, way.words, way.needs.get(0), spare)));
        }
        return found;
    }

    private static boolean isOpen(Way way, Caller caller) {
        return way.needs.stream().allMatch(each -> caller.holdsInPart(each.action(), each.resource()));
    }

    private List<Way> reads() {
        Resource target = need.resource();
        List<Way> ways = new ArrayList<>();
        state.views().entrySet().stream()
                .filter(view -> view.getKey().db().equals(target.db())
                        && view.getValue().stream().anyMatch(name -> target.covers(Resource.of(target.db(), name))))
                .map(view -> view.getKey())
                .sorted(Comparator.comparing(Resource::collection))
                .forEach(view -> ways.add(new Way("through the view " + view, Action.FIND, view)));
        String buckets = Resource.BUCKETS_PREFIX + target.collection();
        if (state.views().getOrDefault(target, Set.of()).contains(buckets)) {
            ways.add(new Way("through the time series' storage", Action.FIND, Resource.of(target.db(), buckets)));
        }
        if (!target.db().equals("local")) {
            OPLOG_AND_IMAGES.forEach(copies -> ways.add(new Way(
                    (copies.db().equals("local") ? "through the oplog, " : "through the copies in ") + copies,
                    Action.FIND,
                    copies)));
        }
        if (Namespaces.isOrdinary(target.db())) {
            Stream.of(target, Resource.database(target.db()), Resource.ALL_DATABASES)
                    .forEach(watched -> ways.add(new Way(
                            "through a change stream",
                            List.of(new Need(Action.CHANGE_STREAM, watched), new Need(Action.FIND, watched)))));
        }
        return ways;
    }

    /** The ways to come by the right, the plainest first. Whoever can log in as someone with a way has that way too. */
    private List<Way> takeovers(List<Identity> holders) {
        List<Way> ways = new ArrayList<>();
        Stream.concat(
                        Stream.of(need.resource().onlyDatabase(), Namespaces.ADMIN),
                        need.action() == Action.FIND ? Stream.of("local") : Stream.empty())
                .filter(Objects::nonNull)
                .distinct()
                .forEach(db ->
                        ways.add(new Way("by granting roles on " + db, Action.GRANT_ROLE, Resource.database(db))));
        for (String name : List.of("system.users", "system.roles")) {
            ways.addAll(writing(Resource.of(Namespaces.ADMIN, name), ""));
        }
        String own = need.resource().onlyDatabase();
        if (need.action() == Action.FIND && own != null) {
            ways.addAll(writing(Resource.of(own, "system.views"), ", before MongoDB 5.0"));
        }
        Set<String> databases = new HashSet<>();
        for (List<Identity> found = holders; !found.isEmpty(); ) {
            found.stream()
                    .map(Identity::user)
                    .filter(user ->
                            !user.isExternal() && databases.add(user.name().db()))
                    .forEach(user -> ways.add(new Way(
                            "by changing the password of " + user.name(),
                            Action.CHANGE_PASSWORD,
                            Resource.database(user.name().db()))));
            found = identities.stream()
                    .filter(each -> !each.user().isExternal()
                            && !databases.contains(each.user().name().db())
                            && ways.stream().anyMatch(way -> isOpen(way, Caller.of(each))))
                    .toList();
        }
        return ways;
    }

    private static List<Way> writing(Resource collection, String when) {
        return Stream.of(Action.INSERT, Action.UPDATE)
                .map(write -> new Way("by writing " + collection + when, write, collection))
                .toList();
    }

    private Identity member(Name role, Instant time) {
        Person person = Person.inGroups(role.name(), List.of(role.name()));
        return new Identity(
                Identity.accountOf(person, state.roles().rolesOfGroups(List.of(role.name()))),
                person,
                state.roles(),
                time);
    }

    private Holder holder(Identity identity, @Nullable String way, Need held, boolean spare) {
        List<Name> chain = state.roles().chainTo(identity.heldRoles(), held);
        Expiry expiry = identity.user().expiry();
        Stream<String> end = Stream.concat(
                        Stream.ofNullable(expiry.ofUser()),
                        chain.stream().limit(1).map(expiry.ofRoles()::get).filter(Objects::nonNull))
                .sorted()
                .limit(1)
                .map(instant -> "until " + instant);
        AccessScope scope = Caller.of(identity).restriction(held.action(), held.resource());
        boolean isGroup = identity.person() != null;
        Stream<String> rows = Stream.ofNullable(scope)
                .map(each -> isGroup || !state.hasCustomData() ? "held to some rows or fields" : each.toString());
        return new Holder(
                identity.user().name(),
                isGroup,
                way,
                chain,
                Stream.concat(rows, end).collect(Collectors.joining(", ")),
                spare);
    }
}
