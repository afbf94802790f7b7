package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.bson.BsonDocument;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What a connection keeps and loses when its token runs out, and what claims and accounts do. */
class TokenExpiryIT {
    private static final String FIND = "{find: 'orders'}";

    @RegisterExtension
    final Scene scene = new Scene();

    private StandInIssuer issuer;
    private Proxy proxy;

    @BeforeEach
    void start() throws IOException {
        issuer = scene.keep(new StandInIssuer());
    }

    @ParameterizedTest
    @ValueSource(strings = {"enforce", "observe"})
    void nothingIsForwardedUntilTheSameUserShowsANewToken(String mode) throws Exception {
        proxy = scene.proxy(scene.anyBackend(), "--policy", policy(issuer.settings("corp", "")), "--mode", mode);
        Wire fresh = loggedIn(issuer.token("ann", "clerks"));
        fresh.must("shop", "{insert: 'orders', documents: [{_id: 1}, {_id: 2}, {_id: 3}]}");
        long cursor = Wire.cursorId(fresh.must("shop", "{find: 'orders', batchSize: 1}"));
        String more = "{getMore: NumberLong('" + cursor + "'), collection: 'orders', batchSize: 1}";
        Wire wire = loggedIn(issuer.token(issuer.claims("ann", "clerks").expirationTime(StandInIssuer.inSeconds(4))));
        Eventually.holds("the token runs out", () -> wire.roles().isEmpty());

        String large = "{insert: 'orders', documents: [{_id: 4, text: '" + "x".repeat(200_000) + "'}]}";
        assertThat(List.of(wire.code("shop", large), wire.code("shop", more), wire.code("admin", "{ping: 1}")))
                .containsExactly(391, 391, 0);
        byte[] unacknowledged = Wire.message(
                2, "shop", BsonDocument.parse("{insert: 'orders', documents: [{_id: 5}], writeConcern: {w: 0}}"));
        wire.send(unacknowledged);
        assertThat(List.of(
                        wire.loginByToken(issuer.token("bo", "clerks")),
                        wire.login("boss", "admin", "pw"),
                        wire.code("shop", FIND)))
                .containsExactly(18, 18, 391);

        assertThat(wire.loginByToken(issuer.token("ann", "analysts"))).isZero();
        assertThat(Wire.batch(wire.must("shop", more))).containsExactly(BsonDocument.parse("{_id: 2}"));
        assertThat(Wire.batch(wire.must("shop", FIND))).hasSize(3);
        assertThat(wire.roles()).contains("corp/analysts").doesNotContain("corp/clerks");
        assertThat(fresh.roles()).as("roles are the connection's").contains("corp/clerks");
        proxy.stop();
        assertThat(proxy.records().stream()
                        .filter(record -> record.getInt32("result").getValue() == 391)
                        .map(BsonDocument::toJson))
                .hasSize(4)
                .allSatisfy(record -> assertThat(record)
                        .contains("corp/ann", "\"groups\": [\"corp/clerks\"]", "\"denied\"")
                        .doesNotContain("trusted"));
        assertThat(Cli.run(scene.folder, "report", proxy.folder.resolve("state"), "--out", "r.html")
                        .status())
                .isZero();
        assertThat(scene.folder.resolve("r.html"))
                .content()
                .contains("People and their groups", "<code>corp/analysts</code>")
                .containsOnlyOnce("requires reauthentication");
    }

    @Test
    void aClientThatOnlyWritesBlindIsHungUpOnSoThatItFetchesANewToken() throws Exception {
        proxy = scene.proxy("embedded", "--policy", policy(issuer.settings("corp", "")));
        // The first login waits for the keys and loads much code, which must not use up the short token's life.
        loggedIn(issuer.token("ann", "clerks"));
        Wire wire = loggedIn(issuer.token(issuer.claims("ann", "clerks").expirationTime(StandInIssuer.inSeconds(4))));
        Eventually.holds("the connection breaks", () -> {
            try {
                wire.send(Wire.message(
                        2, "shop", BsonDocument.parse("{insert: 'orders', documents: [{}], writeConcern: {w: 0}}")));
                return false;
            } catch (UncheckedIOException e) {
                return true;
            }
        });
    }

