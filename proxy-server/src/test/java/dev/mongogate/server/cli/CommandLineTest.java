package dev.mongogate.server.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.auth.ScramClient;
import dev.mongogate.core.auth.ScramServer;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.ScramKeys;
import dev.mongogate.core.model.User;
import dev.mongogate.core.policy.PolicyReader;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CommandLineTest {

    private static final String SAMPLE = "../config/policy.yaml";

    @TempDir
    Path folder;

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        serve --backnd=mongodb://u:secret@h            | unknown option "--backnd"; did you mean --backend?
        serv                                           | unknown command "serv"; did you mean serve?
        help serv                                      | unknown command "serv"; did you mean serve?
        help mongodb://u:secret@h                      | unknown command "mongodb"
        serve                                          | --backend is required
        serve --backend localhost                      | --backend: it must begin with mongodb://
        serve --backend mongodb://u:se@secret@h        | percent-encode
        serve --backend embedded --listen 27018        | --listen: "27018" is not HOST:PORT
        serve --backend embedded --mode observ         | --mode: unknown value "observ"; did you mean "observe"?
        serve --backend embedded --frame-deadline 5    | is not a time such as
        serve --backend embedded --tls-key k.pem       | --tls-key: it needs --tls-cert
        serve --backend embedded --policy missing.yaml | missing.yaml: no such file
        check missing.yaml                             | missing.yaml: no such file
        can-i --policy ../config/policy.yaml analist@shop shop {} | did you mean "analyst@shop"?
        can-i --policy ../config/policy.yaml analyst@shop shop {find | the command is not a JSON document
        """)
    void wrongUsageGetsOneSentence(String arguments, String message) {
        Run run = Run.of((Object[]) arguments.split(" "));
        assertThat(run.status()).isEqualTo(2);
        assertThat(run.err()).contains(message).hasLineCount(1).doesNotContain("secret");
    }

    @Test
    void canIShowsTheCommandAsItIsSentAndWhoCanTheConditions() {
        String policy = "../config/tenants.yaml";

        assertThat(Run.of("can-i", "--policy", policy, "acme@shop", "shop", "{count: 'orders'}")
                        .out())
                .contains(
                        "yes",
                        "granted by tenant@shop, only the rows",
                        "hiding margin",
                        "sent as {\"count\": \"orders\", \"query\": {\"tenant\"");
        assertThat(Run.of("who-can", "--policy", policy, "find", "shop.orders").out())
                .containsSubsequence("acme@shop", "\"acme\"", "globex@shop", "\"globex\"");
    }

    @Test
    void aBusyPortGetsOneSentence() throws IOException {
        try (ServerSocket taken = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            Run run = Run.of(
                    "serve",
                    "--backend",
                    "embedded",
                    "--state-dir",
                    folder,
                    "--listen",
                    "127.0.0.1:" + taken.getLocalPort());
            assertThat(run.status()).isEqualTo(1);
            assertThat(run.err())
                    .startsWith("mongogate: cannot listen on 127.0.0.1:" + taken.getLocalPort())
                    .hasLineCount(1);
        }
    }

    @Test
    void checkPassesTheSampleAndFailsAMistake() throws IOException {
        assertThat(Run.of("check", SAMPLE).status()).isZero();
        assertThat(Run.of("check", "--strict", SAMPLE).status()).isEqualTo(1);
        Run run = Run.of("check", Files.writeString(folder.resolve("p.yaml"), "\nrolse: []"));
        assertThat(run.status()).isEqualTo(1);
        assertThat(run.err()).contains("p.yaml:2: unknown key \"rolse\"; did you mean \"roles\"?");
    }

    @Test
    void canINamesTheGrantingChainAndWhatIsMissing() {
        Run run =
                Run.of("can-i", "--policy", SAMPLE, "checkout@shop", "shop", "{findAndModify: 'orders', remove: true}");
        assertThat(run.status()).isEqualTo(1);
        assertThat(run.out())
                .contains(
                        "find on shop.orders: granted by orderTaker@shop -> orderReader@shop",
                        "remove on shop.orders: missing");
        Run json = Run.of("can-i", "--json", "--policy", SAMPLE, "analyst@shop", "shop", "{find: 'orders'}");
        assertThat(json.status()).isZero();
        assertThat(BsonDocument.parse(json.out())).isEqualTo(BsonDocument.parse("""
                {allowed: true, missing: [],
                 granted: [{action: 'find', resource: {db: 'shop', collection: 'orders'}, via: [{role: 'orderReader', db: 'shop'}]}]}"""));
    }

    @Test
    void whoCanListsEachHoldersChain() {
        assertThat(Run.of("who-can", "--policy", SAMPLE, "find", "shop.orders")
                        .out()
                        .lines())
                .containsExactly(
                        "analyst@shop: orderReader@shop",
                        "checkout@shop: orderTaker@shop -> orderReader@shop",
                        "owner@shop: dbOwner@shop");
        assertThat(Run.of("who-can", "--policy", SAMPLE, "shutdown", "cluster").status())
                .isEqualTo(1);
    }

    @Test
    void whoCanNamesThoseWhoGetThereByAnotherWay() throws IOException {
        Path policy = Files.writeString(folder.resolve("ways.yaml"), """
                roles:
                  - {role: wary, db: admin, deny: [{resource: {db: hr, collection: pay}, actions: [find]}]}
                  - {role: helpdesk, db: hr, privileges: [{resource: {db: hr, collection: ""}, actions: [changePassword]}]}
                  - {role: views, db: hr, privileges: [{resource: {db: hr, collection: system.views}, actions: [insert]}]}
                users:
                  - {user: viewer, db: hr, roles: [views]}
                  - {user: clerk, db: hr, roles: [read]}
                  - {user: denied, db: admin, roles: [wary, {role: read, db: local}]}
                  - {user: granter, db: hr, roles: [userAdmin]}
                  - {user: helper, db: hr, roles: [helpdesk]}
                  - {user: keys, db: ops, roles: [userAdmin]}
                  - {user: logs, db: ops, roles: [{role: read, db: local}]}
                  - {user: other, db: shop, roles: [dbOwner]}
                  - {user: tailer, db: admin, roles: [{role: read, db: local}]}
                """);
        List<String> expected = List.of(
                "clerk@hr: read@hr",
                "granter@hr, by granting roles on hr: userAdmin@hr",
                "helper@hr, by changing the password of clerk@hr: helpdesk@hr",
                "keys@ops, by changing the password of logs@ops: userAdmin@ops",
                "logs@ops, through the oplog, local.oplog.rs: read@local",
                "tailer@admin, through the oplog, local.oplog.rs: read@local",
                "viewer@hr, by writing hr.system.views, before MongoDB 5.0: views@hr");

        assertThat(Run.of("who-can", "--policy", policy, "find", "hr.pay").out().lines())
                .isEqualTo(expected);
        assertThat(Run.of("who-can", "--policy", policy, "--every-way", "find", "hr.pay")
                        .out()
                        .lines())
                .containsAll(expected)
                .contains("clerk@hr, through a change stream: read@hr");
        assertThat(Run.of("who-can", "--policy", policy, "--json", "remove", "hr.pay")
                        .out())
                .contains("\"users\": [], \"otherWays\": [{\"user\": \"granter\"")
                .doesNotContain("tailer", "keys", "viewer");
        assertThat(Run.of("who-can", "--at", "1d", "find", "hr.pay").err()).contains("--at and --log go together");
    }

    @Test
    void whoCanReadsAStateFolder() throws IOException {
        Files.copy(Path.of("../proxy-core/src/test/resources/format-1.journal"), folder.resolve("accounts.journal"));
        assertThat(BsonDocument.parse(Run.of("who-can", "--json", "--state-dir", folder, "find", "shop.orders")
                                .out())
                        .get("users"))
                .isEqualTo(BsonArray.parse("[{user: 'ann', db: 'shop', via: [{role: 'clerk', db: 'shop'}]},"
                        + " {user: 'boss', db: 'admin', via: [{role: 'root', db: 'admin'}]}]"));
    }

    @Test
    void passwdPrintsCredentialsThatAPolicyTakes() {
        InputStream real = System.in;
        System.setIn(new ByteArrayInputStream("pä ss\r\n".getBytes(UTF_8)));
        String printed = Run.of("passwd", "ann").out();
        System.setIn(real);
        User ann = PolicyReader.parse(folder, "user: ann\ndb: shop\n" + printed, null)
                .users()
                .get(new Name("ann", "shop"));
        for (Mechanism mechanism : Mechanism.values()) {
            ScramKeys keys = ann.credentials().keys(mechanism);
            ScramClient client = new ScramClient(mechanism, "ann", "pä ss");
            ScramServer server = new ScramServer(mechanism, client.first());
            assertThat(server.verify(keys, client.prove(server.challenge(keys))))
                    .startsWith("v=");
        }
    }

    @Test
    void helpSaysWhatTheFlagDoes() {
        assertThat(Run.of("help")).isEqualTo(Run.of("--help"));
        for (String command : Main.commandLine().getSubcommands().keySet()) {
            Run run = Run.of("help", command);
            assertThat(run).isEqualTo(Run.of(command, "--help"));
            assertThat(run.out()).startsWith("Usage: mongogate " + command);
        }
    }

    @Test
    void completionKnowsTheSettings() {
        assertThat(Run.of("completion").out()).contains("--audit-log", "can-i", "observe");
    }

    @Test
    void aServerVersionBringsItsRulesAndItsRoles() throws IOException {
        Path policy = Files.writeString(
                folder.resolve("p.yaml"),
                "users: [{user: a, db: admin, roles: [clusterMonitor, {role: dbOwner, db: shop}]}]");
        String applyOps = "{applyOps: [{op: 'd', ns: 'shop.a', o: {}}]}";
        assertThat(Run.of("can-i", "--policy", policy, "a@admin", "shop", applyOps)
                        .status())
                .isZero();
        assertThat(Run.of("can-i", "--policy", policy, "--server-version", "8.0.4", "a@admin", "shop", applyOps)
                        .out())
                .contains("applyOps on cluster: missing");
        assertThat(Stream.of("5.0", "6.0", "eight")
                        .map(version -> Run.of(
                                        "who-can",
                                        "--policy",
                                        policy,
                                        "--server-version",
                                        version,
                                        "collStats",
                                        "config.system.sessions")
                                .status()))
                .containsExactly(1, 0, 2);
    }
}
