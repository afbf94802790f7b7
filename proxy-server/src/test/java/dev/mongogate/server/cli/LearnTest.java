package dev.mongogate.server.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Network;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.policy.PolicyReader;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import java.util.zip.GZIPOutputStream;
import org.bson.BsonDocument;
import org.bson.json.JsonMode;
import org.bson.json.JsonWriterSettings;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LearnTest {
    @TempDir
    Path folder;

    private String log;

    /** The first format of the log, as the gate wrote it. */
    @BeforeEach
    void readSample() throws IOException {
        log = Files.readString(Path.of("src/test/resources/audit-1.jsonl"));
    }

    @Test
    void grantsWhatSucceededAndNoMore() throws IOException {
        String learned = learn(log.getBytes(UTF_8)).out();
        Accounts accounts = Accounts.of(PolicyReader.parse(folder, learned, Map.of()), StoredAccounts.EMPTY);
        assertThat(privileges(accounts, "127.0.0.2"))
                .containsExactly("find, insert on shop.orders", "dropCollection on shop.scratch");
        // This client calls itself root, and names a collection with YAML in it.
        assertThat(privileges(accounts, "127.0.0.3")).containsExactly("find on hr.*", "find on hr.x\"]}\n- <b>");
        assertThat(accounts.identity(new Name("root", "trusted"))
                        .rights()
                        .index()
                        .holds(Action.FIND, Resource.of("hr", "other")))
                .as("a collection named * is no wildcard")
                .isFalse();
        assertThat(accounts.policy().trustedUser(Network.parse("127.0.0.4").address()))
                .as("a shell that only probed")
                .isNull();
        assertThat(accounts.identity(new Name("ann", "shop")).rights().privileges())
                .map(Privilege::toString)
                .containsExactly("find on shop.orders");
        assertThat(accounts.policy().roles()).containsKey(new Name("till", "admin"));
        assertThat(learned).contains("# DANGEROUS: destroys data wholesale");
    }

    @ParameterizedTest
    @CsvSource({
        "--include-refused, actions: [remove]",
        "--include-failed, collection: absent",
        "--include-probes, getLog"
    })
    void grantsTheRestOnlyWhenAsked(String option, String grant) throws IOException {
        assertThat(learn(log.getBytes(UTF_8)).out()).doesNotContain(grant);
        assertThat(Run.of("learn", option, folder.resolve("log")).out().replace("find, ", ""))
                .contains(grant);
    }

    @Test
    void givesTheSameForAnyEncodingAndOrder() throws IOException {
        String expected = learn(log.getBytes(UTF_8)).out();
        List<String> reversed = new ArrayList<>(log.lines().toList());
        Collections.reverse(reversed);
        for (byte[] form : List.of(
                ("\uFEFF" + log.replace("\n", "\r\n")).getBytes(UTF_8),
                log.getBytes(StandardCharsets.UTF_16),
                gzip(log),
                String.join("\n", reversed).getBytes(UTF_8))) {
            assertThat(learn(form)).isEqualTo(new Run(0, expected, ""));
        }
    }

    @Test
    void givesTheSameAsOtherToolsPassALogOn() throws IOException {
        String expected = learn(log.getBytes(UTF_8)).out();
        JsonWriterSettings pretty = JsonWriterSettings.builder()
                .indent(true)
                .outputMode(JsonMode.EXTENDED)
                .int32Converter((n, out) -> out.writeNumber("" + n))
                .build();
        for (String form : List.of(
                log.replace("+00:00", "+0000"),
                log.replace("+00:00", "Z"),
                log.replace("\n", ",\n"),
                log.replaceAll("(?m)^", "mongogate-1  | "),
                log.replaceAll("(?m)^", "\u001b[36mconfig_mongogate_1  |\u001b[0m 2026-12-21T10:44:59.703000000Z "),
                log.replaceAll("(?m)^", "[pod/mongo-0/mongogate] "),
                log.replaceAll("(?m)^", "Dec 21 10:44:59 db1 mongogate[812]: "),
                log.lines().collect(Collectors.joining(",", "[", "]")),
                log.lines().collect(Collectors.joining(",\r\n", "\uFEFF[\r\n", "\r\n]\r\n")),
                log.lines().map(line -> BsonDocument.parse(line).toJson(pretty)).collect(Collectors.joining("\n")))) {
            assertThat(learn(form.getBytes(UTF_8))).as(form.substring(0, 80)).isEqualTo(new Run(0, expected, ""));
        }
    }

    @Test
    void aRecordThatAnotherLogQuotesIsNoRecord() throws IOException {
        assertThat(learn(log.replaceAll("(?m)^", "mongod-1  | bad name: ").getBytes(UTF_8))
                        .err())
                .contains("not an access log");
    }

    @Test
    void aCommandWithoutAVerdictIsCountedAndNotPassedOver() throws IOException {
        assertThat(learn(log.replaceFirst("\"verdict\"", "\"other\"").getBytes(UTF_8))
                        .err())
                .startsWith("warning: skipped 1 line");
    }

    @Test
    void anArrayThatIsCutShortIsCountedAndOneThatIsBrokenIsRefused() throws IOException {
        String array = log.lines().collect(Collectors.joining(",\n", "[", ",\n"));

        assertThat(learn((array + "{\"atype\": \"au").getBytes(UTF_8))).satisfies(run -> {
            assertThat(run.out()).contains("collection: orders");
            assertThat(run.err()).startsWith("warning: skipped 1 line");
        });
        assertThat(learn(("[{\"a\": oops},\n" + array.substring(1)).getBytes(UTF_8))
                        .err())
                .contains("log:1: not valid JSON");
    }

    @Test
    void readsStandardInput() throws IOException {
        InputStream before = System.in;
        try {
            System.setIn(new ByteArrayInputStream(gzip(log)));
            assertThat(Run.of("learn", "-")).isEqualTo(learn(log.getBytes(UTF_8)));
        } finally {
            System.setIn(before);
        }
    }

    @ParameterizedTest(name = "{0} takes {1}")
    @CsvSource(delimiter = '|', textBlock = """
        --since=2026-03-02                             | b c
        --until=2026-03-02                             | a
        --since=2026-03-02 00:00:01                    | c
        --until=2026-03-02T01:00:01+0100               | a b
        --until=1s                                     | a b
        --since=1h                                     | c
        """)
    void takesOnlyTheTimeAskedFor(String option, String collections) throws IOException {
        Traffic traffic = new Traffic();
        traffic.at(Instant.parse("2026-03-01T23:59:59Z")).from("10.0.0.1", "").needs("find", "find x.a");
        traffic.at(Instant.parse("2026-03-02T00:00:00Z")).from("10.0.0.1", "").needs("find", "find x.b");
        traffic.at(Instant.parse("2200-01-01T00:00:00Z")).from("10.0.0.1", "").needs("find", "find x.c");

        assertThat(Pattern.compile("collection: (\\w)")
                        .matcher(Run.of("learn", option, traffic.save(folder)).out())
                        .results()
                        .map(found -> found.group(1)))
                .containsExactly(collections.split(" "));
    }

    @Test
    void aTimeThatIsNoneOrThatLeavesNothingIsNamed() {
        String sample = "src/test/resources/audit-1.jsonl";

        assertThat(Run.of("learn", "--since", "01/02/2026", sample).err())
                .contains("--since: \"01/02/2026\" is not a time");
        assertThat(Run.of("learn", "--since", "2026-02-30", sample).status()).isEqualTo(2);
        assertThat(Run.of("learn", "--until", "2001-01-01", sample).err()).contains("lies between --since and --until");
    }

    @Test
    void warnsOfALogThatWasFilteredOrHasAGap() throws IOException {
        Traffic traffic = new Traffic();
        traffic.from("10.0.0.1", "").with("filtered: true").needs("find", "find x.a");
        traffic.with("atype: 'auditGap', param: {lostRecords: 0, uncounted: true}")
                .needs("");

        assertThat(Run.of("learn", traffic.save(folder)).err())
                .contains("the log was filtered", "did not end cleanly 1 time");
    }

    @Test
    void theReportOpensWithApplicationsAndOffersNoGrantForAProbe() throws IOException {
        Traffic traffic = new Traffic().from("10.0.0.1", "mongodump");
        traffic.with("probe: true").needs("atlasVersion", "anyAction anyResource");
        traffic.needs("find", "find shop.orders");
        traffic.trustedAs("dump").lists("listDatabases", "listDatabases cluster");
        Path page = folder.resolve("report.html");
        Run.of("report", traffic.save(folder), "--out", page);

        assertThat(page)
                .content()
                .doesNotContain("anyAction")
                .containsSubsequence(
                        "<h2>Applications",
                        ">mongodump<",
                        ">shop<",
                        "<h2>Traffic",
                        "would be narrowed",
                        "actions: [listDatabases]");
        assertThat(page).content().contains("the tool works without it");
    }

    @Test
    void skipsAndCountsWhatIsCutShort() throws IOException {
        String expected = learn(log.getBytes(UTF_8)).out();
        byte[] zipped = gzip(log + log);
        for (byte[] form : List.of(
                (log + log.substring(0, 90)).getBytes(UTF_8),
                Arrays.copyOf(zipped, zipped.length - 12),
                ("x".repeat(20_000_000) + "\n" + log).getBytes(UTF_8))) {
            Run run = learn(form);
            assertThat(run.out().replaceAll("\\d+ commands", "")).isEqualTo(expected.replaceAll("\\d+ commands", ""));
            assertThat(run.err()).startsWith("warning: skipped 1 line cut short");
        }
        assertThat(learn("not a log\n".getBytes(UTF_8)).status()).isEqualTo(2);
    }

    @Test
    void aNameInAnotherEncodingIsSkippedAndNotMisread() throws IOException {
        Run run = learn(log.replace("orders", "größe").getBytes(StandardCharsets.ISO_8859_1));
        assertThat(run.out()).doesNotContain("collection: gr", "collection: \"gr");
        assertThat(run.err()).startsWith("warning: skipped");
        assertThat(learn(log.replace("orders", "größe").getBytes(UTF_8)).out()).contains("größe");
    }

    @Test
    void anEmptyLogGivesAWarning() throws IOException {
        assertThat(learn(new byte[0]).err()).contains("the log has no records");
    }

    @Test
    void carriageReturnsAloneEndLines() throws IOException {
        assertThat(learn(log.replace('\n', '\r').getBytes(UTF_8)).out())
                .isEqualTo(learn(log.getBytes(UTF_8)).out());
    }

    @Test
    void withAPolicyShowsWhatWouldBeRefusedAndWhatWasNeverUsed() throws IOException {
        Path policy = Files.writeString(folder.resolve("p.yaml"), """
                roles: [{role: till, db: shop, privileges: [{resource: {db: shop, collection: ""}, actions: [find, remove, dropCollection]}]}]
                users: [{user: till, db: shop, roles: [till]}, {user: idle, db: shop, roles: [dbAdmin]}]
                trust: [{network: 127.0.0.2, user: till, db: shop}]
                """);
        assertThat(Run.of("learn", "--policy", policy, "src/test/resources/audit-1.jsonl")
                        .out())
                .containsSubsequence(
                        "Would be refused:",
                        "ann@shop: everything",
                        "127.0.0.2: insert on shop.orders (1 times, by insert)",
                        "127.0.0.3: everything",
                        "Never used:",
                        "user idle@shop sent nothing",
                        "built-in role dbAdmin@shop: all of it",
                        "role till@shop: remove on shop.*");
    }

    @ParameterizedTest
    @CsvSource({"user, 127.0.0.0/8, 0", "user, 10.0.0.0/8, 1", "role, 10.0.0.0/8, 1"})
    void aClientOutsideItsRestrictionsWouldBeRefused(String holder, String network, int status) throws IOException {
        String restriction = "[{clientSource: [" + network + "], serverAddress: [127.0.0.1]}]";
        Path policy = Files.writeString(folder.resolve("p.yaml"), """
                roles: [{role: clerk, db: shop, roles: [read], authenticationRestrictions: %s}]
                users: [{user: ann, db: shop, password: pw, roles: [clerk], authenticationRestrictions: %s}]
                """.formatted(
                        holder.equals("role") ? restriction : "[]", holder.equals("user") ? restriction : "[]"));
        Path anns = Files.write(
                folder.resolve("log"),
                log.lines().filter(line -> line.contains("\"ann\"")).toList());

        Run run = Run.of("learn", "--policy", policy, "--fail-on-refusal", anns);
        assertThat(run.status()).isEqualTo(status);
        assertThat(run.out())
                .startsWith(
                        "Would be refused:\n  " + (status == 0 ? "nothing" : "ann@shop: everything from 127.0.0.1"));
    }

    @Test
    void theReportCountsAndEscapes() throws IOException {
        Path page = folder.resolve("report.html");
        Path file = Files.writeString(folder.resolve("log"), log);
        assertThat(Run.of("report", file, "--out", page).status()).isZero();
        assertThat(page)
                .content()
                .contains(
                        "&lt;b&gt;",
                        "<b>1</b>failed logins",
                        "<b>1</b>refused",
                        "{resource: {db: shop, collection: orders}, actions: [remove]}");
        assertThat(Run.of("report", file, "--out", file).err()).contains("would overwrite the log");
    }

    private Run learn(byte[] content) throws IOException {
        return Run.of("learn", Files.write(folder.resolve("log"), content));
    }

    private static Stream<String> privileges(Accounts accounts, String address) {
        return accounts
                .identity(accounts.policy().trustedUser(Network.parse(address).address()))
                .rights()
                .privileges()
                .stream()
                .map(Privilege::toString);
    }

    private static byte[] gzip(String text) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (OutputStream out = new GZIPOutputStream(bytes)) {
            out.write(text.getBytes(UTF_8));
        }
        return bytes.toByteArray();
    }
}
