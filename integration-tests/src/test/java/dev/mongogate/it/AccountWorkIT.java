package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Nothing that one client sends keeps others from logging in or from changing accounts. */
class AccountWorkIT {
    private static final String ENDLESS = "{$regex: '" + "(|)".repeat(45) + "(?!)'}";

    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void aRevocationGoesThroughWhileEndlessQueriesRun() {
        Proxy proxy = scene.proxy(scene.mongod().uri());
        Wire boss = scene.keep(proxy.firstAdmin());
        Wire ann = scene.keep(proxy.user(boss, "ann", "'read'"));
        scene.keep(proxy.user(boss, "eve", ""));
        List<Wire> slow = List.of(
                sending(proxy, "eve", "shop", "shop", "{usersInfo: 'eve', filter: {user: " + ENDLESS + "}}"),
                sending(proxy, "boss", "admin", "admin", "{listCollections: 1, filter: {name: " + ENDLESS + "}}"),
                sending(proxy, "boss", "admin", "admin", "{find: 'system.users', filter: {user: " + ENDLESS + "}}"),
                sending(
                        proxy,
                        "boss",
                        "admin",
                        "admin",
                        "{delete: 'system.users', deletes: [{q: {user: " + ENDLESS + "}, limit: 0}]}"));

        boss.must("shop", "{revokeRolesFromUser: 'ann', roles: ['read']}");
        assertThat(ann.code("shop", "{find: 'orders'}")).isEqualTo(13);
        scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop");
        assertThat(boss.must("shop", "{usersInfo: 1, filter: {user: 'ann'}}").getArray("users"))
                .hasSize(1);

        // The backend gets the filter of listCollections first, and may refuse it itself.
        assertThat(slow.stream().map(wire -> Wire.code(wire.read())))
                .doesNotContain(0)
                .contains(50);
        assertThat(proxy.get("/readyz")).startsWith("200");
        assertThat(boss.must("admin", "{count: 'system.users'}").getNumber("n").intValue())
                .isEqualTo(3);
    }

    @Test
    void aStoreThatHangsMakesTheGateUnready() throws Exception {
        Proxy proxy = scene.proxy("embedded");
        Wire boss = scene.keep(proxy.firstAdmin());
        Path journal = proxy.folder.resolve("state/accounts.journal");
        Files.delete(journal);
        // Opening a pipe that nobody reads blocks, as a lost network disk does.
        Child.run(scene.folder, "mkfifo", journal.toString());

        boss.send("shop", "{createUser: 'ann', pwd: 'pw', roles: []}");
        Eventually.holds(
                "it is unready", () -> proxy.get("/readyz").startsWith("503 changing accounts has been stuck"));
        assertThat(proxy.get("/healthz")).startsWith("200");

        Files.newInputStream(journal).close();
        assertThat(Wire.code(boss.read())).isNotZero();
        Eventually.holds("it is ready again", () -> proxy.get("/readyz").startsWith("200"));
    }

    private Wire sending(Proxy proxy, String user, String userDb, String db, String command) {
        Wire wire = scene.keep(new Wire(proxy.port)).loggedIn(user, userDb);
        wire.send(db, command);
        return wire;
    }
}
