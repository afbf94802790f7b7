package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.nimbusds.jose.JOSEObjectType;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.crypto.MACSigner;
import com.nimbusds.jose.jwk.Curve;
import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.KeyUse;
import com.nimbusds.jose.jwk.RSAKey;
import com.nimbusds.jose.jwk.gen.ECKeyGenerator;
import com.nimbusds.jose.jwk.gen.RSAKeyGenerator;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.PlainJWT;
import com.nimbusds.jwt.SignedJWT;
import dev.mongogate.core.bson.BsonView;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Which tokens are believed, and which keys. */
class TokenChecksIT {
    private static final String ROLES = """
            roles:
              - {role: corp/analysts, db: admin, roles: [{role: read, db: shop}]}
              - {role: corp/a=b, db: admin, roles: [{role: read, db: shop}]}
              - {role: corp/office, db: admin, authenticationRestrictions: [{clientSource: [10.0.0.0/8]}]}
              - {role: other/analysts, db: admin, roles: [{role: read, db: hr}]}
            """;
    private static final String FIND = "{find: 'orders'}";

    @RegisterExtension
    final Scene scene = new Scene();

    private StandInIssuer issuer;
    private Proxy proxy;

    @BeforeEach
    void start() throws IOException {
        issuer = scene.keep(new StandInIssuer());
    }

    @Test
    void aForgedOrMisdirectedTokenGetsCode18AndTheLogSaysWhyWithoutIt() throws Exception {
        StandInIssuer unauthenticated = scene.keep(new StandInIssuer());
        RSAKey key = issuer.keys.get(0).toRSAKey();
        RSAKey weak = new RSAKeyGenerator(1024, true).keyID("weak").generate();
        RSAKey forEncryption =
                new RSAKeyGenerator(2048).keyID("enc").keyUse(KeyUse.ENCRYPTION).generate();
        issuer.keys = List.of(key, weak, forEncryption);
        serve(issuer.settings("corp", ""));
        SignedJWT byPublicKey = new SignedJWT(
                new JWSHeader.Builder(JWSAlgorithm.HS256).keyID("one").build(), ann().build());
        byPublicKey.sign(new MACSigner(key.toPublicKey().getEncoded()));
        SignedJWT byWeakKey = new SignedJWT(
                new JWSHeader.Builder(JWSAlgorithm.RS256).keyID("weak").build(), ann().build());
        byWeakKey.sign(new com.nimbusds.jose.crypto.RSASSASigner(
                weak, Set.of(com.nimbusds.jose.crypto.opts.AllowWeakRSAKey.getInstance())));
        String[] good = issuer.token(ann()).split("\\.");
        JWK foreign = unauthenticated.keys.get(0);

        Map<String, String> reasons = new LinkedHashMap<>();
        reasons.put(new PlainJWT(ann().build()).serialize(), "not a signed JWT");
        reasons.put(good[0] + "." + good[1] + ".", "not a signed JWT");
        reasons.put("an-opaque-token-of-no-known-form", "not a signed JWT");
        reasons.put(byPublicKey.serialize(), "neither RSA nor ECDSA");
        reasons.put(unauthenticated.token(ann()), "no key of");
        reasons.put(byWeakKey.serialize(), "no key of");
        reasons.put(
                StandInIssuer.sign(
                        new RSAKey.Builder(forEncryption).keyUse(null).build(), ann()),
                "no key of");
        reasons.put(good[0] + "." + issuer.token("boss", "analysts").split("\\.")[1] + "." + good[2], "no key of");
        reasons.put(
                StandInIssuer.sign(
                        rs256().jwk(foreign.toPublicJWK()).jwkURL(URI.create(unauthenticated.url + "/keys")),
                        foreign,
                        ann()),
                "no key of");
        reasons.put(
                StandInIssuer.sign(rs256().criticalParams(Set.of("x")).customParam("x", 1), key, ann()), "no key of");
        reasons.put(StandInIssuer.sign(rs256().type(new JOSEObjectType("logout+jwt")), key, ann()), "typ");
        reasons.put(unauthenticated.token("ann", "analysts"), "no provider has the issuer");
        reasons.put(issuer.token(ann().issuer(issuer.url + "/")), "no provider has the issuer");
        reasons.put(issuer.token(ann().audience("wiki")), "the audience \"wiki\"");
        reasons.put(issuer.token(ann().audience(List.of())), "the audience \"\"");
        reasons.put(issuer.token(ann().expirationTime(StandInIssuer.inSeconds(-1))), "expired at");
        reasons.put(issuer.token(ann().notBeforeTime(StandInIssuer.inSeconds(600))), "not valid before");
        reasons.put(issuer.token(ann().expirationTime(null)), "lacks sub or exp");
        reasons.put(issuer.token(ann().subject(null)), "lacks sub or exp");
        reasons.put(issuer.token(ann().subject("")), "no name in the claim");
        reasons.put(issuer.token(ann().claim("groups", null)), "in the claim \"groups\"");
        reasons.put(issuer.token(ann().claim("groups", List.of("analysts", 1))), "in the claim \"groups\"");
        reasons.put(issuer.token("ann", "analysts", "office"), "authenticationRestrictions");
        Wire wire = connect();
        reasons.forEach((token, reason) -> {
            assertThat(wire.run("$external", Wire.tokenLogin(token)).toJson())
                    .as(reason)
                    .contains("\"code\": 18", "\"Authentication failed.\"");
            assertThat(wire.code("shop", FIND)).isEqualTo(13);
        });

        proxy.stop();
        assertThat(proxy.records().stream()
                        .filter(record -> record.getString("atype").getValue().equals("authenticate")))
                .zipSatisfy(
                        reasons.values(),
                        (record, reason) -> assertThat(record.getDocument("param")
                                        .getString("reason")
                                        .getValue())
                                .contains(reason));
        assertThat(logText() + proxy.output()).doesNotContain(reasons.keySet()).doesNotContain("eyJ");
        assertThat(unauthenticated.keyFetches).hasValue(0);
    }

