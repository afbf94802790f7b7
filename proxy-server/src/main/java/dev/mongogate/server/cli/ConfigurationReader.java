package dev.mongogate.server.cli;

import com.mongodb.ServerAddress;
import dev.mongogate.core.model.Network;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.app.Configuration;
import dev.mongogate.server.audit.Arguments;
import dev.mongogate.server.audit.AuditFilter;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.audit.LogArchive;
import dev.mongogate.server.audit.NameHasher;
import dev.mongogate.server.backend.PresentedVersion;
import dev.mongogate.server.embedded.EmbeddedDatabase;
import dev.mongogate.server.listen.Limits;
import dev.mongogate.server.listen.Listeners;
import dev.mongogate.server.listen.MemberPorts;
import dev.mongogate.server.logfile.SealKey;
import dev.mongogate.server.pool.Pool;
import dev.mongogate.server.tls.ClientTls;
import dev.mongogate.server.transport.BackendUri;
import dev.mongogate.server.wire.Frames;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Checks the settings, and turns them into values. */
final class ConfigurationReader {
    private ConfigurationReader() {}

    static Configuration read(Settings settings) {
        Path stateDir = Objects.requireNonNullElse(settings.path(Setting.STATE_DIR), Path.of("."));
        return new Configuration(
                new Configuration.Source(settings.files(), () -> live(settings.reread(), BackendUri::parse)),
                live(settings, text -> BackendUri.parse(text).lookUpOptions()),
                listen(settings),
                presentedVersion(settings),
                settings.path(Setting.POLICY),
                settings.choice(Setting.ACCOUNTS).equals("backend"),
                stateDir,
                settings.choice(Setting.SHARED_JAVASCRIPT).equals("allow"),
                settings.path(Setting.MASK_KEY),
                settings.isSet(Setting.ADMIN_LISTEN) ? settings.listenAddress(Setting.ADMIN_LISTEN) : null,
                audit(settings, stateDir),
                limits(settings),
                new Pool.Options(
                        settings.count(Setting.BACKEND_POOL, 0, 100_000), settings.time(Setting.BACKEND_POOL_WAIT)),
                settings.isSet(Setting.MAX_BUFFER_MEMORY)
                        ? settings.size(Setting.MAX_BUFFER_MEMORY, 1 << 20, 1L << 40)
                        : Math.min(1L << 30, io.netty.util.internal.PlatformDependent.maxDirectMemory() * 2 / 5),
                settings.count(Setting.MAX_CURSORS, 1, 100_000_000),
                settings.time(Setting.LOGIN_BACKOFF),
                settings.time(Setting.SHUTDOWN_DRAIN),
                settings.time(Setting.SHUTDOWN_GRACE),
                settings.isSet(Setting.THREADS)
                        ? settings.count(Setting.THREADS, 1, 1024)
                        : Runtime.getRuntime().availableProcessors());
    }

    /** A reload does not wait for DNS, since the policy is followed on the same thread. */
    private static Configuration.Live live(Settings settings, Function<String, BackendUri> parser) {
        Map<String, String> others = new TreeMap<>();
        EnumSet.complementOf(EnumSet.of(Setting.MODE, Setting.BACKEND))
                .forEach(each -> others.put(each.key(), settings.text(each)));
        return new Configuration.Live(
                settings.choice(Setting.MODE).equals("observe"), backend(settings, parser), others);
    }

    private static @Nullable BackendUri backend(Settings settings, Function<String, BackendUri> parser) {
        if (!settings.isSet(Setting.BACKEND)) {
            throw new UsageException(
                    "--backend is required: a URI such as mongodb://127.0.0.1:27017, or the word embedded");
        }
        try {
            return settings.text(Setting.BACKEND).equals("embedded")
                    ? null
                    : parser.apply(settings.textOrCredential(Setting.BACKEND));
        } catch (IllegalArgumentException e) {
            throw settings.wrong(Setting.BACKEND, String.valueOf(e.getMessage()));
        }
    }

    private static PresentedVersion presentedVersion(Settings settings) {
        if (!settings.isSet(Setting.PRESENT_VERSION)) {
            return PresentedVersion.OF_BACKEND;
        }
        String text = settings.text(Setting.PRESENT_VERSION);
        Release wanted = Release.parse(text);
        if (wanted == null || wanted.wireVersion() < 0) {
            throw settings.wrong(
                    Setting.PRESENT_VERSION,
                    Words.quote(text) + " is not a version of MongoDB that mongogate knows; write 4.4");
        }
        return new PresentedVersion(wanted);
    }

    private static Listeners.Options listen(Settings settings) {
        InetSocketAddress address = settings.listenAddress(Setting.LISTEN);
        return new Listeners.Options(
                address,
                tls(settings),
                settings.isOn(Setting.TLS_IN_FRONT),
                settings.list(Setting.PROXY_PROTOCOL_FROM, Network::parse),
                settings.isOn(Setting.LOCALHOST_EXCEPTION),
                memberPorts(settings, address));
    }

    private static @Nullable ClientTls tls(Settings settings) {
        Path certificate = settings.path(Setting.TLS_CERT);
        boolean required = settings.choice(Setting.TLS_CLIENT_CERTS).equals("required");
        if (required && !settings.isSet(Setting.TLS_CA)) {
            throw settings.wrong(Setting.TLS_CLIENT_CERTS, "required needs --tls-ca");
        }
        if (certificate == null) {
            requireUnset(settings, "it needs --tls-cert", Setting.TLS_KEY, Setting.TLS_CA);
            return null;
        }
        return new ClientTls(
                certificate,
                Objects.requireNonNullElse(settings.path(Setting.TLS_KEY), certificate),
                settings.path(Setting.TLS_CA),
                required);
    }