    @Test
    @OnEachVersion
    void aBatchThatWasAskedForInTimeIsDeliveredAfterTheExpiry() throws Exception {
        proxy = scene.proxy(scene.mongod().uri(), "--policy", policy(byAccount()));
        Wire writer = loggedIn(issuer.token(issuer.claims("x").claim("email", "temp@example.com")));
        writer.must("shop", "{create: 'feed', capped: true, size: 4096}");
        writer.must("shop", "{insert: 'feed', documents: [{_id: 1}]}");
        long cursor = Wire.cursorId(writer.must("shop", "{find: 'feed', tailable: true, awaitData: true}"));
        String token = issuer.token(
                issuer.claims("x").claim("email", "temp@example.com").expirationTime(StandInIssuer.inSeconds(5)));
        Wire reader = loggedIn(token);
        reader.send("shop", "{getMore: NumberLong('" + cursor + "'), collection: 'feed', maxTimeMS: 80000}");
        Wire clock = loggedIn(token);
        Eventually.holds("the token runs out", () -> clock.code("shop", FIND) == 391);
        writer.must("shop", "{insert: 'feed', documents: [{_id: 2}]}");
        assertThat(Wire.batch(reader.read())).containsExactly(BsonDocument.parse("{_id: 2}"));
        assertThat(reader.code("shop", FIND)).isEqualTo(391);
        assertThat(scene.keep(new Wire(proxy.port))
                        .loginByToken(issuer.token(issuer.claims("x").claim("email", "no@example.com"))))
                .isEqualTo(18);
    }

    @Test
    void claimsFilterRowsAsValuesAndNeverAsOperators() throws Exception {
        proxy = scene.proxy(scene.anyBackend(), "--policy", policy(issuer.settings("corp", "")));
        loggedIn(issuer.token("ann", "clerks"))
                .must(
                        "shop",
                        "{insert: 'orders', documents: [{_id: 1, tenant: 'acme'}, {_id: 2, tenant: 'globex'}, {_id: 3}, {_id: 4, tenant: 7}]}");
        Map<Object, List<Integer>> seen = Map.of(
                "acme",
                List.of(1),
                List.of("globex", 7),
                List.of(2, 4),
                Map.of("$ne", "x"),
                List.of(),
                Map.of("$numberInt", "7"),
                List.of(),
                List.of(),
                List.of());
        seen.forEach((tenant, ids) -> {
            Wire wire =
                    loggedIn(issuer.token(issuer.claims("bo", "tenants").claim("https://example.com/tenant", tenant)));
            assertThat(Wire.batch(wire.must("shop", FIND)))
                    .extracting(row -> row.getInt32("_id").getValue())
                    .isEqualTo(ids);
        });
    }

    @Test
    void aReloadKeepsLoginsUnlessItChangesTheirProvider() throws Exception {
        proxy = scene.proxy("embedded", "--policy", policy(issuer.settings("corp", "")));
        Wire wire = loggedIn(issuer.token("ann", "newcomers"));
        assertThat(wire.code("shop", FIND)).isEqualTo(13);
        Path file = scene.folder.resolve("policy.yaml");
        scene.file("policy.yaml", Files.readString(file).replace("corp/analysts", "corp/newcomers"));
        Eventually.holds("the new role is held", () -> wire.code("shop", FIND) == 0);
        scene.file("policy.yaml", Files.readString(file).replace("audience: mongodb", "audience: other"));
        Eventually.holds("a new token is asked for", () -> wire.code("shop", FIND) == 391);
        assertThat(wire.loginByToken(issuer.token("ann", "newcomers"))).isEqualTo(18);
    }

    private String byAccount() {
        return issuer.settings("corp", "useAuthorizationClaim: false, principalName: email");
    }

    private Path policy(String provider) throws IOException {
        return scene.file("policy.yaml", """
                identity: {oidc: [%s]}
                roles:
                  - {role: corp/analysts, db: admin, roles: [{role: read, db: shop}]}
                  - {role: corp/clerks, db: admin, roles: [{role: readWrite, db: shop}]}
                  - role: corp/tenants
                    db: admin
                    privileges:
                      - resource: {db: shop, collection: orders}
                        actions: [find]
                        rows: {tenant: {$in: {$user: "claims.https://example.com/tenant"}}}
                users:
                  - {user: boss, db: admin, password: pw, roles: [root]}
                  - {user: corp/temp@example.com, db: $external, roles: [{role: readWrite, db: shop}], until: 2999-01-01T00:00:00Z}
                trust: [{network: 127.0.0.1, user: boss, db: admin}]
                """.formatted(provider));
    }

    private Wire loggedIn(String token) {
        Wire wire = scene.keep(new Wire(proxy.port));
        assertThat(wire.loginByToken(token)).isZero();
        return wire;
    }
}
