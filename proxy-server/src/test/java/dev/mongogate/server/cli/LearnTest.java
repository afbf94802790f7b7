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
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import java.util.zip.GZIPOutputStream;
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
