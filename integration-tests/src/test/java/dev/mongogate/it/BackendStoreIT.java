package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@OnEachVersion
class BackendStoreIT {
    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void proxiesShareAccountsAndLoseNoConcurrentChange() throws IOException {
        String backend = scene.anyBackend();
        Proxy one = scene.proxy(backend, "--accounts", "backend");
        Proxy two = scene.proxy(backend, "--accounts", "backend");
        Wire bossOnOne = scene.keep(one.firstAdmin());
        scene.keep(one.user(bossOnOne, "ann", ""));
        Wire ann = scene.keep(new Wire(two.port));
        Eventually.holds("the other proxy knows the user", () -> ann.login("ann", "shop", "pw") == 0);
        assertThat(ann.code("admin", "{createUser: 'second', pwd: 'pw', roles: []}"))
                .isEqualTo(13);

        Wire bossOnTwo = scene.keep(new Wire(two.port)).loggedIn("boss", "admin");
        for (int i = 0; i < 10; i++) {
            bossOnOne.send("shop", "{grantRolesToUser: 'ann', roles: [{role: 'read', db: 'one" + i + "'}]}");
            bossOnTwo.send("shop", "{grantRolesToUser: 'ann', roles: [{role: 'read', db: 'two" + i + "'}]}");
            assertThat(List.of(Wire.code(bossOnOne.read()), Wire.code(bossOnTwo.read())))
                    .containsOnly(0);
        }
        assertThat(bossOnOne
                        .must("shop", "{usersInfo: 'ann'}")
                        .getArray("users")
                        .get(0)
                        .asDocument()
                        .getArray("roles"))
                .hasSize(20);
        bossOnOne.must("shop", "{dropUser: 'ann'}");
        Eventually.holds("the other proxy logs the user out", () -> ann.code("one0", "{find: 'a'}") == 13);
    }

    @ParameterizedTest
    @ValueSource(strings = {"local", "backend"})
    void restoresDumpedUsersAndRolesAsMongorestoreDoes(String store) throws IOException {
        Proxy proxy = scene.proxy(scene.anyBackend(), "--accounts", store);
        Wire boss = scene.keep(proxy.firstAdmin());
        scene.keep(proxy.user(boss, "ann", "'read'"));
        BsonDocument dumped = boss.must("shop", "{usersInfo: 'ann', showCredentials: true}")
                .getArray("users")
                .get(0)
                .asDocument();
        dumped.put("roles", BsonArray.parse("[{role: 'clerk', db: 'shop'}]"));
        boss.must("shop", "{dropUser: 'ann'}");

        Wire restorer = scene.keep(proxy.user(boss, "restorer", "{role: 'restore', db: 'admin'}"));
        restorer.must("admin", "{insert: 'tempusers', documents: [" + dumped.toJson() + "]}");
        restorer.must("admin", """
                {insert: 'temproles', documents: [{_id: 'shop.clerk', role: 'clerk', db: 'shop', roles: [],
                  privileges: [{resource: {db: 'shop', collection: 'a'}, actions: ['find']}]}]}""");
        restorer.must("admin", """
                {_mergeAuthzCollections: 1, tempUsersCollection: 'admin.tempusers', tempRolesCollection: 'admin.temproles',
                 drop: false, db: '', writeConcern: {w: 'majority'}}""");
        assertClerk(scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop"));
    }

    @Test
    void accountsAreMongodsOwnInBothDirections() {
        Mongod mongod = scene.mongod();
        scene.keep(new Wire(mongod.port)).must("admin", "{createUser: 'boss', pwd: 'pw', roles: ['root']}");
        Proxy proxy = scene.proxy(mongod.uri(), "--accounts", "backend");
        Wire boss = scene.keep(new Wire(proxy.port)).loggedIn("boss", "admin");
        boss.must(
                "shop",
                "{createRole: 'clerk', roles: [], privileges: [{resource: {db: 'shop', collection: 'a'}, actions: ['find']}]}");
        scene.keep(proxy.user(boss, "ann", "'clerk'"));
        boss.must(
                "shop",
                "{createUser: 'far', pwd: 'pw', roles: [], authenticationRestrictions: [{clientSource: ['10.0.0.0/8']}]}");

        mongod.stop();
        Eventually.holds(
                "readiness names the store",
                () -> proxy.get("/readyz").matches("(?s)503 .*the last ones stay in force.*"));
        assertThat(scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop").code("shop", "{find: 'b'}"))
                .isEqualTo(13);

        mongod.startWith("--auth");
        assertClerk(scene.keep(new Wire(mongod.port)).loggedIn("ann", "shop"));
        assertThat(scene.keep(new Wire(mongod.port)).login("far", "shop", "pw")).isEqualTo(18);
    }

    @Test
    void aBackendWhoseFirstUserCameThroughTheGateStartsWithAuth() {
        Mongod mongod = scene.mongod();
        Proxy proxy = scene.proxy(mongod.uri(), "--accounts", "backend");
        scene.keep(proxy.firstAdmin());
        mongod.stop();
        mongod.startWith("--auth");
        scene.keep(new Wire(mongod.port))
                .loggedIn("boss", "admin")
                .must("admin", "{createUser: 'more', pwd: 'pw', roles: []}");
    }

    private static void assertClerk(Wire ann) {
        ann.must("shop", "{find: 'a'}");
        assertThat(ann.code("shop", "{find: 'b'}")).isEqualTo(13);
    }
}