    @Test
    void theFormsThatProvidersUseAreAccepted() throws Exception {
        JWK key = issuer.keys.get(0);
        JWK curve = new ECKeyGenerator(Curve.P_256).keyID("curve").generate();
        issuer.keys = List.of(key, curve);
        serve(issuer.settings("corp", ""));
        for (String token : List.of(
                StandInIssuer.sign(curve, ann()),
                StandInIssuer.sign(
                        new JWSHeader.Builder(JWSAlgorithm.PS256).type(new JOSEObjectType("at+jwt")), key, ann()),
                issuer.token(ann().audience(List.of("account", "mongodb")).notBeforeTime(StandInIssuer.inSeconds(30))),
                issuer.token(ann().claim("groups", "analysts")) + "\n")) {
            Wire wire = connect();
            assertThat(wire.loginByToken(token)).isZero();
            wire.must("shop", FIND);
        }
    }

    @Test
    void aGroupGivesOnlyTheRoleOfItsOwnProviderAndSpelling() throws Exception {
        StandInIssuer second = scene.keep(new StandInIssuer());
        serve(
                issuer.settings("corp", "matchPattern: '@corp$', requestScopes: [groups]"),
                second.settings("other", "matchPattern: '@other$'"));
        Wire wire = connect();
        assertThat(wire.loginByToken(issuer.token("ann", "root", "../root", "other/analysts", "Analysts", "A=B")))
                .isZero();
        assertThat(wire.roles()).hasSize(5).allMatch(role -> role.startsWith("corp/"));
        assertThat(List.of(wire.code("shop", FIND), wire.code("hr", FIND))).containsOnly(13);
        assertThat(connect().code("admin", "{createUser: 'first', pwd: 'pw', roles: ['root']}"))
                .as("the localhost exception")
                .isEqualTo(13);

        Wire person = connect();
        assertThat(directions(person, "{n: 'ann@corp'}"))
                .isEqualTo(BsonDocument.parse(
                        "{issuer: '" + issuer.url + "', clientId: 'shell', requestScopes: ['groups']}"));
        assertThat(directions(person, "{n: 'ann@other'}").getString("issuer").getValue())
                .isEqualTo(second.url);
        BsonDocument last = BsonDocument.parse("{saslContinue: 1, conversationId: 1}")
                .append(
                        "payload",
                        Wire.tokenLogin(second.token("ann", "analysts")).get("payload"));
        assertThat(person.run("$external", last).getBoolean("done").getValue()).isTrue();
        assertThat(List.of(person.code("shop", FIND), person.code("hr", FIND))).containsExactly(13, 0);
        for (byte[] payload : List.of(
                BsonView.encode(new BsonDocument()),
                BsonView.encode(BsonDocument.parse("{jwt: 1}")),
                new byte[0],
                new byte[] {9, 0, 0, 0, 2, 1})) {
            assertThat(Wire.code(connect().run("$external", Wire.saslStart("MONGODB-OIDC", payload))))
                    .isEqualTo(18);
        }
    }

