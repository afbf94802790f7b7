package dev.mongogate.server.cli;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.text.CredentialsDirectory;
import dev.mongogate.core.text.ExtendedJson;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Node;
import dev.mongogate.core.text.NodeReader;
import dev.mongogate.core.text.TextFile;
import dev.mongogate.core.text.Words;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** The value of each setting: from its flag, else its variable, else the settings file, else its default. */
final class Settings {
    private static final Pattern QUANTITY = Pattern.compile("(\\d[\\d_]{0,14}) ?([a-z]*)");
    private static final Pattern ADDRESS = Pattern.compile("(?:\\[(?<v6>.+)]|(?<host>[^:]*))(?::(?<port>\\d{1,5}))?");
    private static final Map<String, Long> SIZE_UNITS = Map.of(
            "",
            1L,
            "kb",
            1000L,
            "mb",
            1_000_000L,
            "gb",
            1_000_000_000L,
            "kib",
            1L << 10,
            "mib",
            1L << 20,
            "gib",
            1L << 30);
    private static final Map<String, Long> TIME_UNITS = Map.of("ms", 1L, "s", 1000L, "m", 60_000L);

    private static final Map<String, Long> PERIOD_UNITS =
            Map.of("s", 1L, "m", 60L, "h", 3600L, "d", 86_400L, "w", 7 * 86_400L, "y", 366 * 86_400L);

    private final Map<Setting, Value> values = new EnumMap<>(Setting.class);
    private final Map<Setting, Value> defaults = new EnumMap<>(Setting.class);

    private final Map<Setting, String> flags;
    private final Map<String, String> environment;
    private final @Nullable Path settingsFile;

    /** @param folder what a relative path starts from */
    private record Value(String text, String source, Path folder) {}

    Settings(Map<Setting, String> flags, Map<String, String> environment, @Nullable Path file) {
        this.flags = flags;
        this.environment = environment;
        this.settingsFile = file;
        Path here = Path.of("");
        for (Setting setting : Setting.values()) {
            values.put(setting, new Value(setting.fallback(), setting.flag(), here));
        }
        defaults.putAll(values);
        if (file != null) {
            read(file);
        }
        for (Setting setting : Setting.values()) {
            String variable = environment.getOrDefault(setting.variable(), "");
            if (!variable.isEmpty()) {
                values.put(setting, new Value(variable, setting.variable(), here));
            }
        }
        flags.forEach((setting, text) -> values.put(setting, new Value(text, setting.flag(), here)));
    }

    List<Path> files() {
        return Stream.ofNullable(settingsFile).toList();
    }

    /** With the file as it is now. An editor that is half way through saving must not put everything back to its default. */
    Settings reread() {
        if (settingsFile != null && TextFile.read(settingsFile).isBlank()) {
            throw InputException.at(settingsFile, 1, "the file is empty");
        }
        return new Settings(flags, environment, settingsFile);
    }

    String text(Setting setting) {
        return value(setting).text.strip();
    }

    boolean isSet(Setting setting) {
        return !text(setting).isEmpty();
    }

    /** Whether someone has set it, be it to its default. */
    @SuppressWarnings("ReferenceEquality")
    boolean isGiven(Setting setting) {
        return value(setting) != defaults.get(setting);
    }

    /** A settings file may say it in YAML's words. */
    boolean isOn(Setting setting) {
        return switch (text(setting).toLowerCase(Locale.ROOT)) {
            case "true", "yes", "1" -> true;
            case "false", "no", "0" -> false;
            default -> choice(setting).equals("on");
        };
    }

    /** One of the words in the setting's label. */
    String choice(Setting setting) {
        List<String> choices = List.of(setting.label().split("\\|"));
        String given = text(setting).toLowerCase(Locale.ROOT);
        if (!choices.contains(given)) {
            throw wrong(setting, Words.unknown("value", text(setting), choices));
        }
        return given;
    }

    <E extends Enum<E>> E choice(Setting setting, Class<E> type) {
        return Enum.valueOf(type, choice(setting).toUpperCase(Locale.ROOT));
    }

    @Nullable
    Path path(Setting setting) {
        return isSet(setting) ? CredentialsDirectory.resolve(value(setting).folder, text(setting), environment) : null;
    }

    /** For text that may hold a secret, and so may be kept in one of systemd's credentials. */
    String textOrCredential(Setting setting) {
        return CredentialsDirectory.isNamedBy(text(setting))
                ? TextFile.readSecret(requireNonNull(path(setting))).strip()
                : text(setting);
    }

    int count(Setting setting, int min, int max) {
        return (int) quantity(setting, Map.of("", 1L), min, max, "a whole number from " + min + " to " + max);
    }

    long size(Setting setting, long min, long max) {
        return quantity(
                setting, SIZE_UNITS, min, max, "a size such as 64KiB or 100MB, from " + min + " to " + max + " bytes");
    }

    Duration time(Setting setting) {
        return Duration.ofMillis(
                text(setting).equals("0")
                        ? 0
                        : quantity(setting, TIME_UNITS, 0, Integer.MAX_VALUE, "a time such as 500ms, 30s or 2m"));
    }

