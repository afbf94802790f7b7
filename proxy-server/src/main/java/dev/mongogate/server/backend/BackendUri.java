package dev.mongogate.server.backend;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.mongodb.ConnectionString;
import com.mongodb.MongoClientSettings;
import com.mongodb.MongoCredential;
import com.mongodb.MongoException;
import com.mongodb.ReadPreference;
import com.mongodb.connection.ClusterConnectionMode;
import dev.mongogate.core.model.Name;
import dev.mongogate.server.tls.BackendTls;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The backend's connection string. Messages about it never repeat it, since it may hold a password. */
public record BackendUri(
        String text, ConnectionString parsed, @Nullable BackendTls tls) {
    private static final Pattern PARTS =
            Pattern.compile("(?s)(?<scheme>[a-z+]+://)(?:[^/?]*@)?(?<hosts>[^/?]*)[^?]*(?:\\?(?<options>.*))?");
    private static final Pattern LOGIN_OPTION = Pattern.compile("(?i)auth(?:Source|Mechanism\\w*)=");
    private static final String CA_FILE = "tlscafile";
    private static final String KEY_FILE = "tlscertificatekeyfile";
    private static final List<String> SUPPORTED_MECHANISMS = List.of("SCRAM-SHA-1", "SCRAM-SHA-256");

    /**
     * Parses the URI, with the TLS file options that the Java driver lacks.
     *
     * @throws IllegalArgumentException if it cannot be used
     */
    public static BackendUri parse(String uri) {
        if (!uri.startsWith("mongodb://") && !uri.startsWith("mongodb+srv://")) {
            throw new IllegalArgumentException(
                    "it must begin with mongodb:// or mongodb+srv://, or be the word embedded");
        }
        String[] parts = uri.split("\\?", 2);
        Map<String, String> own = new HashMap<>();
        List<String> rest = new ArrayList<>();
        for (String option : parts.length == 1 ? new String[0] : parts[1].split("[&;]")) {
            String[] pair = option.split("=", 2);
            String key = pair[0].toLowerCase(Locale.ROOT);
            if (pair.length == 2 && List.of(CA_FILE, KEY_FILE).contains(key)) {
                own.put(key, URLDecoder.decode(pair[1].replace("+", "%2B"), UTF_8));
            } else if (option.equalsIgnoreCase("tlsAllowInvalidCertificates=true")) {
                throw new IllegalArgumentException(
                        "tlsAllowInvalidCertificates is not supported; name the backend's certificate in tlsCAFile");
            } else if (!option.isEmpty()) {
                rest.add(option);
            }
        }
        boolean hasPath = parts[0].indexOf('/', parts[0].indexOf("//") + 2) >= 0;
        ConnectionString parsed =
                connectionString(parts[0] + (rest.isEmpty() ? "" : (hasPath ? "?" : "/?") + String.join("&", rest)));
        MongoCredential credential = parsed.getCredential();
        if (credential != null
                && credential.getMechanism() != null
                && !SUPPORTED_MECHANISMS.contains(credential.getMechanism())) {
            throw new IllegalArgumentException(
                    "authMechanism must be one of " + String.join(", ", SUPPORTED_MECHANISMS));
        }
        boolean secure = parsed.getSslEnabled() == null ? !own.isEmpty() : parsed.getSslEnabled();
        boolean verifies = !Boolean.TRUE.equals(parsed.getSslInvalidHostnameAllowed());
        return new BackendUri(
                uri,
                parsed,
                secure ? BackendTls.load(path(own.get(CA_FILE)), path(own.get(KEY_FILE)), verifies) : null);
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

    int connectTimeoutMillis() {
        return Objects.requireNonNullElse(parsed.getConnectTimeout(), 10_000);
    }

    MongoClientSettings.Builder driverSettings() {
        return MongoClientSettings.builder()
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
    }

    private static ConnectionString connectionString(String uri) {
        try {
            return new ConnectionString(uri);
        } catch (IllegalArgumentException | MongoException e) {
            boolean mayQuotePassword = uri.contains("@") && e instanceof IllegalArgumentException;
            throw new IllegalArgumentException(
                    mayQuotePassword
                            ? "it is not a valid URI; percent-encode @ : / ? in the user name and password"
                            : e.getMessage());
        }
    }

    private static @Nullable Path path(@Nullable String text) {
        return text == null ? null : Path.of(text);
    }
}
