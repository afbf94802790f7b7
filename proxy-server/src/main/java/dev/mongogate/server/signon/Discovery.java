package dev.mongogate.server.signon;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.nimbusds.jose.util.JSONObjectUtils;
import dev.mongogate.core.identity.Hosts;
import dev.mongogate.core.identity.KeySource;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.TextFile;
import dev.mongogate.core.text.Words;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.ProxySelector;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.text.ParseException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** Reads an issuer's keys from where the policy says, or else its discovery document. It follows no redirect, and blocks. */
final class Discovery {
    static final Duration TIMEOUT = Duration.ofSeconds(5);

    static final String NO_KEYS = "it publishes no signing key that is ECDSA, or RSA of at least 2048 bits";

    private static final int MAX_BYTES = 1 << 20;

    private final String issuer;
    private final KeySource source;
    private @Nullable HttpClient client;

    record Published(List<SigningKey> keys, boolean lacksLoginPage) {}

    Discovery(KeySource source) {
        this.issuer = source.issuer();
        this.source = source;
    }

    /**
     * Fetches what it needs within one {@link #TIMEOUT}.
     *
     * @throws IOException with the cause in words
     */
    Published read() throws IOException, InterruptedException {
        Path file = source.file();
        URI address = source.address();
        if (file != null) {
            return new Published(keys(parsed(file, textOf(file))), false);
        }
        // Building the client is slow in a JVM that has just started, and is not the issuer's time.
        client();
        long deadline = System.nanoTime() + TIMEOUT.toNanos();
        if (address != null) {
            return new Published(keys(json(address, deadline)), false);
        }
        Map<String, Object> document =
                json(URI.create(issuer.replaceFirst("/$", "") + "/.well-known/openid-configuration"), deadline);
        if (!issuer.equals(document.get("issuer"))) {
            throw new IOException(
                    "it calls itself " + Words.quote(CommandError.excerpt(String.valueOf(document.get("issuer"))))
                            + ", and \"issuer\" must be exactly that");
        }
        return new Published(
                keys(json(keysAddress(document), deadline)),
                !document.containsKey("authorization_endpoint")
                        && !document.containsKey("device_authorization_endpoint"));
    }

    private static List<SigningKey> keys(Map<String, Object> set) throws IOException {
        if (!(set.get("keys") instanceof List<?> keys)) {
            throw new IOException("its key set has no list of keys");
        }
        return keys.stream().flatMap(SigningKey::ifUsable).toList();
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
                        request(address), HttpResponse.BodyHandlers.ofByteArrayConsumer(piece -> {
                            piece.ifPresent(body::writeBytes);
                            if (body.size() > MAX_BYTES) {
                                throw new IllegalStateException("its answer is larger than 1 MiB");
                            }
                        }));
        try {
            int status = exchange.get(deadline - System.nanoTime(), TimeUnit.NANOSECONDS)
                    .statusCode();
            if (status != 200) {
                throw new IOException(address + " gives the HTTP status " + status
                        + (status == 401 || status == 403 ? "; see bearerTokenFile and jwksUri" : ""));
            }
            return parsed(address, body.toString(UTF_8));
        } catch (TimeoutException e) {
            throw new IOException("it did not answer within " + TIMEOUT.toSeconds() + " s", e);
        } catch (ExecutionException e) {
            throw new IOException(Connections.explain(e, String.valueOf(e.getCause())), e);
        } finally {
            exchange.cancel(true);
        }
    }

    /** The token goes only where the policy itself points, since a discovery document may name any host. */
    private HttpRequest request(URI address) throws IOException {
        HttpRequest.Builder request = HttpRequest.newBuilder(address).header("Accept", "application/json, */*");
        Path tokenFile = source.bearerTokenFile();
        if (tokenFile != null
                && (address.equals(source.address())
                        || address.resolve("/").equals(URI.create(issuer).resolve("/")))) {
            String token = textOf(tokenFile).strip();
            // The client's own complaint would quote the token.
            if (!token.matches("[!-~]++")) {
                throw new IOException(tokenFile + " does not hold one token");
            }
            request.header("Authorization", "Bearer " + token);
        }
        return request.build();
    }

    private static String textOf(Path file) throws IOException {
        try {
            return TextFile.read(file);
        } catch (InputException e) {
            throw new IOException(e.getMessage(), e);
        }
    }

    private static Map<String, Object> parsed(Object origin, String json) throws IOException {
        try {
            return JSONObjectUtils.parse(json);
        } catch (ParseException e) {
            throw new IOException(origin + " does not give a JSON object", e);
        }
    }

    private HttpClient client() throws IOException {
        if (client == null) {
            HttpClient.Builder builder = HttpClient.newBuilder()
                    .version(HttpClient.Version.HTTP_1_1)
                    .connectTimeout(TIMEOUT)
                    .sslContext(Connections.tls(source.authorities()));
            URI proxy = source.proxy();
            if (proxy != null) {
                builder.proxy(ProxySelector.of(InetSocketAddress.createUnresolved(proxy.getHost(), proxy.getPort())));
            }
            client = builder.build();
        }
        return client;
    }
}
