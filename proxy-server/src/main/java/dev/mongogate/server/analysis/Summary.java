package dev.mongogate.server.analysis;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.command.AuditEvent;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.audit.AuditLog;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** What the report says, gathered in one pass and in bounded memory. */
final class Summary {
    private static final int SLOWEST = 25;
    private static final Set<String> NO_CHANGE = Stream.concat(
                    Stream.concat(Stream.of("authCheck", "authenticate", "logout"), AuditLog.OWN_TYPES.stream()),
                    AuditEvent.types().stream())
            .collect(Collectors.toUnmodifiableSet());

    private static final Set<String> SHOWN_EVENTS =
            Set.of("startup", "shutdown", "policyChange", "modeChange", "auditRetention", "auditGap");

    /** The way is empty if the command named the resource. */
    record Touch(String who, String appName, Resource resource, String way) {}

    record GateEvent(String type, String detail) {}

    record Refusal(String who, String appName, String command, String outcome, List<Need> missing, String reason) {}

    record Member(String person, List<String> groups) {}

    record FailedLogin(String user, String address) {}

    record AccountChange(String who, String type, String account) {}

    final Applications applications = new Applications();
    final Tally<Member> people = new Tally<>();
    final Tally<Touch> touches = new Tally<>();
    final Tally<Refusal> refusals = new Tally<>();
    final Tally<FailedLogin> failedLogins = new Tally<>();
    final Tally<AccountChange> accountChanges = new Tally<>();
    final Tally<GateEvent> gateEvents = new Tally<>();
    final Timeline timeline = new Timeline();
    final PriorityQueue<Entry> slowest = new PriorityQueue<>(Comparator.comparingLong(entry -> entry.durationMicros));
    long commands;
    long denied;
    long wouldBeDenied;
    long logins;
    long first = Long.MAX_VALUE;
    long last;

    private final CollectionFilter filter;

    Summary(CollectionFilter filter) {
        this.filter = filter;
    }

    static String who(Entry entry) {
        if (entry.users.isEmpty()) {
            return entry.address + " (no login)";
        }
        String users = entry.users.size() == 1
                ? entry.users.get(0).toString()
                : entry.users.stream().map(Name::toString).collect(Collectors.joining(" + "));
        return entry.trusted ? users + " (trusted)" : users;
    }

    void add(Entry entry) {
        first = Math.min(first, entry.millis);
        last = Math.max(last, entry.millis);
        if (SHOWN_EVENTS.contains(entry.type) && entry.part == 1) {
            gateEvents.add(new GateEvent(entry.type, entry.detail), entry);
        }
        // A change of accounts may bear on any collection, and a login bears on none.
        if (filter.target() != null
                && (entry.isLogin()
                        || (entry.isCommand() && filter.accesses(entry).isEmpty()))) {
            return;
        }
        Name person = entry.person();
        if (person != null && (entry.isWork() || (entry.isLogin() && entry.result == 0))) {
            people.add(new Member(person.toString(), requireNonNull(entry.groups)), entry);
        }
        if (entry.isCommand()) {
            command(entry);
        } else if (entry.isLogin() && entry.result == 0) {
            logins++;
        } else if (entry.isLogin()) {
            failedLogins.add(new FailedLogin(entry.subject + "@" + entry.subjectDb, entry.address), entry);
        } else if (!entry.renamedFrom.isEmpty()) {
            touch(entry, who(entry));
        } else if (!NO_CHANGE.contains(entry.type)) {
            String account = entry.namespace.isEmpty() ? entry.subject + "@" + entry.subjectDb : entry.namespace;
            accountChanges.add(new AccountChange(who(entry), entry.type, account), entry);
        }
    }

    private void command(Entry entry) {
        if (entry.askedForNewToken()) {
            return;
        }
        String who = who(entry);
        boolean refused = entry.wasDenied() || entry.wouldBeDenied();
        commands += Math.max(1, entry.heartbeats);
        denied += entry.wasDenied() ? 1 : 0;
        wouldBeDenied += entry.wouldBeDenied() ? 1 : 0;
        timeline.add(entry.millis, refused);
        if (entry.isWork()) {
            applications.add(entry, who);
        }
        if (refused) {
            refusals.add(refusal(entry, who), entry);
        }
        if ((entry.narrowed || entry.wouldBeNarrowed)
                && !(refused && entry.missing.containsAll(entry.forWholeAnswer) && !entry.isNarrowedByRequest())) {
            refusals.add(
                    new Refusal(
                            who,
                            entry.appName,
                            entry.command,
                            entry.narrowed ? "narrowed" : "would be narrowed",
                            entry.forWholeAnswer,
                            "it asks for its user's share alone"),
                    entry);
        }
        if (!entry.wasLetThrough()) {
            return;
        }
        if (!entry.probe && entry.errorCode != ErrorCode.COMMAND_NOT_FOUND.number()) {
            touch(entry, who);
        }
        Entry quickest = slowest.peek();
        if (!entry.needed.isEmpty()
                && (slowest.size() < SLOWEST || quickest == null || entry.durationMicros > quickest.durationMicros)) {
            slowest.add(entry);
            if (slowest.size() > SLOWEST) {
                slowest.remove();
            }
        }
    }

    private static Refusal refusal(Entry entry, String who) {
        String outcome = entry.wasDenied() ? "refused" : "would be refused";
        if (entry.probe || entry.errorCode == ErrorCode.COMMAND_NOT_FOUND.number()) {
            String why = entry.probe
                    ? "this is a tool's probe, and the tool works without it"
                    : "the backend has no such command";
            return new Refusal(who, entry.appName, entry.command, outcome, List.of(), why);
        }
        // The reason is shown only where no grant is missing. Cursor ids in it would make every row unique.
        String reason = entry.missing.isEmpty()
                ? entry.reason.replaceFirst("^not authorized on .*?: ", "").replaceAll("id -?\\d+ ", "")
                : "";
        return new Refusal(
                who,
                entry.appName,
                entry.command,
                outcome,
                entry.missing.stream().limit(10).map(Summary::bounded).toList(),
                reason);
    }

    private void touch(Entry entry, String who) {
        Touch previous = null;
        Tally.Count count = null;
        for (CollectionFilter.Access access : filter.accesses(entry)) {
            Resource resource =
                    bounded(new Need(access.action(), access.resource())).resource();
            Touch touch = new Touch(who, entry.appName, resource, CommandError.excerpt(access.way()));
            if (count == null || !touch.equals(previous)) {
                count = touches.add(touch, entry);
            }
            previous = touch;
            count.actions = count.actions.contains(access.action())
                    ? count.actions
                    : count.actions.union(ActionSet.of(access.action()));
        }
    }

    /** No server takes a name this long, but a client can send one. */
    private static Need bounded(Need need) {
        String name = need.resource().collection();
        return name.length() <= 255
                ? need
                : new Need(need.action(), Resource.of(need.resource().db(), CommandError.excerpt(name)));
    }
}
