package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.mongodb.ConnectionString;
import com.mongodb.MongoClientSettings;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.unboundid.ldap.sdk.LDAPConnection;
import com.unboundid.ldap.sdk.Modification;
import com.unboundid.ldap.sdk.ModificationType;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.List;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.Document;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Logins by PLAIN against LDAP. */
class DirectoryIT {
    private static final String FIND = "{find: 'orders'}";
    private static final String ODD_NAME = "o'(x)*, jr+é";
    private static final String BY_NAME = """
            userToDNMapping:
                  - {match: "(.+@example\\\\.com)", ldapQuery: "ou=people,dc=example,dc=com??one?(mail={0})"}
                  - {match: "by:(.+)", ldapQuery: "ou=people,dc=example,dc=com??sub?(uid={0})"}
                  - {match: "(.+)", substitution: "uid={0},ou=people,dc=example,dc=com"}
            """.strip();
    private static final String BY_MEMBER = "queryTemplate: 'ou=groups,dc=example,dc=com??sub?(member={USER})'";

    @RegisterExtension
    final Scene scene = new Scene();

    private Certificate tls;
    private LdapServer ldap;
    private Proxy proxy;

    @BeforeEach
    void start() throws Exception {
        // GnuTLS, which slapd uses, cannot read the JDK's form of an EC key.
        tls = Certificate.make(scene.folder, "ldap", "CN=ldap", "127.0.0.1", "RSA");
        ldap = scene.keep(new LdapServer(scene.folder, tls));
        scene.file("query.txt", LdapServer.QUERY_PASSWORD + "\n");
    }

    @Test
    void groupsGiveRolesThroughNestingAndANameStaysText() throws Exception {
        serve(ldap.url(), BY_MEMBER);
        for (String name : List.of("ann", "ANN", "a@example.com", "by:ann")) {
            Wire wire = loggedIn(name, "ann");
            assertThat(List.of(wire.code("shop", FIND), wire.code("wiki", FIND), wire.code("hr", FIND)))
                    .as(name)
                    .containsExactly(0, 0, 13);
        }
        loggedIn(ODD_NAME, ODD_NAME).must("shop", FIND);
        loggedIn("by:" + ODD_NAME, ODD_NAME).must("shop", FIND);
        assertThat(loggedIn("bo", "bo").roles()).isEmpty();

        Wire wire = connect();
        String right = LdapServer.password("ann");
        for (String name : List.of(
                "by:an*",
                "by:*",
                "by:ann)(uid=ann",
                "a*@example.com",
                "ann,ou=people",
                "\\61nn",
                "{0}",
                "nobody",
                "",
                " ")) {
            assertThat(wire.loginByPassword(name, right)).as(name).isEqualTo(18);
        }
        assertThat(List.of(
                        wire.loginByPassword("ann", ""),
                        wire.loginByPassword("ann", "wrong-secret"),
                        wire.loginByPassword("ann", right + "\0x")))
                .containsOnly(18);
        BsonDocument asAnother = Wire.saslStart("PLAIN", ("bo\0ann\0" + right).getBytes(UTF_8));
        BsonDocument asItself = Wire.saslStart("PLAIN", ("ann\0ann\0" + right).getBytes(UTF_8));
        assertThat(Wire.code(wire.run("$external", asAnother))).isEqualTo(18);
        assertThat(wire.run("admin", asItself).toJson()).contains("authSource=$external");
        assertThat(wire.run(
                        "admin",
                        BsonDocument.parse("{hello: 1}")
                                .append(
                                        "speculativeAuthenticate",
                                        asItself.clone().append("db", new BsonString("$external")))))
                .as("a guess that would go unrecorded")
                .doesNotContainKey("speculativeAuthenticate");
        assertThat(List.of(
                        wire.code("shop", FIND), Wire.code(wire.run("$external", asItself)), wire.code("shop", FIND)))
                .containsExactly(13, 0, 0);

        proxy.stop();
        assertThat(proxy.records() + proxy.output())
                .contains(
                        "\"dn\": \"" + LdapServer.person("ann"),
                        "\"groups\": [\"" + LdapServer.group("analysts"),
                        "the password is empty")
                .doesNotContain("secret", "\"payload\": {");
    }

    @Test
    void groupsMayBeAnAttributeOrLeftOutAndNeverNameABuiltInRole() throws Exception {
        serve(ldap.url(), "queryTemplate: '{USER}?seeAlso?base'");
        assertThat(List.of(
                        loggedIn("bo", "bo").code("shop", FIND),
                        loggedIn("ann", "ann").code("shop", FIND)))
                .containsExactly(0, 13);
        serve(ldap.url(), BY_MEMBER, "nestedGroups: false");
        assertThat(List.of(
                        loggedIn("ann", "ann").code("shop", FIND),
                        loggedIn("ann", "ann").code("wiki", FIND)))
                .containsExactly(0, 13);
        serve(ldap.url(), BY_MEMBER.replace("??", "?cn?"));
        assertThat(List.of(
                        loggedIn("cy", "cy").code("shop", FIND),
                        loggedIn("cy", "cy").roles()))
                .containsExactly(13, List.of());
        serve(ldap.url());
        loggedIn("cy", "cy").must("hr", FIND);
        assertThat(connect().loginByPassword("ann", LdapServer.password("ann")))
                .as("no account")
                .isEqualTo(18);
    }

