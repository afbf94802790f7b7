package dev.mongogate.server.analysis;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.text.InputException;
import dev.mongogate.server.history.AccessState;
import dev.mongogate.server.history.AccountTimeline;
import dev.mongogate.server.history.GateEvents;
import java.time.DateTimeException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.bson.BSONException;
import org.bson.json.JsonParseException;
import org.jspecify.annotations.Nullable;

/** Finds from a log alone who could do something at an instant, or at any time in a period. */
public final class PastHolders {
    private final Need need;
    private final Instant from;
    private final Instant to;
    private final Map<Holders.Holder, Span> holders = new LinkedHashMap<>();
    private final List<String> notes = new ArrayList<>();
    private @Nullable Instant firstObserved;
    private @Nullable AccessState last;
    private Instant lastSince = Instant.EPOCH;
    private List<Holders.Holder> current = List.of();

    /** From the first moment of the period at which it could, to the end of the last; null if that is beyond the period. */
    public record Span(Instant from, @Nullable Instant until) {}

    /**
     * Both ends belong to the period.
     *
     * @throws InputException if the log cannot answer
     */
    public PastHolders(LogReader log, Need need, Instant from, Instant to) {
        this.need = need;
        this.from = from;
        this.to = to;
        AccountTimeline timeline = new AccountTimeline(from, to);
        Presence presence = new Presence();
        try {
            log.read(entry -> {
                presence.add(entry);
                if (!entry.state.isEmpty()) {
                    timeline.add(entry.state);
                }
            });
            timeline.replay(this::takeState);
        } catch (AccountTimeline.Incomplete e) {
            throw new InputException(List.of("mongogate: " + e.getMessage()));
        } catch (BSONException | JsonParseException | DateTimeException | CommandError e) {
            throw new InputException(List.of(
                    "mongogate: a record of the accounts is damaged; check the log with verify: " + e.getMessage()));
        }
        takeEnds(to.plusMillis(1));
        presence.conclude();
    }

    public Map<Holders.Holder, Span> holders() {
        return holders;
    }

    /** When the gate first only observed in the period, so that anyone could; or null. */
    public @Nullable Instant firstObserved() {
        return firstObserved;
    }

    public List<String> notes() {
        return notes;
    }

    private void takeState(Instant since, AccessState state) {
        takeEnds(since);
        last = state;
        lastSince = since;
        firstObserved = firstObserved == null && state.observing() ? since : firstObserved;
        take(state, since);
    }

    /** A user or a role that ends changes the answer with no record. */
    private void takeEnds(Instant before) {
        AccessState state = last;
        if (state != null) {
            state.users().stream()
                    .flatMap(user -> Stream.concat(
                            Stream.ofNullable(user.expiry().ofUser()), user.expiry().ofRoles().values().stream()))
                    .filter(end -> end.isAfter(lastSince) && end.isBefore(before))
                    .distinct()
                    .sorted()
                    .forEach(end -> take(state, end));
        }
    }

    private void take(AccessState state, Instant time) {
        current.forEach(holder -> holders.computeIfPresent(holder, (same, span) -> new Span(span.from, time)));
        current = Holders.of(state, need, time);
        current.forEach(holder ->
                holders.compute(holder, (same, span) -> new Span(span == null ? time : span.from, null)));
    }

    /** Whether the log has anything to say of the period. */
    private final class Presence {
        /** The times of the records of the accounts, by their numbers. In one gate's log both rise together. */
        final NavigableMap<Long, Long> times = new TreeMap<>();

        boolean mixed;
        long newest;
        long lastStart;
        long lastStop;
        boolean startedWithin;

        void add(Entry entry) {
            newest = Math.max(newest, entry.millis);
            if (entry.seq > 0 && !entry.state.isEmpty()) {
                Map.Entry<Long, Long> below = times.floorEntry(entry.seq);
                Map.Entry<Long, Long> above = times.ceilingEntry(entry.seq);
                mixed |= (below != null && below.getValue() > entry.millis)
                        || (above != null && above.getValue() < entry.millis);
                times.put(entry.seq, entry.millis);
            }
            boolean earlier = entry.millis <= from.toEpochMilli();
            if (entry.type.equals(GateEvents.STARTUP)) {
                lastStart = earlier ? Math.max(lastStart, entry.millis) : lastStart;
                startedWithin |= !earlier && entry.millis <= to.toEpochMilli();
            } else if (entry.type.equals(GateEvents.SHUTDOWN) && earlier) {
                lastStop = Math.max(lastStop, entry.millis);
            }
        }

        void conclude() {
            if (mixed) {
                notes.add("these may be the logs of several gates, since their numbers and times disagree; "
                        + "the answer would then lack people, so ask of each gate's log by itself");
            }
            if (lastStop > lastStart && !startedWithin) {
                notes.add("the gate had stopped at " + Instant.ofEpochMilli(lastStop) + "; this is what held then");
            } else if (newest < to.toEpochMilli()) {
                notes.add("the log ends at " + Instant.ofEpochMilli(newest) + ", and shows no later change");
            }
        }
    }
}
