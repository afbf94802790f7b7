package dev.mongogate.server.signon;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.nimbusds.jose.util.JSONObjectUtils;
import dev.mongogate.core.identity.Authorities;
import dev.mongogate.core.identity.Hosts;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.text.Words;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.text.ParseException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Reads an issuer's keys from where its own discovery document says. It follows no redirect, and blocks. */
final class Discovery {
    static final Duration TIMEOUT = Duration.ofSeconds(5);

    static final String NO_KEYS = "it publishes no signing key that is ECDSA, or RSA of at least 2048 bits";

    private static final int MAX_BYTES = 1 << 20;

    private final String issuer;
    private final @Nullable Authorities authorities;
    private @Nullable HttpClient client;

    record Published(List<SigningKey> keys, boolean hasLoginPage) {}

    Discovery(String issuer, @Nullable Authorities authorities) {
        this.issuer = issuer;
        this.authorities = authorities;
    }

    /**
     * Fetches both documents, within one {@link #TIMEOUT}.
     *
     * @throws IOException with the cause in words
     */
    Published read() throws IOException, InterruptedException {
        long deadline = System.nanoTime() + TIMEOUT.toNanos();
        Map<String, Object> document =
                json(URI.create(issuer.replaceFirst("/$", "") + "/.well-known/openid-configuration"), deadline);
        if (!issuer.equals(document.get("issuer"))) {
            throw new IOException(
                    "it calls itself " + Words.quote(CommandError.excerpt(String.valueOf(document.get("issuer"))))
                            + ", and \"issuer\" must be exactly that");
        }
        if (!(json(keysAddress(document), deadline).get("keys") instanceof List<?> keys)) {
            throw new IOException("its jwks_uri gives no list of keys");
        }
        return new Published(
                keys.stream().flatMap(SigningKey::ifUsable).toList(),
                document.containsKey("authorization_endpoint")
                        || document.containsKey("device_authorization_endpoint"));
    }

    private URI keysAddress(Map<String, Object> document) throws IOException {
        if (!(document.get("jwks_uri") instanceof String text)) {
            throw new IOException("its discovery document has no jwks_uri");
        }
        try {
            URI address = new URI(text);
            boolean asSafe = "https".equalsIgnoreCase(address.getScheme())
                    || Hosts.isLoopback(URI.create(issuer).getHost());
            if (Hosts.isSafe(address) && asSafe) {
                return address;
            }
            throw new IOException("its jwks_uri is not an https:// URL");
        } catch (URISyntaxException e) {
            throw new IOException("its jwks_uri is not a URL", e);
        }
    }

    private Map<String, Object> json(URI address, long deadline) throws IOException, InterruptedException {
        ByteArrayOutputStream body = new ByteArrayOutputStream();
        Future<HttpResponse<Void>> exchange = client().sendAsync(
                        HttpRequest.newBuilder(address)
                                .header("Accept", "application/json, */*")
                                .build(),
                        HttpResponse.BodyHandlers.ofByteArrayConsumer(piece -> {
                            piece.ifPresent(body::writeBytes);
                            if (body.size() > MAX_BYTES) {
                                throw new IllegalStateException("its answer is larger than 1 MiB");
                            }
                        }));
        try {
            int status = exchange.get(deadline - System.nanoTime(), TimeUnit.NANOSECONDS)
                    .statusCode();
            if (status != 200) {
                throw new IOException(address + " gives the HTTP status " + status);
            }
            return JSONObjectUtils.parse(body.toString(UTF_8));
        } catch (TimeoutException e) {
            throw new IOException("it did not answer within " + TIMEOUT.toSeconds() + " s", e);
        } catch (ExecutionException e) {
            throw new IOException(Connections.explain(e, String.valueOf(e.getCause())), e);
        } catch (ParseException e) {
            throw new IOException(address + " does not give a JSON object", e);
        } finally {
            exchange.cancel(true);
        }
    }

    private HttpClient client() throws IOException {
        if (client == null) {
            client = HttpClient.newBuilder()
                    .version(HttpClient.Version.HTTP_1_1)
                    .connectTimeout(TIMEOUT)
                    .sslContext(Connections.tls(authorities))
                    .build();
        }
        return client;
    }
}