    @Test
    void limitsAndTheWaitAfterFailuresCountEverySpellingAsOnePerson() throws Exception {
        try (LDAPConnection admin = ldap.admin()) {
            admin.modify(
                    LdapServer.group("root"),
                    new Modification(ModificationType.ADD, "member", LdapServer.person("bo")));
        }
        proxy = scene.proxy("embedded", "--policy", policy(ldap.url(), BY_MEMBER), "--login-backoff", "30m");
        loggedIn("bo", "bo");
        assertThat(connect().loginByPassword("b@example.com", LdapServer.password("bo")))
                .as("connections: 1")
                .isEqualTo(18);

        // One after another: a guess that overtakes another decides how long that one waits.
        Wire guesser = connect();
        for (String spelling : List.of("ann", "ANN", "a@example.com", "ann", "ANN", "a@example.com", "Ann")) {
            assertThat(guesser.loginByPassword(spelling, "guess")).isEqualTo(18);
        }
        long begun = System.nanoTime();
        loggedIn("by:ann", "ann");
        assertThat(Duration.ofNanos(System.nanoTime() - begun))
                .as("the wait after seven failures, which a slow machine only lengthens")
                .isGreaterThanOrEqualTo(Duration.ofMillis(1600));
    }

    @Test
    void openConnectionsFollowTheDirectoryAndOutlastItsOutageAndNewSettings() throws Exception {
        serve(ldap.url(), BY_MEMBER);
        Wire ann = loggedIn("ann", "ann");
        Wire bo = loggedIn("bo", "bo");
        Wire odd = loggedIn(ODD_NAME, ODD_NAME);
        ldap.stop();
        assertThat(connect()
                        .run("$external", Wire.saslStart("PLAIN", "\0ann\0x".getBytes(UTF_8)))
                        .toJson())
                .contains("not available");
        policy(ldap.url(), BY_MEMBER, "timeoutMS: 4000");
        Eventually.holds("the reload", () -> proxy.output().contains("Reloaded the policy"));
        Eventually.holds(
                "the outage shows",
                () -> proxy.get("/metrics").contains("kind=\"ldap\"} 0.0\n")
                        && proxy.get("/readyz").contains("warning: " + ldap.url()));
        ann.must("shop", FIND);
        connect().loggedIn("boss", "admin");

        ldap.restart();
        loggedIn("ann", "ann");
        try (LDAPConnection admin = ldap.admin()) {
            admin.modify(
                    LdapServer.group("analysts"),
                    new Modification(ModificationType.DELETE, "member", LdapServer.person("ann")),
                    new Modification(ModificationType.ADD, "member", LdapServer.person("bo")));
            admin.delete(LdapServer.person(ODD_NAME));
        }
        Eventually.holds(
                "all three changes arrive",
                () -> ann.code("wiki", FIND) == 13 && bo.code("shop", FIND) == 0 && odd.code("shop", FIND) == 13);
        assertThat(odd.run("shop", FIND).toJson()).contains("the directory no longer knows the user");
        ldap.stop();
        ldap.restart();
        loggedIn("bo", "bo");
    }

    @Test
    void aLoginGoesOnPastServersThatAreDeadOrSilent() throws Exception {
        ServerSocket silent = scene.keep(new ServerSocket(0, 500, InetAddress.getLoopbackAddress()));
        String at = "://127.0.0.1:" + silent.getLocalPort();
        serve(
                "ldap://127.0.0.1:%d, ldap%s, ldaps%<s, ldaps://127.0.0.1:%d"
                        .formatted(Child.freePort(), at, ldap.tlsPort),
                BY_MEMBER,
                // It also bounds the gate's first TLS handshake with the server that works.
                "timeoutMS: 5000",
                "caFile: ldap.crt");
        loggedIn("ann", "ann").must("shop", FIND);
        Eventually.holds("three show as down", () -> proxy.get("/readyz").split("warning: ").length == 4);
        assertThat(proxy.get("/readyz")).startsWith("200").contains("it takes no connections", "it did not answer");
    }

