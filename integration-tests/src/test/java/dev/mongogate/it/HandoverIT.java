package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.mongodb.ConnectionString;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Release;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.Document;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

@OnEachVersion
class HandoverIT {
    private static final String POLICY = """
            roles:
              - {role: clerk, db: shop, privileges: [{resource: {db: shop, collection: orders}, actions: [find, insert]}]}
              - {role: senior, db: admin, roles: [{role: clerk, db: shop}, {role: read, db: hr}]}
            users:
              - {user: ann, db: shop, password: pw, roles: [clerk], customData: {desk: 7}}
              - {user: far, db: shop, password: pw, roles: [read], authenticationRestrictions: [{clientSource: [10.0.0.0/8]}]}
              - {user: "../till: é", db: trusted, roles: [{role: senior, db: admin}]}
              - {user: nobody, db: shop, roles: [dbOwner]}
              - {user: boss, db: admin, password: pw, roles: [root]}
              - {user: "CN=cy", db: $external, roles: [{role: read, db: shop}]}
            trust: [{network: 127.0.0.9, user: "../till: é", db: trusted}]
            """;

    @RegisterExtension
    final Scene scene = new Scene();

    private Mongod mongod;
    private Wire backend;

    @BeforeEach
    void start() throws IOException {
        mongod = scene.mongod();
        backend = scene.keep(new Wire(mongod.port));
        scene.file("p.yaml", POLICY);
    }

    @Test
    void mongodThenGrantsWhatTheGateDid() throws Exception {
        Proxy gate = scene.proxy(mongod.uri(), "--policy", scene.folder.resolve("p.yaml"));
        Wire boss = scene.keep(new Wire(gate.port)).loggedIn("boss", "admin");
        boss.must(
                "shop",
                "{createRole: 'packer', roles: ['clerk'], privileges: [{resource: {db: 'shop', collection: 'boxes'}, actions: ['update']}]}");
        scene.keep(gate.user(boss, "bo", "'packer'"));
        Path state = gate.folder.resolve("state");

        assertThat(handover(0, "--state-dir", state, "--dry-run"))
                .contains("create  user bo@shop", "skip    user nobody@shop", "9 to write");
        assertThat(accounts()).isEmpty();
        assertThat(scene.folder.resolve("mongogate-logins")).doesNotExist();
        String first = handover(0, "--state-dir", state);
        List<BsonDocument> written = accounts();
        String uri = onlyLogin();
        assertThat(handover(0, "--state-dir", state)).contains("0 written, 9 were as they should be");
        assertThat(accounts()).isEqualTo(written);
        assertThat(onlyLogin()).isEqualTo(uri);
        assertThat(first).doesNotContain(new String(new ConnectionString(uri).getPassword()));
        Map<String, Set<Privilege>> atGate =
                Map.of("ann", privileges(gate.port, "ann"), "bo", privileges(gate.port, "bo"));

        mongod.stop();
        mongod.startWith("--auth");
        atGate.forEach((user, privileges) ->
                assertThat(privileges(mongod.port, user)).isEqualTo(privileges).isNotEmpty());
        assertThat(Stream.of("far", "nobody")
                        .map(user -> scene.keep(new Wire(mongod.port)).login(user, "shop", "pw")))
                .containsOnly(18);
        MongoClient till = scene.keep(MongoClients.create(uri));
        till.getDatabase("shop").getCollection("orders").insertOne(new Document());
        assertThatThrownBy(() -> till.getDatabase("hr").getCollection("a").insertOne(new Document()))
                .hasMessageContaining("error 13");

        Eventually.holds(
                "the gate says why it cannot serve",
                () -> gate.get("/readyz").matches("(?s)503 .*now demands a login.*"));
        Eventually.holds("it logs that", () -> gate.output().contains("now demands a login"));
        assertThat(gate.get("/metrics")).contains("mongogate_backend_up 0.0");
        assertThat(handover(1)).contains("the backend demands a login");
        assertThat(Cli.run(
                                scene.folder,
                                "handover",
                                "--policy",
                                "p.yaml",
                                "--backend",
                                "mongodb://boss:pw@" + mongod.address())
                        .expecting(0))
                .contains("0 written", "leave   user bo@shop");
    }

