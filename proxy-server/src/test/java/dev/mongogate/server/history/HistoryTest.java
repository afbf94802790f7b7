package dev.mongogate.server.history;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.mongodb.connection.ClusterConnectionMode;
import com.mongodb.connection.ClusterDescription;
import com.mongodb.connection.ClusterType;
import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.server.analysis.Holders;
import dev.mongogate.server.analysis.LogReader;
import dev.mongogate.server.analysis.PastHolders;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.audit.RotatingFile;
import dev.mongogate.server.audit.RunMarker;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.backend.ViewCatalog;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The log alone must give the answers that the accounts gave at the time. */
class HistoryTest {
    private static final Instant START = Instant.parse("2030-01-01T00:00:00Z");
    private static final Need NEED = new Need(Action.FIND, Resource.of("hr", "salaries"));
    private static final List<String> GRANTS = List.of(
            "privileges: [{resource: {db: hr, collection: salaries}, actions: [find]}]",
            "privileges: [{resource: {db: hr, collection: pay}, actions: [find]}]",
            "privileges: [{resource: {dbPattern: 'h*', collectionPattern: 'sal*'}, actions: [find, changeStream]}]",
            "privileges: [{resource: {db: hr, collection: ''}, actions: [find], rows: {n: {$gt: 5}}, hide: [a]}]",
            "privileges: [{resource: {db: hr, collection: ''}, actions: [grantRole]}]",
            "deny: [{resource: {db: hr, collection: salaries}, actions: [find]}]",
            "roles: [{role: read, db: local}]",
            "roles: [backup]",
            "roles: []");

    @TempDir
    Path folder;

    private Instant now = START;
    private final Clock clock = new Clock() {
        @Override
        public Instant instant() {
            return now;
        }

        @Override
        public ZoneId getZone() {
            throw new UnsupportedOperationException();
        }

        @Override
        public Clock withZone(ZoneId zone) {
            throw new UnsupportedOperationException();
        }
    };

    @ParameterizedTest(name = "seed {0}")
    @ValueSource(longs = {1, 2, 3, 4, 5, 6, 7, 8})
    void anyMomentAndAnyPeriodHaveTheAnswerOfTheirTime(long seed) throws IOException {
        Random random = new Random(seed);
        TreeMap<Instant, AccessState> truth = new TreeMap<>();
        for (int run = 0; run < 3; run++) {
            try (AuditLog log = open()) {
                AccountHistory history = new AccountHistory(log, clock);
                Map<Resource, Set<String>> views = new HashMap<>();
                for (int step = 0; step < 6; step++, now = now.plusSeconds(30)) {
                    Accounts accounts = accounts(randomPolicy(random));
                    history.update(() -> new AccountHistory.Inputs(accounts, Release.V8_0, false));
                    truth.put(now, AccessState.of(accounts, Map.copyOf(views)));
                    now = now.plusSeconds(30);
                    if (random.nextBoolean()) {
                        Set<String> sources = Set.of(random.nextBoolean() ? "salaries" : "other");
                        views.put(Resource.of("hr", "pay"), sources);
                        history.noteViews("hr", Map.of("pay", sources));
                    }
                    truth.put(now, AccessState.of(accounts, Map.copyOf(views)));
                }
            }
        }
        List<String> lines = new ArrayList<>(Files.readAllLines(file()));
        Collections.shuffle(lines, random);
        Files.write(file(), lines);

        for (int question = 0; question < 12; question++) {
            int first = random.nextInt(18 * 60);
            int last = first + (random.nextBoolean() ? 0 : random.nextInt(300));
            Set<String> expected = new TreeSet<>();
            IntStream.rangeClosed(first, last)
                    .filter(second -> second == first || second % 30 == 0)
                    .mapToObj(START::plusSeconds)
                    .forEach(time -> expected.addAll(
                            ways(Holders.of(truth.floorEntry(time).getValue(), NEED, time))));

            assertThat(ways(ask(START.plusSeconds(first), START.plusSeconds(last))))
                    .as("from %d s to %d s", first, last)
                    .isEqualTo(expected);
        }
    }

    @Test
    void aLogThatCannotAnswerSaysSo() throws IOException {
        try (AuditLog log = open()) {
            AccountHistory history = new AccountHistory(log, clock);
            for (String roles : List.of("", "root", "", "backup")) {
                Accounts accounts = accounts("users: [{user: ann, db: admin, roles: [" + roles + "]}]");
                history.update(() -> new AccountHistory.Inputs(accounts, Release.V8_0, false));
                now = now.plusSeconds(60);
            }
        }
        assertThatThrownBy(() -> ask(START.minusSeconds(1), now)).hasMessageContaining("its first is of " + START);

        List<String> lines = new ArrayList<>(Files.readAllLines(file()));
        lines.removeIf(line -> line.contains("\"root\""));
        Files.write(file(), lines);

        assertThatThrownBy(() -> ask(START, now)).hasMessageContaining("the log lacks a record of the accounts");
    }

