package dev.mongogate.benchmarks;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.crypto.factories.DefaultJWSSignerFactory;
import com.nimbusds.jose.jwk.Curve;
import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.gen.ECKeyGenerator;
import com.nimbusds.jose.jwk.gen.RSAKeyGenerator;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.SignedJWT;
import com.sun.net.httpserver.HttpServer;
import dev.mongogate.core.bson.BsonView;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Base64;
import java.util.Date;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Consumer;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** The cost of a login by token, beside one by SCRAM whose client has derived its keys already, as a driver's has. */
final class Logins {
    private static final int TOKENS = 500;

    private Logins() {}

    static void measure(Path folder, int backend) throws IOException, InterruptedException, JOSEException {
        JWK rsa = new RSAKeyGenerator(2048).keyID("rsa").generate();
        JWK curve = new ECKeyGenerator(Curve.P_256).keyID("curve").generate();
        HttpServer issuer = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
        String url = "http://127.0.0.1:" + issuer.getAddress().getPort();
        serve(issuer, "/.well-known/", "{\"issuer\": \"" + url + "\", \"jwks_uri\": \"" + url + "/keys\"}");
        serve(issuer, "/keys", new JWKSet(List.of(rsa, curve)).toString());
        issuer.start();
        Path policy = Files.writeString(folder.resolve("sign-on.yaml"), Policies.withIssuer(url));
        try (Target gate = Target.gate(folder, backend, policy, "all")) {
            Visits.compare(
                    "Connect, log in, close",
                    List.of(
                            new Visits.Kind("SCRAM-SHA-256", gate, BlockingClient::logIn),
                            new Visits.Kind("OIDC, RS256", gate, byToken(url, rsa, JWSAlgorithm.RS256)),
                            new Visits.Kind("OIDC, ES256", gate, byToken(url, curve, JWSAlgorithm.ES256))));
        } finally {
            issuer.stop(0);
        }
    }

    private static Consumer<BlockingClient> byToken(String issuer, JWK key, JWSAlgorithm algorithm)
            throws JOSEException {
        List<ByteBuffer> logins = new ArrayList<>();
        for (int i = 0; i < TOKENS; i++) {
            SignedJWT token = new SignedJWT(
                    new JWSHeader.Builder(algorithm).keyID(key.getKeyID()).build(),
                    new JWTClaimsSet.Builder()
                            .issuer(issuer)
                            .audience("mongodb")
                            .subject("person" + i)
                            .expirationTime(Date.from(Instant.now().plus(Duration.ofHours(1))))
                            .claim("groups", List.of("analysts", "staff"))
                            .build());
            token.sign(new DefaultJWSSignerFactory().createJWSSigner(key));
            String payload = Base64.getEncoder()
                    .encodeToString(BsonView.encode(new BsonDocument("jwt", new BsonString(token.serialize()))));
            logins.add(Workload.frame("{saslStart: 1, mechanism: 'MONGODB-OIDC', payload: BinData(0, '" + payload
                            + "'), $db: '$external'}")
                    .nioBuffer());
        }
        return client -> client.exchange(
                logins.get(ThreadLocalRandom.current().nextInt(TOKENS)).duplicate());
    }

    private static void serve(HttpServer server, String path, String json) {
        server.createContext(path, exchange -> {
            exchange.sendResponseHeaders(200, 0);
            exchange.getResponseBody().write(json.getBytes(UTF_8));
            exchange.close();
        });
    }
}