    @Test
    void anAccountThatDiffersIsReplacedOnlyWhenAsked() throws Exception {
        backend.must("shop", "{createUser: 'ann', pwd: 'old', roles: ['dbOwner']}");
        backend.must("shop", "{createUser: 'legacy', pwd: 'pw', roles: []}");
        backend.must(
                "admin",
                "{update: 'system.users', updates: [{q: {user: 'legacy'}, u: {$push: {roles: {role: 'senior', db: 'admin'}}}}]}");
        List<BsonDocument> before = accounts();

        assertThat(handover(1))
                .contains(
                        "differs user ann@shop",
                        "dbOwner@shop",
                        "its password",
                        "legacy@shop would gain it",
                        "--overwrite");
        assertThat(accounts()).isEqualTo(before);
        assertThat(scene.folder.resolve("mongogate-logins")).doesNotExist();
        assertThat(handover(0, "--overwrite")).contains("replace user ann@shop");
        assertThat(privileges(mongod.port, "ann"))
                .map(Privilege::toString)
                .containsExactly("find, insert on shop.orders");

        List<BsonDocument> after = accounts();
        Files.move(scene.folder.resolve("mongogate-logins"), scene.folder.resolve("vault"));
        assertThat(handover(0, "--overwrite")).contains("it keeps the password that it has");
        assertThat(accounts()).isEqualTo(after);
    }

    @Test
    void whatThisServerCannotEnforceIsNamedAndNothingIsWritten() throws Exception {
        scene.file("p.yaml", POLICY + """
                commands: [{command: vacuum, needs: []}]
                ---
                roles:
                  - {role: odd, db: admin, privileges: [{resource: {cluster: true}, actions: [top, diagLogging, querySettings]}]}
                  - {role: series, db: shop, privileges: [{resource: {db: shop, system_buckets: ""}, actions: [find]}]}
                users: [{user: lost, db: shop, credentials: store}]
                """);

        String output = handover(1, "--overwrite");
        assertThat(output)
                .contains(
                        "\"vacuum\"",
                        "cannot grant diagLogging on cluster",
                        "only roles of admin grant shop.buckets(*)",
                        "user lost@shop",
                        "nothing was written")
                .doesNotContain("grant top");
        assertThat(output.contains("cannot grant querySettings"))
                .isEqualTo(!mongod.release().isFrom(Release.V8_0));
        assertThat(accounts()).isEmpty();
    }

    @Test
    void whatHasEndedIsLeftOutAndOnlyWhatIsYetToEndStandsInTheWay() throws Exception {
        String policy = """
                users:
                  - {user: gone, db: shop, password: pw, roles: [dbOwner], until: 2001-01-01T00:00:00Z}
                  - {user: lent, db: shop, password: pw, roles: [read, {role: dbOwner, db: shop, until: %d-01-01T00:00:00Z}]}
                """;
        backend.must("shop", "{createUser: 'gone', pwd: 'pw', roles: ['dbOwner']}");
        scene.file("p.yaml", policy.formatted(2999));
        assertThat(handover(1))
                .contains("user lent@shop: mongod cannot enforce until", "user gone@shop: it has ended, and");

        backend.must("shop", "{dropUser: 'gone'}");
        scene.file("p.yaml", policy.formatted(2001));
        assertThat(handover(0)).contains("skip    user gone@shop: it has ended");
        assertThat(accounts())
                .map(user -> user.get("roles"))
                .containsExactly(BsonArray.parse("[{role: 'read', db: 'shop'}]"));
    }

    @Test
    void aPolicysUserGetsItsStoredPasswordFromCreateUser() throws Exception {
        Path policy = scene.file(
                "p.yaml",
                POLICY.replace("users:", "users:\n  - {user: eve, db: shop, credentials: store, roles: [clerk]}"));
        Proxy gate = scene.proxy(mongod.uri(), "--policy", policy, "--accounts", "backend");
        Wire eve = scene.keep(gate.user(scene.keep(new Wire(gate.port)).loggedIn("boss", "admin"), "eve", ""));
        eve.must("shop", "{find: 'orders'}");

        assertThat(handover(0, "--overwrite")).contains("replace user eve@shop");
        assertThat(privileges(mongod.port, "eve"))
                .isEqualTo(privileges(gate.port, "eve"))
                .isNotEmpty();
    }

