package dev.mongogate.server.history;

import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.roles.RoleGraph;
import java.time.Instant;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.BiConsumer;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** Rebuilds the states of a period from {@link AccountHistory}'s records, which may come in any order. */
public final class AccountTimeline {
    private final Instant from;
    private final Instant to;
    private final Map<String, Run> runs = new HashMap<>();
    private @Nullable Instant earliestWhole;

    /** The log lacks a record without which the answer could be wrong. */
    public static final class Incomplete extends RuntimeException {
        private static final long serialVersionUID = 1;

        Incomplete(String message) {
            super(message, null, false, false);
        }
    }

    /** One state of a run, or the change that led to it, in its parts. They are kept as text, which is smaller. */
    private record Step(Instant since, int count, SortedMap<Integer, String> parts) {
        boolean isComplete() {
            return parts.size() == count;
        }
    }

    private static final class Run {
        final NavigableMap<Long, Step> wholes = new TreeMap<>();
        final NavigableMap<Long, Step> changes = new TreeMap<>();
        /** The number of a whole state from before the period. Nothing earlier matters. */
        long base = -1;
        /** Of each record that was seen, also one that is not kept. */
        final NavigableMap<Long, Instant> times = new TreeMap<>();
    }

    /** Both ends belong to the period. */
    public AccountTimeline(Instant from, Instant to) {
        this.from = from;
        this.to = to;
    }

    /** Takes the {@code param} of a record. */
    public void add(String json) {
        BsonDocument param = BsonDocument.parse(json);
        Instant since = Instant.parse(Documents.string(param, "since"));
        long number = param.getNumber("number").longValue();
        boolean whole = Documents.flag(param, "whole", false);
        Run run = runs.computeIfAbsent(Documents.string(param, "run"), absent -> new Run());
        run.times.put(number, since);
        if (whole && (earliestWhole == null || since.isBefore(earliestWhole))) {
            earliestWhole = since;
        }
        if (since.isAfter(to) || number < run.base) {
            return;
        }
        Step step = (whole ? run.wholes : run.changes)
                .computeIfAbsent(
                        number,
                        absent -> new Step(since, param.getNumber("parts").intValue(), new TreeMap<>()));
        step.parts.put(param.getNumber("part").intValue(), json);
        if (whole && step.isComplete() && !since.isAfter(from)) {
            run.base = number;
            run.wholes.headMap(number).clear();
            run.changes.headMap(number, true).clear();
        } else if (whole && step.isComplete() && number > 0 && leadsUpTo(run, number)) {
            run.wholes.remove(number);
        }
    }

    /**
     * Gives each state that held in the period, with the time from which it did, in order.
     *
     * @throws Incomplete if the log does not reach back to the period's start, or lacks a change
     */
    public void replay(BiConsumer<Instant, AccessState> each) {
        List<Run> inOrder = runs.values().stream()
                .filter(run -> !start(run).isAfter(to))
                .sorted(Comparator.comparing(AccountTimeline::start))
                .toList();
        int first = inOrder.size() - 1;
        while (first >= 0 && start(inOrder.get(first)).isAfter(from)) {
            first--;
        }
        if (first < 0 || inOrder.get(first).base < 0) {
            throw new Incomplete(
                    earliestWhole == null
                            ? "the log has no record of the accounts, as those of earlier releases have none"
                            : "the log has no whole record of the accounts at " + from + "; its first is of "
                                    + earliestWhole);
        }
        // A run that began later in the period has no state from before it, so it starts from its first.
        inOrder.subList(first, inOrder.size()).forEach(run -> replay(run, each));
    }

    /** Whether a whole state only repeats what an earlier one and the changes since then say. */
    private static boolean leadsUpTo(Run run, long number) {
        Map.Entry<Long, Step> earlier = run.wholes.lowerEntry(number);
        return earlier != null
                && earlier.getValue().isComplete()
                && run.changes.subMap(earlier.getKey(), false, number, true).values().stream()
                                .filter(Step::isComplete)
                                .count()
                        == number - earlier.getKey();
    }

    private static Instant start(Run run) {
        return run.times.firstEntry().getValue();
    }

    @SuppressWarnings("ReferenceEquality")
    private void replay(Run run, BiConsumer<Instant, AccessState> each) {
        State state = new State();
        long first = Math.max(0, run.base);
        for (long number = first; number <= run.times.lastKey(); number++) {
            Instant since = run.times.get(number);
            if (since != null && since.isAfter(to)) {
                return;
            }
            Step whole = run.wholes.get(number);
            Step step = whole != null && whole.isComplete() ? whole : number == first ? null : run.changes.get(number);
            if (step == null || !step.isComplete()) {
                // A crash may cut a run's last record short.
                if (number == run.times.lastKey()) {
                    return;
                }
                throw new Incomplete("the log lacks a record of the accounts from before "
                        + run.times.ceilingEntry(number).getValue() + "; check it with verify");
            }
            state = step == whole ? new State() : state;
            for (String part : step.parts.values()) {
                state.apply(BsonDocument.parse(part));
            }
            Instant next = run.times.get(number + 1);
            if (next == null || next.isAfter(from)) {
                each.accept(step.since.isBefore(from) ? from : step.since, state.freeze());
            }
        }
    }

    private static final class State {
        final SortedMap<Name, User> users = new TreeMap<>();
        final Map<Name, Role> roles = new HashMap<>();
        final SortedSet<Name> groups = new TreeSet<>();
        final Map<Resource, Set<String>> views = new HashMap<>();
        BuiltinRoles builtIn = BuiltinRoles.BUNDLED;
        boolean observing;

        void apply(BsonDocument param) {
            observing = Documents.string(param, "mode").equals(GateEvents.mode(true));
            Release server = Release.parse(Documents.string(param, "serverVersion", ""));
            builtIn = server == null ? BuiltinRoles.BUNDLED : BuiltinRoles.of(server);
            for (BsonDocument each : AccountFormat.documents(param, "users")) {
                users.put(Name.fromBson(each, "user", ""), AccountFormat.user(each));
            }
            AccountFormat.documents(param, "droppedUsers")
                    .forEach(each -> users.remove(Name.fromBson(each, "user", "")));
            for (String list : List.of("roles", "droppedRoles")) {
                for (BsonDocument each : AccountFormat.documents(param, list)) {
                    Name name = Name.fromBson(each, "role", "");
                    roles.compute(name, (key, before) -> list.equals("roles") ? AccountFormat.role(each) : null);
                    groups.remove(name);
                    if (Documents.flag(each, "group", false)) {
                        groups.add(name);
                    }
                }
            }
            AccountFormat.documents(param, "views")
                    .forEach(each -> views.put(view(each), Set.copyOf(AccountFormat.strings(each, "sources"))));
            AccountFormat.documents(param, "droppedViews").forEach(each -> views.remove(view(each)));
        }

        AccessState freeze() {
            return new AccessState(
                    List.copyOf(users.values()),
                    new RoleGraph(roles, builtIn),
                    List.copyOf(groups),
                    Map.copyOf(views),
                    false,
                    observing);
        }

        private static Resource view(BsonDocument entry) {
            return Resource.of(Documents.string(entry, "db"), Documents.string(entry, "view"));
        }
    }
}