    @Test
    void theLogsOfTwoGatesAreNotReadAsOneInSilence() throws IOException {
        try (AuditLog log = open()) {
            new AccountHistory(log, clock).update(() -> new AccountHistory.Inputs(accounts("users: []"), null, false));
        }
        Path other = Files.writeString(
                folder.resolve("other.jsonl"), Files.readString(file()).replaceFirst("(date\":\")\\d{4}", "$12001"));

        for (List<Path> files : List.of(List.of(file()), List.of(file(), other))) {
            LogReader log = LogReader.forAccounts(files, new PrintWriter(Writer.nullWriter()), false);
            assertThat(new PastHolders(log, NEED, START, START).notes())
                    .filteredOn(note -> note.contains("several gates"))
                    .hasSize(files.size() - 1);
        }
    }

    @Test
    void aViewThatWasReadAndDroppedAtOnceIsInTheHistory() throws IOException {
        Accounts accounts = accounts("{roles: [{role: r, db: admin, %s}], users: [{user: ann, db: admin, roles: [r]}]}"
                .formatted(GRANTS.get(1)));
        Topology none =
                new Topology(new ClusterDescription(ClusterConnectionMode.MULTIPLE, ClusterType.UNKNOWN, List.of()));
        try (AuditLog log = open()) {
            AccountHistory history = new AccountHistory(log, clock);
            history.update(() -> new AccountHistory.Inputs(accounts, Release.V8_0, false));
            ViewWatch watch = new ViewWatch(history, () -> none, (member, work) -> {}, () -> false, () -> 0);
            now = now.plusSeconds(1);
            watch.noteRead("hr", new ViewCatalog(List.of(BsonDocument.parse("{_id: 'hr.pay', viewOn: 'salaries'}"))));
            watch.noteRead("hr", ViewCatalog.EMPTY);
            watch.poll();
        }

        assertThat(ask(START, now)).map(Holders.Holder::way).containsExactly("through the view hr.pay");
        assertThat(ask(now, now)).isEmpty();
    }

    @Test
    void manyAccountsAreSpreadOverShortLinesWithoutTheirSecrets() throws IOException {
        Accounts accounts = accounts(IntStream.range(0, 500)
                .mapToObj(i ->
                        "{user: u" + i + ", db: hr, password: hunter2, customData: {mail: private}, roles: [read]}")
                .collect(Collectors.joining(",", "users: [", "]")));
        try (AuditLog log = open()) {
            new AccountHistory(log, clock).update(() -> new AccountHistory.Inputs(accounts, null, false));
        }

        assertThat(Files.readAllLines(file())).hasSizeGreaterThan(4).allMatch(line -> line.length() < 8000);
        assertThat(file()).content().doesNotContain("hunter2", "private", "storedKey");
        assertThat(ask(START, START)).filteredOn(holder -> holder.way() == null).hasSize(500);
    }

    private static String randomPolicy(Random random) {
        String roles = IntStream.range(0, 4)
                .mapToObj(i -> "{role: r%d, db: admin, %s}".formatted(i, GRANTS.get(random.nextInt(GRANTS.size()))))
                .collect(Collectors.joining(","));
        String users = IntStream.range(0, 5)
                .filter(i -> random.nextInt(4) > 0)
                .mapToObj(i -> "{user: u%d, db: admin, roles: [r%d, {role: r%d, db: admin, until: %s}]}"
                        .formatted(
                                i, random.nextInt(4), random.nextInt(4), START.plusSeconds(30L * random.nextInt(36))))
                .collect(Collectors.joining(","));
        return "{roles: [" + roles + "], users: [" + users + "]}";
    }

    private static Accounts accounts(String policy) {
        return Accounts.of(PolicyReader.parse(Path.of("p"), policy, null), StoredAccounts.EMPTY)
                .with(BuiltinRoles.of(Release.V8_0));
    }

    private static Set<String> ways(Collection<Holders.Holder> holders) {
        return holders.stream()
                .map(each -> each.name() + " " + each.way() + " " + each.chain() + " " + each.isSpare())
                .collect(Collectors.toCollection(TreeSet::new));
    }

    private Set<Holders.Holder> ask(Instant from, Instant to) {
        LogReader log = LogReader.forAccounts(List.of(file()), new PrintWriter(Writer.nullWriter()), false);
        return new PastHolders(log, NEED, from, to).holders().keySet();
    }

    private AuditLog open() throws IOException {
        return new AuditLog(AuditLog.Level.ALL, null, new RotatingFile(file(), 1 << 24), false, RunMarker.NONE);
    }

    private Path file() {
        return folder.resolve("audit.jsonl");
    }
}