    @Test
    void checkTriesTlsTheAccountAndTheSearches() throws Exception {
        String secure = "ldaps://127.0.0.1:" + ldap.tlsPort;
        assertThat(check(0, ldap.url() + ", " + secure, BY_MEMBER, "transportSecurity: tls", "caFile: ldap.crt"))
                .contains(
                        secure + ": a@example.com is " + LdapServer.person("ann"),
                        ldap.url() + ": a@example.com is in " + LdapServer.group("staff") + ", which has a role")
                .contains("warning: " + secure + ": there is a role for cn=misspelt");
        assertThat(check(1, secure, BY_MEMBER)).contains("its certificate is not trusted");
        assertThat(check(1, ldap.url(), BY_MEMBER, "transportSecurity: tls"))
                .contains("its certificate is not trusted");
        LdapServer other = scene.keep(
                new LdapServer(scene.folder, Certificate.make(scene.folder, "other", "CN=other", "127.0.0.9", "RSA")));
        for (String misnamed : List.of(other.url(), "ldaps://127.0.0.1:" + other.tlsPort)) {
            assertThat(check(1, misnamed, BY_MEMBER, "transportSecurity: tls", "caFile: other.crt"))
                    .contains("its certificate is for another host");
        }
        assertThat(check(1, ldap.url(), BY_MEMBER.replace("ou=groups", "ou=teams")))
                .contains("ou=teams,dc=example,dc=com does not exist");
        scene.file("query.txt", "wrong-secret");
        assertThat(check(1, ldap.url(), BY_MEMBER))
                .contains("it refuses queryUser or its password")
                .doesNotContain("secret");
    }

    @Test
    @OnEachVersion
    void theJavaDriverAndMongoshLogInOverTls() throws Exception {
        proxy = scene.proxy(scene.anyBackend(), "--policy", policy(ldap.url(), BY_MEMBER), "--tls-cert", tls.both());
        String uri = "mongodb://ann:" + LdapServer.password("ann") + "@" + proxy.address()
                + "/shop?authMechanism=PLAIN&authSource=$external";
        MongoClient client = scene.keep(MongoClients.create(MongoClientSettings.builder()
                .applyConnectionString(new ConnectionString(uri))
                .applyToSslSettings(settings -> settings.enabled(true).context(tls.trustedBy(null)))
                .build()));
        assertThat(client.getDatabase("shop").getCollection("orders").countDocuments())
                .isZero();
        assumeTrue(
                client.getDatabase("admin")
                                .runCommand(new Document("isMaster", 1))
                                .getInteger("maxWireVersion")
                        >= Mongosh.OLDEST_WIRE_VERSION,
                "mongosh no longer speaks to 4.2");
        assertThat(Mongosh.run(
                        scene.folder,
                        uri,
                        "--tls",
                        "--tlsCAFile",
                        tls.certificate().toString(),
                        "--eval",
                        Mongosh.WHO_AND_WHAT))
                .contains("ann@$external 0 13");
    }

    private String check(int status, String servers, String... settings) throws Exception {
        return Cli.run(scene.folder, "check", "--connect", "--user", "a@example.com", policy(servers, settings))
                .expecting(status);
    }

    @Test
    void aLockHoldsUnderEverySpellingOfAName() throws Exception {
        serve(ldap.url(), BY_MEMBER);
        List<String> spellings = List.of("ann", "ANN", "a@example.com", "by:ann");
        List<Wire> open = spellings.stream().map(name -> loggedIn(name, "ann")).toList();
        Wire other = loggedIn("bo", "bo");
        Files.writeString(
                scene.folder.resolve("policy.yaml"),
                "  - {user: ann, db: $external, locked: true}\n",
                StandardOpenOption.APPEND);

        assertThat(open).allMatch(Wire::isHungUpOn);
        assertThat(spellings).allMatch(name -> connect().loginByPassword(name, LdapServer.password("ann")) == 18);
        other.must("admin", "{connectionStatus: 1}");
        policy(ldap.url(), BY_MEMBER);
        Eventually.holds("the lock is lifted", () -> connect().loginByPassword("ANN", LdapServer.password("ann")) == 0);
    }

    private Path policy(String servers, String... settings) throws IOException {
        return scene.file("policy.yaml", """
                identity:
                  ldap:
                    servers: "%s"
                    queryUser: cn=gate,dc=example,dc=com
                    queryPasswordFile: query.txt
                    %s
                    %s
                roles:
                  - {role: "CN=Analysts, OU=Groups, DC=example, DC=com", db: admin, roles: [{role: read, db: shop}]}
                  - {role: "cn=staff,ou=groups,dc=example,dc=com", db: admin, roles: [{role: read, db: wiki}]}
                  - {role: "cn=root,ou=groups,dc=example,dc=com", db: admin, limits: {connections: 1}}
                  - {role: "cn=misspelt,ou=groups,dc=example,dc=com", db: admin}
                users:
                  - {user: boss, db: admin, password: pw, roles: []}
                  - {user: cy, db: $external, roles: [{role: read, db: hr}]}
                """.formatted(servers, BY_NAME, String.join("\n    ", settings)));
    }

    private void serve(String servers, String... settings) throws IOException {
        if (proxy != null) {
            proxy.close();
        }
        proxy = scene.proxy(
                "embedded", "--policy", policy(servers, settings), "--login-backoff", "1ms", "--audit-args", "full");
    }

    private Wire connect() {
        return scene.keep(new Wire(proxy.port));
    }

    private Wire loggedIn(String typed, String person) {
        Wire wire = connect();
        assertThat(wire.loginByPassword(typed, LdapServer.password(person)))
                .as(typed)
                .isZero();
        return wire;
    }
}
