package dev.mongogate.server.history;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.server.audit.AuditLog;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.UUID;
import java.util.function.Supplier;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/**
 * Writes {@code accountState} records, from which {@link AccountTimeline} can tell who held what at any time. A run begins with
 * the whole state and goes on with its changes. The whole is written again in each file, so that retention never takes the last.
 */
public final class AccountHistory {
    public static final String TYPE = "accountState";

    /** For a log that is never rotated, such as standard output. */
    private static final Duration REPEAT_AFTER = Duration.ofDays(1);

    private final AuditLog log;
    private final Clock clock;
    private final String run = UUID.randomUUID().toString().substring(0, 8);
    private final Map<String, Map<String, Set<String>>> views = new HashMap<>();
    private @Nullable Inputs state;
    private long number;
    private Instant since = Instant.EPOCH;

    // The last whole state.
    private Instant writtenAt = Instant.EPOCH;
    private long file;
    private long clientBytes;
    private long size;

    /** What decides who may do what, apart from the views. */
    public record Inputs(Accounts accounts, @Nullable Release server, boolean observing) {}

    public AccountHistory(AuditLog log, Clock clock) {
        this.log = log;
        this.clock = clock;
    }

    /** Records what differs from the last call. It takes a supplier, so that two callers cannot record out of order. */
    public synchronized void update(Supplier<Inputs> inputs) {
        Inputs before = state;
        Inputs now = inputs.get();
        if (log.level() == AuditLog.Level.OFF || now.equals(before)) {
            return;
        }
        state = now;
        if (before == null) {
            since = clock.instant();
            writeWhole(now);
            return;
        }
        Parts change = begin(now, number + 1, clock.instant(), false);
        ChangedAccounts changed = ChangedAccounts.between(before.accounts, now.accounts);
        changed.users().forEach(name -> addUser(change, name, now.accounts));
        changed.roles().forEach(name -> addRole(change, name, now.accounts));
        if (!change.isEmpty() || before.observing != now.observing || !Objects.equals(before.server, now.server)) {
            writeChange(change);
        }
    }

    /** Takes all views of a database, each with all that it draws on. */
    public synchronized void noteViews(String db, Map<String, Set<String>> found) {
        Map<String, Set<String>> before = views.getOrDefault(db, Map.of());
        if (found.equals(before)) {
            return;
        }
        views.put(db, found);
        if (state != null) {
            Parts change = begin(state, number + 1, clock.instant(), false);
            Set<String> names = new TreeSet<>(before.keySet());
            names.addAll(found.keySet());
            names.removeIf(name -> Objects.equals(before.get(name), found.get(name)));
            names.forEach(name -> addView(change, db, name, found.get(name)));
            writeChange(change);
        }
    }

    /** To be called often. However small the files are, the repeats take no more than a third of them. */
    public synchronized void repeatIfDue() {
        boolean due = log.filesBegun() != file || clock.instant().isAfter(writtenAt.plus(REPEAT_AFTER));
        if (state != null && due && log.clientBytes() - clientBytes >= 2 * size) {
            writeWhole(state);
        }
    }

    private void writeChange(Parts change) {
        List<BsonDocument> parts = change.finish();
        number++;
        since = Instant.parse(Documents.string(parts.get(0), "since"));
        log.ownEvents(TYPE, parts);
    }

    private void writeWhole(Inputs now) {
        Parts whole = begin(now, number, since, true);
        now.accounts.unlockedUsers().forEach(user -> whole.add("users", AccountFormat.user(user)));
        new TreeSet<>(now.accounts.roles().custom().keySet()).forEach(name -> addRole(whole, name, now.accounts));
        views.forEach((db, all) -> all.forEach((name, sources) -> addView(whole, db, name, sources)));
        log.ownEvents(TYPE, whole.finish());
        writtenAt = clock.instant();
        file = log.filesBegun();
        clientBytes = log.clientBytes();
        size = whole.size();
    }

    private Parts begin(Inputs now, long stateNumber, Instant from, boolean whole) {
        BsonDocument common = new BsonDocument("run", new BsonString(run))
                .append("number", new BsonInt64(stateNumber))
                .append(
                        "since",
                        new BsonString(Instant.ofEpochMilli(from.toEpochMilli()).toString()))
                .append("whole", BsonBoolean.valueOf(whole))
                .append("mode", new BsonString(GateEvents.mode(now.observing)));
        return new Parts(
                now.server == null ? common : common.append("serverVersion", new BsonString(now.server.toString())));
    }

    private static void addUser(Parts parts, Name name, Accounts accounts) {
        // A locked user can do no more than one who is gone.
        User user = accounts.isLocked(name) ? null : accounts.user(name);
        parts.add(
                user == null ? "droppedUsers" : "users", user == null ? name.toBson("user") : AccountFormat.user(user));
    }

    private static void addRole(Parts parts, Name name, Accounts accounts) {
        Role role = accounts.roles().custom().get(name);
        if (role == null) {
            parts.add("droppedRoles", name.toBson("role"));
        } else {
            parts.add(
                    "roles",
                    AccountFormat.role(role, accounts.policy().identity().isGroup(name)));
        }
    }

    private static void addView(Parts parts, String db, String name, @Nullable Set<String> sources) {
        BsonDocument view = new BsonDocument("view", new BsonString(name)).append("db", new BsonString(db));
        if (sources == null) {
            parts.add("droppedViews", view);
        } else {
            parts.add("views", view.append("sources", Documents.strings(new TreeSet<>(sources))));
        }
    }
}
