package dev.mongogate.server.transport;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.text.CredentialsDirectory;
import dev.mongogate.core.text.Words;
import java.net.URLDecoder;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The options of the backend's connection string. Each is honoured on every connection, or warned of, or refused. Messages
 * quote only an option's name, since a value may be a secret. A refusal is an {@link IllegalArgumentException}.
 */
final class UriOptions {
    static final String CA_FILE = "tlsCAFile";
    static final String KEY_FILE = "tlsCertificateKeyFile";

    private static final List<String> FLAGS =
            names("tls ssl tlsAllowInvalidHostnames sslInvalidHostnameAllowed tlsInsecure"
                    + " tlsAllowInvalidCertificates directConnection loadBalanced");
    private static final List<String> HONOURED =
            names("tlsCAFile tlsCertificateKeyFile authSource authMechanism replicaSet"
                    + " connectTimeoutMS serverSelectionTimeoutMS localThresholdMS heartbeatFrequencyMS serverMonitoringMode"
                    + " srvMaxHosts srvServiceName proxyHost proxyPort proxyUsername proxyPassword");
    private static final List<String> FOR_CLIENTS =
            names("appName compressors zlibCompressionLevel w wTimeoutMS wtimeout journal j"
                    + " safe readConcernLevel readPreference readPreferenceTags maxStalenessSeconds retryReads retryWrites"
                    + " socketTimeoutMS timeoutMS uuidRepresentation");
    private static final List<String> FOR_POOLS = names(
            "maxPoolSize minPoolSize maxConnecting maxIdleTimeMS maxLifeTimeMS waitQueueTimeoutMS waitQueueMultiple");
    private static final List<String> UNUSED =
            names("tlsCertificateKeyFilePassword tlsDisableCertificateRevocationCheck"
                    + " tlsDisableOCSPEndpointCheck authMechanismProperties gssapiServiceName serverSelectionTryOnce");
    private static final List<String> ALL = Stream.of(FLAGS, HONOURED, FOR_CLIENTS, FOR_POOLS, UNUSED)
            .flatMap(List::stream)
            .toList();

    private static final Pattern ABOUT_TLS =
            Pattern.compile("(?i).*(tls|ssl|cafile|cert).*|[tls]{2,4}|t.s|.ls|tl.|.sl|ss.");
    /** A TLS option after a separator that is none. */
    private static final Pattern SWALLOWED = Pattern.compile("(?i)(^|[?,/ #&;])(tls|ssl)\\w*(=|%3D)");

    private final List<Option> options = new ArrayList<>();

    /** The name is spelled as the specification has it, if it is known. The value is still percent-encoded. */
    private record Option(String name, String value) {}

    /** @param path and {@code query} are what stands after the hosts, without the slash and the question mark */
    UriOptions(String path, String query) {
        if (SWALLOWED.matcher(path).find()) {
            throw new IllegalArgumentException("a TLS option stands where the database does; options follow /?");
        }
        for (String option : query.split("[&;]")) {
            String[] pair = option.split("=", 2);
            if (pair.length == 2) {
                add(ALL.stream().filter(pair[0]::equalsIgnoreCase).findAny().orElse(pair[0]), pair[1]);
            } else if (!option.isEmpty()) {
                throw new IllegalArgumentException(
                        (ALL.stream().anyMatch(option::equalsIgnoreCase) ? option : "an option")
                                + " has no value; write NAME=VALUE, and percent-encode & ; ? in a password");
            }
        }
        if (Boolean.TRUE.equals(flag("tlsAllowInvalidCertificates"))) {
            throw new IllegalArgumentException(
                    "tlsAllowInvalidCertificates is not supported; name the backend's certificate in tlsCAFile");
        }
    }

    /** What the driver is to parse. It lacks the options that name files. */
    String forDriver() {
        return options.stream()
                .filter(option -> !List.of(CA_FILE, KEY_FILE).contains(option.name))
                .map(option -> option.name + "=" + option.value)
                .collect(Collectors.joining("&"));
    }

    @Nullable
    Path file(String name) {
        return values(name)
                .reduce((first, last) -> last)
                .map(text -> CredentialsDirectory.resolve(
                        Path.of(""), URLDecoder.decode(text.replace("+", "%2B"), UTF_8), System.getenv()))
                .orElse(null);
    }

    /** @param secureByDefault as {@code mongodb+srv://} is */
    boolean usesTls(boolean secureByDefault) {
        Boolean said = flag("tls", "ssl");
        if (said != null) {
            return said;
        }
        if (secureByDefault || values(CA_FILE, KEY_FILE).findAny().isPresent()) {
            return true;
        }
        for (Option option : options) {
            if (ABOUT_TLS.matcher(option.name).matches() && !Boolean.FALSE.equals(truth(option.value))) {
                throw new IllegalArgumentException(
                        (ALL.contains(option.name) ? option.name + " does not turn TLS on" : unknown(option.name))
                                + ". The link would be in clear text; write tls=true, or tls=false if that is meant");
            }
        }
        return false;
    }

    List<String> warnings(boolean secure) {
        return options.stream()
                .map(option -> warning(option, secure))
                .filter(Objects::nonNull)
                .distinct()
                .toList();
    }

    private void add(String name, String value) {
        if (!name.equals("proxyPassword") && SWALLOWED.matcher(value).find()) {
            throw new IllegalArgumentException(
                    "the value of " + Words.quote(name) + " has a TLS option in it; put & between options");
        }
        if (name.equals("connectTimeoutMS") && value.startsWith("-")) {
            throw new IllegalArgumentException("connectTimeoutMS must not be negative; 0 is no limit");
        }
        options.add(new Option(name, value));
    }

    private static @Nullable String warning(Option option, boolean secure) {
        String name = option.name;
        if (!ALL.contains(name)) {
            return "ignoring the " + unknown(name);
        }
        if (FLAGS.contains(name) && truth(option.value) == null) {
            return name + " is ignored, since it is neither true nor false";
        }
        if (!secure && name.matches("(tls|ssl).+")) {
            return name + " has no effect, since TLS is off";
        }
        if (name.equals("tlsInsecure") && Boolean.TRUE.equals(truth(option.value))) {
            return "tlsInsecure lifts only the check of the host name; the certificate is still verified";
        }
        if (FOR_CLIENTS.contains(name)) {
            return name + " has no effect on clients' commands; put it in their URIs";
        }
        if (FOR_POOLS.contains(name)) {
            return name + " has no effect on clients' connections; see --backend-pool";
        }
        return UNUSED.contains(name) ? name + " has no effect" : null;
    }

    /** Null if it is not given. */
    private @Nullable Boolean flag(String... names) {
        String label = String.join(" or ", names);
        List<String> given = values(names).toList();
        if (given.stream().anyMatch(value -> truth(value) == null)) {
            throw new IllegalArgumentException(label + " must be true or false");
        }
        if (given.stream().map(UriOptions::truth).distinct().count() > 1) {
            throw new IllegalArgumentException(label + " is given as both true and false");
        }
        return given.isEmpty() ? null : truth(given.get(0));
    }

    private Stream<String> values(String... names) {
        return options.stream()
                .filter(option -> List.of(names).contains(option.name))
                .map(Option::value);
    }

    /** The driver also takes the older spellings. */
    private static @Nullable Boolean truth(String value) {
        return switch (value.strip().toLowerCase(Locale.ROOT)) {
            case "true", "yes", "1" -> true;
            case "false", "no", "0" -> false;
            default -> null;
        };
    }

    private static String unknown(String name) {
        return Words.unknown("option", name, ALL);
    }

    private static List<String> names(String list) {
        return List.of(list.split(" "));
    }
}
