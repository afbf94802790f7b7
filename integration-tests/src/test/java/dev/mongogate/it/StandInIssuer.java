package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.crypto.factories.DefaultJWSSignerFactory;
import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.RSAKey;
import com.nimbusds.jose.jwk.gen.RSAKeyGenerator;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.SignedJWT;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Instant;
import java.util.Date;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;

/** An OIDC issuer in this process, which signs whatever a test wants and can be made to hang. */
final class StandInIssuer implements AutoCloseable {
    final String url;
    final AtomicInteger keyFetches = new AtomicInteger();
    volatile List<JWK> keys = List.of(rsa("one"));
    volatile boolean hanging;
    volatile String discovery;
    /** If set, a request without this token gets 401. */
    volatile String bearer;

    private final HttpServer server;
    private final ExecutorService threads = Executors.newCachedThreadPool();

    StandInIssuer() throws IOException {
        this(null);
    }

    StandInIssuer(Certificate tls) throws IOException {
        InetSocketAddress address = new InetSocketAddress("127.0.0.1", 0);
        server = tls == null ? HttpServer.create(address, 0) : com.sun.net.httpserver.HttpsServer.create(address, 0);
        if (server instanceof com.sun.net.httpserver.HttpsServer secure) {
            secure.setHttpsConfigurator(new com.sun.net.httpserver.HttpsConfigurator(tls.trustedBy(tls)));
        }
        url = (tls == null ? "http" : "https") + "://127.0.0.1:"
                + server.getAddress().getPort();
        discovery = "{\"issuer\": \"%s\", \"jwks_uri\": \"%<s/keys\", \"authorization_endpoint\": \"%<s/login\"}"
                .formatted(url);
        server.createContext("/.well-known/openid-configuration", exchange -> answer(exchange, discovery));
        server.createContext("/keys", exchange -> {
            keyFetches.incrementAndGet();
            answer(exchange, new JWKSet(keys).toString());
        });
        server.setExecutor(threads);
        server.start();
    }

    static RSAKey rsa(String id) {
        try {
            return new RSAKeyGenerator(2048).keyID(id).generate();
        } catch (JOSEException e) {
            throw new IllegalStateException(e);
        }
    }

    static String sign(JWK key, JWTClaimsSet.Builder claims) {
        return sign(
                new JWSHeader.Builder(key instanceof RSAKey ? JWSAlgorithm.RS256 : JWSAlgorithm.ES256)
                        .keyID(key.getKeyID()),
                key,
                claims);
    }

    static String sign(JWSHeader.Builder header, JWK key, JWTClaimsSet.Builder claims) {
        SignedJWT token = new SignedJWT(header.build(), claims.build());
        try {
            token.sign(new DefaultJWSSignerFactory().createJWSSigner(key));
        } catch (JOSEException e) {
            throw new IllegalStateException(e);
        }
        return token.serialize();
    }

    static Date inSeconds(long seconds) {
        return Date.from(Instant.now().plusSeconds(seconds));
    }

    /** An entry of {@code identity.oidc}, with more keys. */
    String settings(String prefix, String more) {
        return "{issuer: '%s', audience: mongodb, authNamePrefix: %s, authorizationClaim: groups, clientId: shell, %s}"
                .formatted(url, prefix, more);
    }

    JWTClaimsSet.Builder claims(String subject, String... groups) {
        return new JWTClaimsSet.Builder()
                .issuer(url)
                .audience("mongodb")
                .subject(subject)
                .expirationTime(inSeconds(3600))
                .claim("groups", List.of(groups));
    }

    String token(JWTClaimsSet.Builder claims) {
        return sign(keys.get(0), claims);
    }

    String token(String subject, String... groups) {
        return token(claims(subject, groups));
    }

    @Override
    public void close() {
        hanging = false;
        server.stop(0);
        threads.shutdownNow();
    }

    private void answer(HttpExchange exchange, String json) throws IOException {
        while (hanging) {
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(20));
        }
        boolean admitted = bearer == null
                || ("Bearer " + bearer).equals(exchange.getRequestHeaders().getFirst("Authorization"));
        exchange.sendResponseHeaders(admitted ? 200 : 401, 0);
        exchange.getResponseBody().write(json.getBytes(UTF_8));
        exchange.close();
    }
}