    Duration period(Setting setting) {
        return Duration.ofSeconds(quantity(
                setting, PERIOD_UNITS, 1, 100 * 366 * 86_400L, "a period such as 400d, 52w or 36h, of at most 100y"));
    }

    /** A host and port to listen on. An empty host means every interface. */
    InetSocketAddress listenAddress(Setting setting) {
        InetSocketAddress named = hostAndPort(setting, text(setting), -1);
        InetSocketAddress address = new InetSocketAddress(
                named.getHostString().isEmpty() ? "0.0.0.0" : named.getHostString(), named.getPort());
        if (address.isUnresolved()) {
            throw wrong(setting, "the host " + Words.quote(named.getHostString()) + " is unknown");
        }
        return address;
    }

    InetSocketAddress hostAndPort(Setting setting, String text, int defaultPort) {
        Matcher parts = ADDRESS.matcher(text);
        int port = !parts.matches()
                ? -1
                : parts.group("port") == null ? defaultPort : Integer.parseInt(parts.group("port"));
        if (port < 0 || port > 0xFFFF) {
            throw wrong(setting, Words.quote(text) + " is not HOST:PORT, such as 127.0.0.1:27018 or [::1]:27018");
        }
        return InetSocketAddress.createUnresolved(
                parts.group("v6") != null ? parts.group("v6") : parts.group("host"), port);
    }

    /** A document as a shell takes it. */
    BsonDocument document(Setting setting) {
        String text = text(setting);
        try {
            return NodeReader.document(text);
        } catch (Node.Unreadable e) {
            // An example in MongoDB's manual has one brace too many.
            if (text.endsWith("}") && isDocument(text.substring(0, text.length() - 1))) {
                return NodeReader.document(text.substring(0, text.length() - 1));
            }
            throw wrong(setting, String.valueOf(e.getMessage()));
        }
    }

    private static boolean isDocument(String text) {
        try {
            NodeReader.document(text);
            return true;
        } catch (Node.Unreadable e) {
            return false;
        }
    }

    <T> List<T> list(Setting setting, Function<String, T> parse) {
        try {
            return Arrays.stream(text(setting).split(","))
                    .map(String::strip)
                    .filter(item -> !item.isEmpty())
                    .map(parse)
                    .toList();
        } catch (CommandError e) {
            throw wrong(setting, e.getMessage());
        }
    }

    UsageException wrong(Setting setting, String problem) {
        return new UsageException(value(setting).source + ": " + problem);
    }

    private long quantity(Setting setting, Map<String, Long> units, long min, long max, String expected) {
        Matcher parts = QUANTITY.matcher(text(setting).toLowerCase(Locale.ROOT));
        Long unit = parts.matches() ? units.get(parts.group(2)) : null;
        double amount = unit == null ? -1 : Double.parseDouble(parts.group(1).replace("_", "")) * unit;
        if (amount < min || amount > (double) max) {
            throw wrong(setting, Words.quote(text(setting)) + " is not " + expected);
        }
        return (long) amount;
    }

    private Value value(Setting setting) {
        return requireNonNull(values.get(setting));
    }

    private void read(Path file) {
        Map<String, Setting> byKey =
                Arrays.stream(Setting.values()).collect(Collectors.toMap(Setting::key, each -> each));
        for (Node document : NodeReader.read(file, TextFile.read(file))) {
            if (document instanceof Node.Scalar nothing && nothing.isNull()) {
                continue;
            }
            if (!(document instanceof Node.Mapping mapping)) {
                throw InputException.at(
                        file, document.line(), "settings are lines such as \"listen: 127.0.0.1:27018\"");
            }
            mapping.entries().forEach((key, entry) -> {
                Setting setting = byKey.get(key);
                if (setting == null) {
                    throw InputException.at(file, entry.line(), Words.unknown("setting", key, byKey.keySet()));
                }
                if (!(entry.value() instanceof Node.Scalar scalar && scalar.isNull())) {
                    Path folder = Objects.requireNonNullElse(file.getParent(), Path.of(""));
                    values.put(
                            setting,
                            new Value(
                                    setting == Setting.AUDIT_FILTER && entry.value() instanceof Node.Mapping query
                                            ? json(file, query)
                                            : flatten(file, entry.value()),
                                    file + ":" + entry.line() + ": " + key,
                                    folder));
                }
            });
        }
    }

    /** Without quotes around it, YAML has taken a query apart. */
    private static String json(Path file, Node.Mapping query) {
        try {
            return ExtendedJson.ofQuery(query);
        } catch (Node.Unreadable e) {
            throw InputException.at(file, e.line(), String.valueOf(e.getMessage()));
        }
    }

    private static String flatten(Path file, Node node) {
        if (node instanceof Node.Items list) {
            return list.items().stream().map(item -> flatten(file, item)).collect(Collectors.joining(","));
        }
        if (!(node instanceof Node.Scalar scalar)) {
            throw InputException.at(file, node.line(), "a setting's value is text or a list");
        }
        return scalar.text();
    }
}