    private static @Nullable MemberPorts memberPorts(Settings settings, InetSocketAddress listen) {
        if (settings.choice(Setting.TOPOLOGY).equals("router")) {
            requireUnset(settings, "it needs --topology members", Setting.ADVERTISE, Setting.MEMBERS);
            return null;
        }
        if (listen.getPort() == 0) {
            throw settings.wrong(Setting.LISTEN, "--topology members needs a fixed first port");
        }
        List<ServerAddress> members = settings
                .list(Setting.MEMBERS, text -> settings.hostAndPort(Setting.MEMBERS, text, ServerAddress.defaultPort()))
                .stream()
                .map(member -> new ServerAddress(member.getHostString(), member.getPort()))
                .toList();
        InetSocketAddress advertised = settings.isSet(Setting.ADVERTISE)
                ? settings.hostAndPort(Setting.ADVERTISE, settings.text(Setting.ADVERTISE), listen.getPort())
                : listen;
        boolean wildcard = !advertised.isUnresolved() && advertised.getAddress().isAnyLocalAddress();
        return new MemberPorts(members, wildcard ? null : advertised.getHostString(), advertised.getPort());
    }

    private static Configuration.Audit audit(Settings settings, Path stateDir) {
        Path nameKey = settings.path(Setting.AUDIT_NAME_KEY);
        Path sealKey = settings.path(Setting.AUDIT_KEY);
        AuditLog.Options options = new AuditLog.Options(
                settings.choice(Setting.AUDIT, AuditLog.Level.class),
                auditFilter(settings),
                nameKey == null ? null : NameHasher.withKeyFrom(nameKey),
                sealKey == null ? null : SealKey.read(sealKey),
                settings.choice(Setting.AUDIT_FAILURE).equals("continue"),
                settings.isOn(Setting.AUDIT_SYNC),
                settings.isOn(Setting.AUDIT_FOLD_HEARTBEATS));
        boolean toOutput = settings.text(Setting.AUDIT_LOG).equals("-");
        boolean byAge = settings.isSet(Setting.AUDIT_KEEP_FOR);
        LogArchive.Retention retention = new LogArchive.Retention(
                settings.size(Setting.AUDIT_MAX_SIZE, 1024, 1L << 50),
                byAge && !settings.isGiven(Setting.AUDIT_KEEP)
                        ? null
                        : settings.count(Setting.AUDIT_KEEP, 0, 1_000_000),
                byAge ? settings.period(Setting.AUDIT_KEEP_FOR) : null,
                settings.isOn(Setting.AUDIT_COMPRESS));
        if (options.level() == AuditLog.Level.OFF) {
            requireUnset(settings, "--audit off leaves nothing to seal", Setting.AUDIT_KEY);
        }
        if (options.syncsWrites() && (options.level() != AuditLog.Level.ALL || options.carriesOn() || toOutput)) {
            throw settings.wrong(
                    Setting.AUDIT_SYNC,
                    "no write may then go unrecorded, so it needs --audit all, --audit-failure refuse and a log in a file");
        }
        if (toOutput && (byAge || retention.compresses())) {
            throw settings.wrong(
                    byAge ? Setting.AUDIT_KEEP_FOR : Setting.AUDIT_COMPRESS, "a log on standard output has no files");
        }
        return new Configuration.Audit(
                options,
                toOutput
                        ? null
                        : Objects.requireNonNullElse(settings.path(Setting.AUDIT_LOG), stateDir.resolve("audit.jsonl")),
                settings.choice(Setting.AUDIT_ARGS, Arguments.Detail.class),
                retention);
    }

    private static @Nullable AuditFilter auditFilter(Settings settings) {
        if (!settings.isSet(Setting.AUDIT_FILTER)) {
            return null;
        }
        if (settings.choice(Setting.AUDIT, AuditLog.Level.class) != AuditLog.Level.ALL) {
            throw settings.wrong(
                    Setting.AUDIT_FILTER, "it selects among allowed commands, which only --audit all logs");
        }
        try {
            return new AuditFilter(settings.document(Setting.AUDIT_FILTER), EmbeddedDatabase::matches);
        } catch (IllegalArgumentException e) {
            throw settings.wrong(
                    Setting.AUDIT_FILTER,
                    String.valueOf(e.getMessage()).lines().findFirst().orElse(""));
        }
    }

    private static Limits limits(Settings settings) {
        int message = (int) settings.size(Setting.MAX_MESSAGE_SIZE, 1024, Frames.MAX_MESSAGE_SIZE);
        return new Limits(
                message,
                Math.min(message, (int)
                        settings.size(Setting.MAX_MESSAGE_SIZE_BEFORE_LOGIN, 1024, Frames.MAX_MESSAGE_SIZE)),
                settings.count(Setting.MAX_NESTING, 5, 500),
                settings.count(Setting.MAX_CONNECTIONS, 1, 10_000_000),
                settings.count(Setting.MAX_CONNECTIONS_PER_ADDRESS, 1, 10_000_000),
                settings.time(Setting.FRAME_DEADLINE));
    }

    private static void requireUnset(Settings settings, String why, Setting... unused) {
        for (Setting setting : unused) {
            if (settings.isSet(setting)) {
                throw settings.wrong(setting, why);
            }
        }
    }
}
