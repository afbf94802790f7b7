package dev.mongogate.server.analysis;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Row;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.BinaryOperator;
import org.jspecify.annotations.Nullable;

/** What each client of a log needed: each user, and each address that did not log in. */
public final class Usage {
    static final Comparator<Need> NEED_ORDER = Comparator.comparing(
                    (Need need) -> need.resource().toString())
            .thenComparing(need -> need.resource().kind())
            .thenComparing(Need::action);

    private static final int MAX_NAMES = 20;

    /** What is left out unless it is asked for. */
    public enum Extra {
        REFUSED,
        FAILED,
        PROBES
    }

    /** A user, or else an address. */
    record Who(@Nullable Name user, String address) implements Comparable<Who> {
        @Override
        public int compareTo(Who other) {
            return Comparator.comparing(Who::address)
                    .thenComparing(who -> String.valueOf(who.user))
                    .compare(this, other);
        }

        @Override
        public String toString() {
            return user == null ? address : user.toString();
        }
    }

    static final class Use {
        long count;
        final SortedSet<String> commands = new TreeSet<>();
    }

    static final class Client {
        final Map<Need, Use> granted = new HashMap<>();
        final Map<Need, Extra> leftOut = new HashMap<>();
        final TreeMap<String, Long> appNames = new TreeMap<>();
        final SortedSet<String> trustedFrom = new TreeSet<>();
        long commands;
        boolean loggedIn;

        /** The one that it used most. */
        Optional<String> appName() {
            return appNames.entrySet().stream()
                    .max(Map.Entry.comparingByValue())
                    .map(Map.Entry::getKey);
        }
    }

    private final Map<Who, Client> clients = new HashMap<>();
    private final Set<Extra> extras;

    public Usage(LogReader log, Set<Extra> extras) {
        this.extras = extras;
        log.read(this::add);
    }

    SortedMap<Who, Client> clients() {
        return new TreeMap<>(clients);
    }

    private void add(Entry entry) {
        Row row = CommandTable.BUILT_IN.rowFor(entry.command);
        // What a driver sends as it closes is no reason to trust an address.
        boolean counts = !entry.needed.isEmpty() || (row.needsLogin(Deployment.UNKNOWN) && !row.isSentOnClosing());
        if (!entry.isCommand() || !counts || !(entry.wasLetThrough() || entry.wasDenied())) {
            return;
        }
        Extra kind = entry.probe && !extras.contains(Extra.PROBES)
                ? Extra.PROBES
                : entry.wasDenied() ? Extra.REFUSED : entry.failed ? Extra.FAILED : null;
        boolean taken = kind == null || extras.contains(kind);
        for (Need need : entry.needed) {
            Client client = client(entry, need);
            if (taken) {
                Use use = client.granted.computeIfAbsent(need, key -> new Use());
                use.count++;
                if (use.commands.add(entry.command) && use.commands.size() > MAX_NAMES) {
                    use.commands.remove(use.commands.last());
                }
            } else {
                client.leftOut.merge(need, requireNonNull(kind), BinaryOperator.minBy(Comparator.naturalOrder()));
            }
        }
        if (taken) {
            note(client(entry, null), entry);
        }
    }

    private static void note(Client client, Entry entry) {
        client.commands++;
        client.loggedIn |= !entry.trusted && !entry.users.isEmpty();
        if (entry.trusted) {
            client.trustedFrom.add(entry.address);
        }
        // Keeping the first by name bounds the table, with the same result in any order.
        if (!entry.appName.isEmpty()
                && client.appNames.merge(entry.appName, 1L, Long::sum) == 1
                && client.appNames.size() > MAX_NAMES) {
            client.appNames.pollLastEntry();
        }
    }

    /** Of several users on one connection, a need goes to the one of its database, or else to the first. */
    private Client client(Entry entry, @Nullable Need need) {
        Name user = entry.users.isEmpty() ? null : entry.users.get(0);
        for (int i = 1; i < entry.users.size() && need != null; i++) {
            user = entry.users.get(i).db().equals(need.resource().db()) ? entry.users.get(i) : user;
        }
        return clients.computeIfAbsent(new Who(user, user == null ? entry.address : ""), who -> new Client());
    }
}
