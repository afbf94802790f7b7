package dev.mongogate.server.analysis;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Network;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import io.netty.util.NetUtil;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * What each client of a log needed. A client is what a policy can tell apart: a user who logged in, or else an address,
 * whichever user it was trusted as at the time.
 */
public final class Usage {
    static final Comparator<Need> NEED_ORDER = Comparator.comparing(
                    (Need need) -> need.resource().toString())
            .thenComparing(need -> need.resource().kind())
            .thenComparing(Need::action);

    /** What is left out unless it is asked for. */
    public enum Extra {
        REFUSED,
        FAILED,
        PROBES
    }

    /** A user, or else an address. Someone whose groups have changed is a client for each set of them. */
    record Who(
            @Nullable Name user, String address, @Nullable List<String> groups) implements Comparable<Who> {
        @Override
        public int compareTo(Who other) {
            return Comparator.comparing(Who::address)
                    .thenComparing(Who::user, Comparator.nullsFirst(Comparator.naturalOrder()))
                    .thenComparing(who -> String.valueOf(who.groups))
                    .compare(this, other);
        }

        @Override
        public String toString() {
            return user == null
                    ? address
                    : user
                            + (groups == null
                                    ? ""
                                    : " in " + (groups.isEmpty() ? "no group" : String.join("; ", groups)));
        }
    }

    private final Map<Who, Activity> clients = new HashMap<>();
    private final Map<String, Optional<String>> addresses = new HashMap<>();
    private final Map<Resource, Boolean> nameable = new HashMap<>();
    private final Set<Name> rolesOfPeople = new HashSet<>();
    private final Set<Extra> extras;

    public Usage(LogReader log, Set<Extra> extras) {
        this.extras = extras;
        log.read(this::add);
    }

    SortedMap<Who, Activity> clients() {
        return new TreeMap<>(clients);
    }

    /** Those that their groups gave them at the time. */
    Set<Name> rolesOfPeople() {
        return rolesOfPeople;
    }

    /** No privilege can name a collection that no server would create. */
    static boolean isNameable(Resource resource) {
        try {
            return Privilege.resourceFromBson(resource.toBson()).equals(resource);
        } catch (CommandError e) {
            return false;
        }
    }

    private void add(Entry entry) {
        if (!entry.isWork() || (isByAddress(entry) && address(entry).isEmpty())) {
            return;
        }
        Extra kind = entry.probe && !extras.contains(Extra.PROBES)
                ? Extra.PROBES
                : entry.wasDenied() ? Extra.REFUSED : entry.failed ? Extra.FAILED : null;
        Extra excluded = kind == null || extras.contains(kind) ? null : kind;
        for (Need need : entry.needed) {
            take(entry, need, nameable.computeIfAbsent(need.resource(), Usage::isNameable) ? excluded : Extra.FAILED);
        }
        for (Need need : entry.narrowed ? entry.forWholeAnswer : List.<Need>of()) {
            take(entry, need, extras.contains(Extra.REFUSED) ? excluded : Extra.REFUSED);
            client(entry, need)
                    .narrowed
                    .computeIfAbsent(need, key -> new Activity.Use())
                    .add(List.of(entry.command), 1, false);
        }
        if (excluded == null) {
            Activity client = client(entry, null);
            client.count(entry);
            address(entry).ifPresent(address -> client.addresses.merge(address, 1L, Long::sum));
            if (entry.isNarrowedByRequest()) {
                client.narrowedByRequest.add(List.of(entry.command), 1, false);
            }
        }
    }

    private void take(Entry entry, Need need, @Nullable Extra excluded) {
        if (excluded == null) {
            client(entry, need).grant(need, entry);
        } else {
            client(entry, need).leaveOut(need, excluded);
        }
    }

    /** Of several users on one connection, a need goes to the one of its database, or else to the first. */
    private Activity client(Entry entry, @Nullable Need need) {
        Name user = entry.users.isEmpty() ? null : entry.users.get(0);
        for (int i = 1; i < entry.users.size() && need != null; i++) {
            user = entry.users.get(i).db().equals(need.resource().db()) ? entry.users.get(i) : user;
        }
        Who who = isByAddress(entry)
                ? new Who(null, address(entry).orElseThrow(), null)
                : new Who(user, "", Objects.equals(user, entry.person()) ? entry.groups : null);
        Activity client = clients.computeIfAbsent(who, key -> new Activity());
        if (who.groups != null) {
            rolesOfPeople.addAll(entry.roles);
        }
        if (entry.trusted && user != null) {
            client.noteTrust(user, entry.millis);
        }
        return client;
    }

    private static boolean isByAddress(Entry entry) {
        return entry.trusted || entry.users.isEmpty();
    }

    /** In one spelling, since a policy may list an address only once. */
    private Optional<String> address(Entry entry) {
        return addresses.computeIfAbsent(entry.address, text -> {
            try {
                return Optional.of(NetUtil.toAddressString(
                        Network.parse(text.replaceFirst("%.*", "")).address()));
            } catch (CommandError e) {
                return Optional.empty();
            }
        });
    }
}
