package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jwt.JWTClaimsSet;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Providers whose keys or tokens are not as OpenID Connect Discovery has them. */
class KeySourcesIT {
    private static final String FIND = "{find: 'orders'}";
    private static final String CLUSTER = "https://kubernetes.default.svc.cluster.local";

    @RegisterExtension
    final Scene scene = new Scene();

    private Proxy proxy;

    @Test
    void keysComeFromAFileAndGoWithIt() throws Exception {
        JWK first = StandInIssuer.rsa("first");
        JWK second = StandInIssuer.rsa("second");
        scene.file("keys.json", new JWKSet(first).toString());
        serve("issuer: '" + CLUSTER + "', authorizationClaim: kubernetes.io.namespace, jwksFile: keys.json");
        Wire pod = loggedIn(StandInIssuer.sign(first, ofPod()));

        scene.file("keys.json", new JWKSet(List.of(first, second)).toString());
        Eventually.holds("the reload", () -> proxy.output().contains("Reloaded the policy"));
        loggedIn(StandInIssuer.sign(second, ofPod()));
        pod.must("shop", FIND);

        scene.file("keys.json", new JWKSet(second).toString());
        Eventually.holds("the first key is withdrawn", () -> pod.code("shop", FIND) == 391);
    }

    @Test
    void keysAreFetchedWithABearerTokenThatChanges() throws Exception {
        StandInIssuer api = scene.keep(new StandInIssuer());
        api.bearer = "first-secret";
        scene.file("token", "first-secret\n");
        serve("issuer: '%s', authorizationClaim: kubernetes.io.namespace, jwksUri: '%s/keys', bearerTokenFile: token"
                .formatted(CLUSTER, api.url));
        loggedIn(api.token(ofPod()));

        api.bearer = "second-secret";
        scene.file("token", "second-secret");
        api.keys = List.of(StandInIssuer.rsa("next"));
        loggedIn(api.token(ofPod()));
        assertThat(proxy.output()).doesNotContain("-secret");
    }

    @Test
    void theBearerTokenGoesToNoHostThatOnlyTheIssuerNames() throws Exception {
        StandInIssuer issuer = scene.keep(new StandInIssuer());
        StandInIssuer elsewhere = scene.keep(new StandInIssuer());
        issuer.bearer = "secret";
        elsewhere.bearer = "secret";
        scene.file("token", "secret");
        Path policy = policy("issuer: '" + issuer.url + "', authorizationClaim: groups, bearerTokenFile: token");
        assertThat(Cli.run(scene.folder, "check", "--connect", policy).expecting(0))
                .contains("signing keys: 1");
        issuer.discovery = issuer.discovery.replace(issuer.url + "/keys", elsewhere.url + "/keys");
        assertThat(Cli.run(scene.folder, "check", "--connect", policy).expecting(1))
                .contains("401; see bearerTokenFile and jwksUri");
    }

    @Test
    void anIssuerIsReachedThroughAProxy() throws Exception {
        StandInIssuer issuer =
                scene.keep(new StandInIssuer(Certificate.make(scene.folder, "id", "CN=id", "127.0.0.1")));
        Child tinyproxy = new Child(scene.folder, Child.freePort());
        Path settings = scene.file(
                "tinyproxy.conf", "Port " + tinyproxy.port + "\nListen 127.0.0.1\nTimeout 60\nLogLevel Connect\n");
        tinyproxy.start(List.of(Installed.onPath("tinyproxy"), "-d", "-c", settings.toString()));
        scene.keep(tinyproxy);
        serve("issuer: '%s', authorizationClaim: groups, caFile: id.crt, httpsProxy: 'http://%s'"
                .formatted(issuer.url, tinyproxy.address()));
        loggedIn(issuer.token("ann", "billing"));
        assertThat(tinyproxy.output()).contains("CONNECT " + issuer.url.substring("https://".length()));
    }

    @Test
    void anotherClaimMayStandForTheAudience() throws Exception {
        StandInIssuer pool = scene.keep(new StandInIssuer());
        serve("issuer: '" + pool.url + "', audienceClaim: client_id, authorizationClaim: 'cognito:groups'");
        Supplier<JWTClaimsSet.Builder> ann = () -> pool.claims("ann").claim("cognito:groups", List.of("billing"));
        loggedIn(pool.token(ann.get().audience(List.of()).claim("client_id", "mongodb")));
        for (JWTClaimsSet.Builder other : List.of(ann.get(), ann.get().claim("client_id", "wiki"))) {
            assertThat(scene.keep(new Wire(proxy.port)).loginByToken(pool.token(other)))
                    .isEqualTo(18);
        }
    }

    private static JWTClaimsSet.Builder ofPod() {
        return new JWTClaimsSet.Builder()
                .issuer(CLUSTER)
                .audience("mongodb")
                .subject("system:serviceaccount:billing:default")
                .expirationTime(StandInIssuer.inSeconds(3600))
                .claim("kubernetes.io", Map.of("namespace", "billing"));
    }

    private Path policy(String keys) throws IOException {
        return scene.file("policy.yaml", """
                identity: {oidc: [{audience: mongodb, authNamePrefix: corp, supportsHumanFlows: false, %s}]}
                roles: [{role: corp/billing, db: admin, roles: [{role: read, db: shop}]}]
                """.formatted(keys));
    }

    private void serve(String keys) throws IOException {
        proxy = scene.proxy("embedded", "--policy", policy(keys));
    }

    private Wire loggedIn(String token) {
        Wire wire = scene.keep(new Wire(proxy.port));
        assertThat(wire.loginByToken(token)).isZero();
        wire.must("shop", FIND);
        return wire;
    }
}