    @Test
    void aSpeculativeLoginSavesTheRoundTripAndABadOneLeavesHelloWhole() throws Exception {
        serve(issuer.settings("corp", ""));
        for (boolean good : List.of(true, false)) {
            Wire wire = connect();
            BsonDocument attempt = Wire.tokenLogin(issuer.token(ann().audience(good ? "mongodb" : "wiki")))
                    .append("db", new BsonString("$external"));
            BsonDocument reply =
                    wire.run("admin", BsonDocument.parse("{hello: 1}").append("speculativeAuthenticate", attempt));
            assertThat(List.of(Wire.code(reply), reply.containsKey("speculativeAuthenticate"), wire.code("shop", FIND)))
                    .containsExactly(0, good, good ? 0 : 13);
        }
        proxy.stop();
        assertThat(logText()).contains("\"speculativeAuthenticate\": \"xxx\"").doesNotContain("eyJ");
    }

    @Test
    void aNewKeyWorksAtOnceAndAWithdrawnOneSendsItsUsersToLogInAgain() throws Exception {
        serve(issuer.settings("corp", "JWKSPollSecs: 0"));
        String old = issuer.token(ann());
        Wire wire = connect();
        assertThat(wire.loginByToken(old)).isZero();
        issuer.keys = List.of(StandInIssuer.rsa("two"));
        assertThat(connect().loginByToken(issuer.token(ann()))).isZero();
        assertThat(List.of(
                        wire.code("shop", FIND),
                        wire.loginByToken(old),
                        wire.loginByToken(issuer.token(ann())),
                        wire.code("shop", FIND)))
                .containsExactly(391, 18, 0, 0);

        String unknown = StandInIssuer.sign(StandInIssuer.rsa("three"), ann());
        IntStream.range(0, 200)
                .forEach(i -> assertThat(wire.loginByToken(unknown)).isEqualTo(18));
        assertThat(issuer.keyFetches).as("fetches that strangers can cause").hasValueLessThan(30);
    }

    @Test
    void anIssuerThatHangsFailsOnlyTheLoginsThatNeedItAndShowsInTheMetrics() throws Exception {
        StandInIssuer second = scene.keep(new StandInIssuer());
        second.hanging = true;
        serve(issuer.settings("corp", "JWKSPollSecs: 1, matchPattern: a"), second.settings("other", ""));
        List<Wire> waiting = Stream.generate(this::connect).limit(20).toList();
        waiting.forEach(
                wire -> wire.send(Wire.message(0, "$external", Wire.tokenLogin(second.token("bo", "analysts")))));
        assertThat(connect().loginByToken(issuer.token(ann()))).isZero();
        waiting.forEach(wire ->
                assertThat(wire.read().toJson()).contains("\"code\": 18", "the identity provider is not available"));
        assertThat(proxy.get("/readyz")).startsWith("200").contains("warning: " + second.url + ": it did not answer");

        second.hanging = false;
        issuer.hanging = true;
        Eventually.holds(
                "the metrics follow",
                () -> proxy.get("/metrics").contains(up(issuer, 0) + "\n")
                        && proxy.get("/metrics").contains(up(second, 1) + "\n"));
        assertThat(connect().loginByToken(second.token("bo", "analysts"))).isZero();
        assertThat(connect().loginByToken(issuer.token(ann())))
                .as("a known key")
                .isZero();
    }

