package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Taking something out of the policy never gives an open connection more. */
class RevocationIT {
    private static final String FIND = "{find: 'leads'}";
    private static final String INSERT = "{insert: 'leads', documents: [{}]}";

    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void whoeverThePolicyNarrowedIsLoggedOutWhenTheStoredAccountComesBack() throws Exception {
        Mongod mongod = scene.mongod();
        Wire direct = scene.keep(new Wire(mongod.port));
        direct.must("crm", "{createRole: 'clerk', privileges: [], roles: ['dbOwner']}");
        direct.must("crm", "{createUser: 'ann', pwd: 'pw', roles: ['dbOwner']}");
        direct.must("crm", "{createUser: 'bo', pwd: 'pw', roles: ['clerk']}");
        direct.must("crm", "{createUser: 'cy', pwd: 'pw', roles: ['read']}");
        Path policy = scene.file("p.yaml", """
                roles: [{role: clerk, db: crm, roles: [read]}]
                users: [{user: ann, db: crm, credentials: store, roles: [read]}]
                """);
        Proxy gate = scene.proxy(mongod.uri(), "--policy", policy, "--accounts", "backend");
        Eventually.holds("the gate is ready", () -> gate.get("/readyz").startsWith("200"));
        Wire ann = loggedIn(gate, "ann");
        Wire bo = loggedIn(gate, "bo");
        Wire cy = loggedIn(gate, "cy");
        assertThat(List.of(ann.code("crm", INSERT), bo.code("crm", INSERT))).containsOnly(13);

        scene.file("p.yaml", "users: [{user: cy, db: crm, credentials: store, roles: [read]}]");
        Eventually.holds("the reload", () -> gate.output().contains("Reloaded the policy"));
        assertThat(ann.run("crm", INSERT).toJson()).contains("the user ann@crm has left the policy");
        assertThat(bo.run("crm", INSERT).toJson()).contains("the role clerk@crm has left the policy");
        assertThat(List.of(ann.code("crm", FIND), bo.code("crm", FIND), cy.code("crm", FIND)))
                .containsExactly(13, 13, 0);
        assertThat(gate.output().lines().filter(line -> line.contains("WARN") && line.contains("back in force")))
                .zipSatisfy(
                        List.of("the user ann@crm", "the role clerk@crm"),
                        (line, account) -> assertThat(line).contains(account));
        ann.loggedIn("ann", "crm").must("crm", INSERT);
        ann.must("crm", INSERT);
    }

    @Test
    void aRemovalWaitsOnlyForThePasswordFileAndDoesNotLeadToTheTrustedUser() throws Exception {
        String rest = """
                trust: [{network: 127.0.0.1, user: app, db: crm}]
                users:
                  - {user: app, db: crm, roles: [readWrite]}
                """;
        Path policy = scene.file("p.yaml", rest + "  - {user: ann, db: crm, password: pw, roles: [read]}");
        Proxy gate = scene.proxy("embedded", "--policy", policy);
        Wire ann = loggedIn(gate, "ann");

        scene.file("p.yaml", rest + "  - {user: bo, db: crm, passwordFile: late, roles: [read]}");
        Eventually.holds("the reload fails", () -> gate.output().contains("cannot read the password file"));
        scene.file("late", "pw");
        Eventually.holds("it is tried again", () -> gate.output().contains("Reloaded the policy"));
        assertThat(List.of(ann.code("crm", FIND), ann.code("crm", INSERT))).containsOnly(13);
        ann.loggedIn("bo", "crm").must("crm", FIND);
        scene.keep(new Wire(gate.port)).must("crm", INSERT);
    }

    private Wire loggedIn(Proxy gate, String user) {
        return scene.keep(new Wire(gate.port)).loggedIn(user, "crm");
    }
}
