package dev.mongogate.server.analysis;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.BinaryOperator;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** What one client of a log needed. It comes out the same in whatever order the records are read. */
final class Activity {
    static final int MAX_NAMES = 20;
    private static final int MAX_APPLICATIONS = 200;

    final Map<Need, Use> granted = new HashMap<>();
    final Map<Need, Usage.Extra> leftOut = new HashMap<>();

    /** By {@code appName}, which may be empty. */
    final TreeMap<String, Application> applications = new TreeMap<>();

    /** How many of its commands came from each address. */
    final SortedMap<String, Long> addresses = new TreeMap<>();

    /** What listings lacked that enforcing has narrowed already. */
    final Map<Need, Use> narrowed = new HashMap<>();

    /** The listings that asked for their user's share alone, and that observe mode answered whole. */
    final Use narrowedByRequest = new Use();

    long commands;

    /** For an address: the user that it was last trusted as, if ever. */
    @Nullable
    Name trustedAs;

    private long trustedAt;

    static final class Use {
        final SortedSet<String> commands = new TreeSet<>();
        long count;

        /** Whether any command is refused without it, and not merely shown less. */
        boolean essential;

        void add(Collection<String> names, long times, boolean refusesWithout) {
            count += times;
            essential |= refusesWithout;
            commands.addAll(names);
            while (commands.size() > MAX_NAMES) {
                commands.remove(commands.last());
            }
        }

        String commandList() {
            return commands.stream().map(Yaml::text).collect(Collectors.joining(", "));
        }
    }

    static final class Application {
        final Set<Need> needs = new HashSet<>();
        long commands;
    }

    void grant(Need need, Entry entry) {
        granted.computeIfAbsent(need, key -> new Use())
                .add(List.of(entry.command), 1, !entry.forWholeAnswer.contains(need));
        application(entry.appName).needs.add(need);
    }

    void leaveOut(Need need, Usage.Extra why) {
        leftOut.merge(need, why, BinaryOperator.minBy(Comparator.naturalOrder()));
    }

    void count(Entry entry) {
        commands++;
        application(entry.appName).commands++;
    }

    void noteTrust(Name user, long millis) {
        if (trustedAs == null || millis > trustedAt || (millis == trustedAt && user.compareTo(trustedAs) < 0)) {
            trustedAs = user;
            trustedAt = millis;
        }
    }

    /** Takes in what another client of the same user did. */
    void addAll(Activity other) {
        commands += other.commands;
        other.granted.forEach((need, use) ->
                granted.computeIfAbsent(need, key -> new Use()).add(use.commands, use.count, use.essential));
        other.leftOut.forEach(this::leaveOut);
        narrowedByRequest.add(other.narrowedByRequest.commands, other.narrowedByRequest.count, false);
        other.applications.forEach((name, theirs) -> {
            Application ours = application(name);
            ours.needs.addAll(theirs.needs);
            ours.commands += theirs.commands;
        });
    }

    /** What was left out for this reason, and is not granted for any other command. */
    List<Need> leftOut(Usage.Extra why) {
        return leftOut.keySet().stream()
                .filter(need -> leftOut.get(need) == why && !granted.containsKey(need))
                .sorted(Usage.NEED_ORDER)
                .toList();
    }

    boolean isActive() {
        return commands > 0 || !granted.isEmpty();
    }

    List<String> appNames() {
        return applications.keySet().stream().filter(name -> !name.isEmpty()).toList();
    }

    /** The one that it used most. */
    Optional<String> appName() {
        return appNames().stream().max(Comparator.comparingLong(name -> application(name).commands));
    }

    /** Keeping the first by name bounds the table, with the same result in any order. */
    private Application application(String name) {
        Application application = applications.computeIfAbsent(name, key -> new Application());
        if (applications.size() > MAX_APPLICATIONS) {
            applications.pollLastEntry();
        }
        return application;
    }
}