    @Test
    void checkSaysWhatIsWrongWithAnIssuer() throws Exception {
        Certificate tls = Certificate.make(scene.folder, "issuer", "CN=issuer", "127.0.0.1");
        StandInIssuer secure = scene.keep(new StandInIssuer(tls));
        assertThat(check(secure.settings("corp", "caFile: issuer.crt"), 0))
                .contains("ok: " + secure.url + ": answers; signing keys: 1");
        assertThat(check(secure.settings("corp", ""), 1)).contains("its certificate is not trusted", "caFile");
        StandInIssuer misnamed =
                scene.keep(new StandInIssuer(Certificate.make(scene.folder, "other", "CN=other", "127.0.0.9")));
        assertThat(check(misnamed.settings("corp", "caFile: other.crt"), 1))
                .contains("its certificate is for another host");

        String right = issuer.discovery;
        Map.of(
                        right.replaceFirst("\",", "/realm\","),
                        "it calls itself",
                        right.replace(issuer.url + "/keys", "ftp://127.0.0.1/keys"),
                        "jwks_uri is not an https:// URL",
                        right.replace("/keys", "/none"),
                        "HTTP status 404",
                        "<html>",
                        "does not give a JSON object",
                        " ".repeat(2 << 20),
                        "larger than 1 MiB")
                .forEach((document, problem) -> {
                    issuer.discovery = document;
                    assertThat(check(issuer.settings("corp", ""), 1)).contains("error: " + issuer.url, problem);
                });
        issuer.close();
        assertThat(check(issuer.settings("corp", ""), 1)).contains("it takes no connections");
    }

    @Test
    void aSecretFromAnotherHostNeedsTlsOrTheWordThatItEndsInFront() throws Exception {
        for (String inFront : List.of("off", "on")) {
            proxy = scene.proxy(
                    "embedded",
                    "--policy",
                    policy(issuer.settings("corp", "")),
                    "--proxy-protocol-from",
                    "127.0.0.1",
                    "--tls-in-front",
                    inFront);
            for (String client : List.of("10.1.2.3", "127.0.0.1")) {
                Wire wire = connect();
                wire.send(("PROXY TCP4 " + client + " 127.0.0.1 5 6\r\n").getBytes(UTF_8));
                boolean refused = inFront.equals("off") && client.equals("10.1.2.3");
                for (BsonDocument start : List.of(
                        Wire.saslStart("MONGODB-OIDC", BsonView.encode(new BsonDocument())),
                        Wire.tokenLogin(issuer.token(ann())))) {
                    assertThat(wire.run("$external", start).toJson()).contains(refused ? "needs TLS" : "\"ok\": 1");
                }
                assertThat(wire.code("shop", FIND)).isEqualTo(refused ? 13 : 0);
            }
        }
    }

    /** Without the connections' ids, which are random Base64 and so may look like the start of a token. */
    private String logText() throws IOException {
        List<BsonDocument> records = proxy.records();
        records.forEach(record -> record.remove("uuid"));
        return records.toString();
    }

    private String check(String provider, int status) {
        try {
            return Cli.run(scene.folder, "check", "--connect", policy(provider)).expecting(status);
        } catch (IOException | InterruptedException e) {
            throw new IllegalStateException(e);
        }
    }

    private static String up(StandInIssuer of, double value) {
        return "mongogate_identity_provider_up{address=\"" + of.url + "\",kind=\"oidc\"} " + value;
    }

    private static BsonDocument directions(Wire wire, String payload) {
        BsonDocument reply =
                wire.run("$external", Wire.saslStart("MONGODB-OIDC", BsonView.encode(BsonDocument.parse(payload))));
        assertThat(reply.getBoolean("done").getValue()).isFalse();
        return BsonView.of(reply.getBinary("payload").getData()).toDocument();
    }

    private static JWSHeader.Builder rs256() {
        return new JWSHeader.Builder(JWSAlgorithm.RS256).keyID("one");
    }

    private JWTClaimsSet.Builder ann() {
        return issuer.claims("ann", "analysts");
    }

    private Path policy(String... providers) throws IOException {
        return scene.file("policy.yaml", "identity: {oidc: [" + String.join(", ", providers) + "]}\n" + ROLES);
    }

    private void serve(String... providers) throws IOException {
        proxy = scene.proxy("embedded", "--policy", policy(providers), "--audit-args", "full");
    }

    private Wire connect() {
        return scene.keep(new Wire(proxy.port));
    }
}