    @Test
    void theOfflineCommandsReadTheBackendsAccounts() throws Exception {
        backend.must("shop", "{createUser: 'di', pwd: 'pw', roles: ['read']}");
        Proxy gate = scene.proxy(mongod.uri(), "--accounts", "backend", "--mode", "observe");
        Wire di = scene.keep(new Wire(gate.port)).loggedIn("di", "shop");
        di.must("shop", "{find: 'a'}");
        di.must("shop", "{insert: 'a', documents: [{}]}");
        di.must("admin", "{listDatabases: 1}");
        gate.stop();

        assertThat(Cli.run(scene.folder, "who-can", "--backend", mongod.uri(), "find", "shop.a")
                        .expecting(0))
                .isEqualTo("di@shop: read@shop\n");
        assertThat(Cli.run(
                                scene.folder,
                                "can-i",
                                "--accounts",
                                "backend",
                                "--backend",
                                mongod.uri(),
                                "di@shop",
                                "shop",
                                "{drop: 'a'}")
                        .expecting(1))
                .contains("dropCollection on shop.a: missing");
        assertThat(Cli.run(scene.folder, "learn", "--backend", mongod.uri(), gate.folder.resolve("state"))
                        .expecting(0))
                .startsWith("""
                Would be refused:
                  di@shop: insert on shop.a (1 times, by insert)

                Would be narrowed:
                  di@shop: listDatabases on cluster (1 times, by listDatabases)
                """);
    }

    @Test
    void withItsOwnAccountTheGateStillTellsItsUsersApart() throws Exception {
        handover(0, "--gate-account");
        mongod.stop();
        mongod.startWith("--auth");
        String uri = Files.readString(scene.folder.resolve("mongogate-logins/mongogate@admin.uri"))
                .strip();
        Path settings = scene.file("gate.yaml", "backend: " + uri.replaceFirst(":\\w+@", ":wrong@"));
        Proxy gate = scene.keep(
                new Proxy(scene.folder, "", "--config", settings, "--policy", scene.folder.resolve("p.yaml")));
        Eventually.holds(
                "the gate names the fault", () -> gate.get("/readyz").matches("(?s)503 .*refused the login.*"));
        scene.file("gate.yaml", "backend: " + uri + "\nmax-cursors: 5");
        Eventually.holds(
                "the gate takes up the login", () -> gate.get("/readyz").startsWith("200"));

        Wire ann = scene.keep(new Wire(gate.port)).loggedIn("ann", "shop");
        ann.must("shop", "{insert: 'orders', documents: [{}, {}]}");
        long cursor = Wire.cursorId(ann.must("shop", "{find: 'orders', batchSize: 1, " + Wire.session(1) + "}"));
        scene.keep(new Wire(gate.port))
                .loggedIn("boss", "admin")
                .must("admin", "{killAllSessions: [{user: 'ann', db: 'shop'}]}");
        assertThat(ann.code(
                        "shop",
                        "{getMore: NumberLong('" + cursor + "'), collection: 'orders', " + Wire.session(1) + "}"))
                .isEqualTo(43);
        assertThat(gate.output())
                .contains("take a restart: max-cursors")
                .doesNotContain(new String(new ConnectionString(uri).getPassword()));
    }

    private String handover(int status, Object... flags) throws Exception {
        return Cli.run(
                        scene.folder,
                        Stream.concat(
                                        Stream.of("handover", "--policy", "p.yaml", "--backend", mongod.uri()),
                                        Stream.of(flags))
                                .toArray())
                .expecting(status);
    }

    private List<BsonDocument> accounts() {
        return Stream.of("system.roles", "system.users")
                .flatMap(name -> Wire.batch(backend.must("admin", "{find: '" + name + "'}")).stream())
                .toList();
    }

    private String onlyLogin() throws IOException {
        try (Stream<Path> files = Files.list(scene.folder.resolve("mongogate-logins"))) {
            List<Path> all = files.toList();
            assertThat(all).hasSize(1);
            return Files.readString(all.get(0)).strip();
        }
    }

    private Set<Privilege> privileges(int port, String user) {
        return scene
                .keep(new Wire(port))
                .loggedIn(user, "shop")
                .must("admin", "{connectionStatus: 1, showPrivileges: true}")
                .getDocument("authInfo")
                .getArray("authenticatedUserPrivileges")
                .stream()
                .map(Privilege::fromBson)
                .collect(Collectors.toSet());
    }
}
