package dev.mongogate.server.transport;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.mongodb.ConnectionString;
import com.mongodb.MongoClientSettings;
import com.mongodb.MongoCredential;
import com.mongodb.MongoException;
import com.mongodb.ReadPreference;
import com.mongodb.connection.ClusterConnectionMode;
import com.mongodb.spi.dns.DnsException;
import dev.mongogate.core.model.Name;
import dev.mongogate.server.tls.BackendTls;
import java.net.URLEncoder;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The backend's connection string. Messages about it never repeat it, since it may hold a password.
 *
 * @param txt the TXT records of a {@code mongodb+srv://} host, which hold more options; null while they are unknown
 */
public record BackendUri(
        String text,
        ConnectionString parsed,
        @Nullable BackendTls tls,
        @Nullable List<String> txt,
        List<String> warnings) {
    private static final Pattern PARTS = Pattern.compile(
            "(?s)(?<scheme>[a-z+]+://)(?:[^/?]*@)?(?<hosts>[^/?]*)/?(?<path>[^?]*)(?:\\?(?<options>.*))?");
    private static final Pattern STRAY_SEPARATOR = Pattern.compile("(?s)[a-z+]+://[^@/?]*:[^@/?]*[/?].*@");
    private static final String NOT_A_URI =
            "it is not a valid URI; percent-encode @ : / ? in the user name and password";
    private static final Pattern LOGIN_OPTION = Pattern.compile("(?i)auth(?:Source|Mechanism\\w*)=");
    private static final List<String> SUPPORTED_MECHANISMS = List.of("SCRAM-SHA-1", "SCRAM-SHA-256");

    /**
     * Parses the URI, with the TLS file options that the Java driver lacks. It does not ask DNS.
     *
     * @throws IllegalArgumentException if it cannot be used
     */
    public static BackendUri parse(String uri) {
        return parse(uri, uri.startsWith("mongodb+srv://") ? null : List.of());
    }

    /**
     * With the options that DNS has for it; or as it is, if DNS does not answer. It blocks.
     *
     * @throws IllegalArgumentException if those cannot be used
     */
    public BackendUri lookUpOptions() {
        List<String> found =
                txt != null ? null : TxtRecords.of(parsed.getHosts().get(0));
        return found == null ? this : parse(text, found);
    }

    /** With the options that DNS had for an earlier URI of the same hosts. */
    public BackendUri withOptionsFrom(BackendUri earlier) {
        return txt != null || earlier.txt == null ? this : parse(text, earlier.txt);
    }

    private static BackendUri parse(String uri, @Nullable List<String> txt) {
        try {
            return read(uri, txt);
        } catch (IllegalArgumentException e) {
            // What follows a stray ? or / in a password looks like options, whose names the message may quote.
            throw STRAY_SEPARATOR.matcher(uri).lookingAt() ? new IllegalArgumentException(NOT_A_URI) : e;
        }
    }

    private static BackendUri read(String uri, @Nullable List<String> txt) {
        Matcher parts = PARTS.matcher(uri);
        if (!parts.matches() || !List.of("mongodb://", "mongodb+srv://").contains(parts.group("scheme"))) {
            throw new IllegalArgumentException(
                    "it must begin with mongodb:// or mongodb+srv://, or be the word embedded");
        }
        UriOptions options =
                new UriOptions(parts.group("path"), Objects.requireNonNullElse(parts.group("options"), ""));
        boolean secure = options.usesTls(uri.startsWith("mongodb+srv://"));
        ConnectionString parsed = connectionString(
                uri.substring(0, parts.end("hosts")) + "/" + parts.group("path") + "?" + options.forDriver(),
                Objects.requireNonNullElse(txt, List.of()));
        if (Boolean.TRUE.equals(parsed.isLoadBalanced())) {
            throw new IllegalArgumentException(
                    "loadBalanced=true" + (parsed.isSrvProtocol() ? ", in the URI or the host's TXT record," : "")
                            + " is not supported, since the gate must see each server; name the mongos themselves");
        }
        MongoCredential credential = parsed.getCredential();
        if (credential != null
                && credential.getMechanism() != null
                && !SUPPORTED_MECHANISMS.contains(credential.getMechanism())) {
            throw new IllegalArgumentException(
                    "authMechanism must be one of " + String.join(", ", SUPPORTED_MECHANISMS));
        }
        boolean verifies = !Boolean.TRUE.equals(parsed.getSslInvalidHostnameAllowed());
        return new BackendUri(
                uri,
                parsed,
                secure
                        ? BackendTls.load(options.file(UriOptions.CA_FILE), options.file(UriOptions.KEY_FILE), verifies)
                        : null,
                txt,
                options.warnings(secure));
    }

    /** The hosts alone, which are safe to print. */
    @Override
    public String toString() {
        return String.join(",", parsed.getHosts());
    }

    public boolean hasLogin() {
        return parsed.getCredential() != null;
    }

    /** The same deployment and options, for another account. */
    public String withLogin(Name user, String password) {
        Matcher parts = PARTS.matcher(text);
        if (!parts.matches()) {
            throw new IllegalStateException("a URI that was parsed has no hosts");
        }
        Stream<String> kept = Arrays.stream(
                        Objects.requireNonNullElse(parts.group("options"), "").split("[&;]"))
                .filter(option ->
                        !option.isEmpty() && !LOGIN_OPTION.matcher(option).lookingAt());
        return parts.group("scheme") + encode(user.name()) + ":" + encode(password) + "@" + parts.group("hosts") + "/?"
                + Stream.concat(kept, Stream.of("authSource=" + encode(user.db())))
                        .collect(Collectors.joining("&"));
    }

    public boolean differsOnlyInLogin(BackendUri other) {
        Name anyone = new Name("", "");
        return withLogin(anyone, "").equals(other.withLogin(anyone, ""));
    }

    public static String encode(String part) {
        return URLEncoder.encode(part, UTF_8).replace("+", "%20").replace("*", "%2A");
    }

    boolean isDirect() {
        return Boolean.TRUE.equals(parsed.isDirectConnection());
    }

    /** Fails the future if it takes longer than a connection may. */
    public <T> CompletableFuture<T> withinConnectTimeout(CompletableFuture<T> step) {
        return connectTimeoutMillis() == 0 ? step : step.orTimeout(connectTimeoutMillis(), TimeUnit.MILLISECONDS);
    }

    /** Zero is no limit. */
    public int connectTimeoutMillis() {
        return Objects.requireNonNullElse(parsed.getConnectTimeout(), 10_000);
    }

    public MongoClientSettings.Builder driverSettings() {
        MongoClientSettings.Builder settings = MongoClientSettings.builder()
                .applicationName("mongogate")
                .applyToServerSettings(server -> server.heartbeatFrequency(1, TimeUnit.SECONDS))
                .applyConnectionString(parsed)
                .applyToSocketSettings(socket -> socket.readTimeout(20, TimeUnit.SECONDS))
                .applyToClusterSettings(cluster -> {
                    cluster.serverSelectionTimeout(2, TimeUnit.SECONDS);
                    // With one host the driver would not look for the rest of a replica set.
                    if (!isDirect() && !parsed.isSrvProtocol()) {
                        cluster.mode(ClusterConnectionMode.MULTIPLE);
                    }
                })
                .applyToSslSettings(ssl -> {
                    if (tls != null) {
                        ssl.enabled(true).context(tls.context());
                    }
                })
                .readPreference(ReadPreference.primary());
        // The TXT record may name the set or the login's database, so no member is dialled without it.
        return txt != null
                ? settings
                : settings.dnsClient((name, type) -> {
                    throw new DnsException("DNS does not answer for " + this, null);
                });
    }

    private static ConnectionString connectionString(String uri, List<String> txt) {
        try {
            return new ConnectionString(uri, (name, type) -> txt);
        } catch (IllegalArgumentException | MongoException e) {
            boolean mayQuotePassword = uri.contains("@") && e instanceof IllegalArgumentException;
            throw new IllegalArgumentException(mayQuotePassword ? NOT_A_URI : e.getMessage());
        }
    }
}
