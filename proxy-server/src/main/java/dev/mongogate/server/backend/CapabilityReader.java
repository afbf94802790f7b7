package dev.mongogate.server.backend;

import com.mongodb.ServerAddress;
import com.mongodb.connection.ServerDescription;
import com.mongodb.connection.ServerType;
import com.mongodb.connection.TopologyVersion;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.server.transport.BackendUri;
import dev.mongogate.server.transport.MemberConnection;
import io.netty.channel.EventLoop;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.bson.types.ObjectId;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps track of what the backend is. The members' versions come with their heartbeats. Its built-in roles and commands
 * are read from one member of the primary's version, and read again when that member restarts or no longer is one.
 */
public final class CapabilityReader implements BackendCapabilities {
    private static final Logger LOG = LoggerFactory.getLogger(CapabilityReader.class);
    private static final long RECHECK_NANOS = TimeUnit.SECONDS.toNanos(2);

    private static final int MAX_RECHECKS_FOR_ROLES = 1024;
    private static final long RETRY_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

    private final Backend backend;
    private final EventLoop loop;
    private final boolean real;
    private final Consumer<BuiltinRoles> onRoles;
    private volatile @Nullable Topology readFor;
    private volatile Deployment deployment = Deployment.UNKNOWN;
    private volatile MemberReport.Switches switches = MemberReport.Switches.OFF;
    private volatile OwnLogin ownLogin;
    private @Nullable Subject subject;
    private @Nullable MemberReport report;
    private @Nullable CompletableFuture<?> reading;
    private long readAt;
    private int silences;
    private long rechecks;
    private long recheckedAt = System.nanoTime();

    /** One run of one member. */
    private record Subject(
            ServerAddress address,
            int wireVersion,
            @Nullable ObjectId process,
            boolean serving) {
        static Subject of(ServerDescription server) {
            TopologyVersion version = server.getTopologyVersion();
            return new Subject(
                    server.getAddress(),
                    server.getMaxWireVersion(),
                    version == null ? null : version.getProcessId(),
                    server.isPrimary() || server.isSecondary());
        }
    }

    /** The embedded database is not {@code real}: it is asked nothing, and judged as no version in particular. */
    public CapabilityReader(Backend backend, EventLoop loop, boolean real, Consumer<BuiltinRoles> onRoles) {
        this.backend = backend;
        this.loop = loop;
        this.real = real;
        this.onRoles = onRoles;
        this.ownLogin = backend.uri().hasLogin() ? OwnLogin.SHARED : OwnLogin.NONE;
    }

    @Override
    public Deployment deployment() {
        return deployment;
    }

    @Override
    public OwnLogin ownLogin() {
        return ownLogin;
    }

    /**
     * Takes up another login, once the backend has accepted it. The future fails if it does not, and the old one stays.
     */
    public CompletableFuture<?> changeLogin(BackendUri given) {
        BackendUri next = given.withOptionsFrom(backend.uri());
        List<ServerAddress> writable = backend.topology().writable();
        if (writable.isEmpty()) {
            return CompletableFuture.failedFuture(backend.topology().outage());
        }
        return backend.withConnection(
                        loop,
                        writable.get(0),
                        next.parsed().getCredential(),
                        connection -> next.hasLogin()
                                ? OwnLogin.of(connection)
                                : LoginCheck.isDemanded(connection).thenApply(demanded -> {
                                    if (demanded) {
                                        throw ErrorCode.UNAUTHORIZED.error("the backend demands a login");
                                    }
                                    return OwnLogin.NONE;
                                }))
                .thenAccept(login -> adoptLogin(next, login));
    }

    /** What was read without a login may have been refused, so all is read again. */
    private synchronized void adoptLogin(BackendUri next, OwnLogin login) {
        backend.setUri(next);
        ownLogin = login;
        subject = null;
        readFor = null;
    }

    @Override
    public boolean requiresApiVersion() {
        return switches.requiresApiVersion();
    }

    /** Begins the reading if need be. */
    @Override
    @SuppressWarnings("ReferenceEquality")
    public @Nullable CompletableFuture<?> pending() {
        return !real || backend.topology() == readFor ? null : catchUp();
    }

    /** Looks again at what may change while a member runs. */
    public synchronized void recheck() {
        MemberReport last = report;
        Subject asked = subject;
        boolean failing = reading != null && reading.isCompletedExceptionally();
        if (failing
                || pending() != null
                || last == null
                || asked == null
                || System.nanoTime() - recheckedAt < RECHECK_NANOS) {
            return;
        }
        recheckedAt = System.nanoTime();
        rechecks++;
        // Ever more rarely, and not for ever: an unknown code may be as final as a known one.
        if (last.mayImprove() && Long.bitCount(rechecks) == 1 && rechecks <= MAX_RECHECKS_FOR_ROLES) {
            backend.withConnection(loop, asked.address, this::read).thenAccept(next -> improve(asked, next));
        } else if (last.inCluster() || backend.namesApiVersion()) {
            backend.withConnection(loop, asked.address, MemberReport.Switches::read)
                    .thenAccept(this::setSwitches);
        }
    }

    private synchronized @Nullable CompletableFuture<?> catchUp() {
        Topology topology = backend.topology();
        if (reading != null
                && (!reading.isDone()
                        || (reading.isCompletedExceptionally() && System.nanoTime() - readAt < RETRY_NANOS))) {
            return reading;
        }
        List<Subject> candidates = candidates(topology);
        if (candidates.isEmpty()) {
            // What comes back may be another release, and before 4.4 nothing else would tell.
            subject = null;
        } else if (subject == null || !candidates.contains(subject)) {
            Subject next = candidates.get(0);
            readAt = System.nanoTime();
            reading = backend.withConnection(
                            loop, next.address, connection -> read(connection).exceptionallyCompose(this::onSilence))
                    .thenAccept(read -> adopt(next, read));
            return reading;
        } else {
            reading = null;
            describe(topology, false);
        }
        readFor = topology;
        return null;
    }

    private CompletableFuture<MemberReport> read(MemberConnection connection) {
        BackendUri used = backend.uri();
        CompletableFuture<OwnLogin> login =
                used.hasLogin() ? OwnLogin.of(connection) : CompletableFuture.completedFuture(OwnLogin.NONE);
        return used.withinConnectTimeout(
                login.thenAccept(found -> noteLogin(used, found)).thenCompose(noted -> MemberReport.read(connection)));
    }

    private synchronized void noteLogin(BackendUri used, OwnLogin found) {
        if (used.equals(backend.uri())) {
            ownLogin = found;
        }
    }

    /** A member that shakes hands, and twice running gives no answer, is not going to. */
    private synchronized CompletableFuture<MemberReport> onSilence(Throwable failure) {
        return ++silences < 2
                ? CompletableFuture.failedFuture(failure)
                : CompletableFuture.completedFuture(MemberReport.SILENT);
    }

    /** The members that are as good a source as the best one, which comes first. */
    private static List<Subject> candidates(Topology topology) {
        List<Subject> members = topology.reachable().stream()
                .sorted(Comparator.comparing((ServerDescription server) -> !server.isPrimary())
                        .thenComparing(server -> !server.isSecondary())
                        .thenComparingInt(ServerDescription::getMaxWireVersion))
                .map(Subject::of)
                .toList();
        return members.stream()
                .filter(each ->
                        each.wireVersion == members.get(0).wireVersion && each.serving == members.get(0).serving)
                .toList();
    }

    private synchronized void improve(Subject asked, MemberReport next) {
        if (asked.equals(subject) && !next.mayImprove()) {
            adopt(asked, next);
        }
    }

    private synchronized void adopt(Subject asked, MemberReport read) {
        Release release = Release.ofWireVersion(asked.wireVersion);
        BuiltinRoles roles = read.roles();
        if (roles == null) {
            LOG.warn(
                    "The backend did not list its built-in roles ({}). The bundled ones are in force, and may grant more or less.",
                    read.whyNoRoles());
        } else {
            LOG.info("Following the built-in roles and the commands of the backend, MongoDB {}.", release);
        }
        onRoles.accept(roles != null ? roles : BuiltinRoles.of(release));
        silences = 0;
        rechecks = 0;
        subject = asked;
        report = read;
        switches = read.switches();
        describe(backend.topology(), true);
    }

    private synchronized void setSwitches(MemberReport.Switches next) {
        switches = next;
        describe(backend.topology(), false);
    }

    private void describe(Topology topology, boolean rolesChanged) {
        List<Release> releases = topology.reachable().stream()
                .filter(server -> server.getType() != ServerType.REPLICA_SET_ARBITER
                        || topology.reachable().size() == 1)
                .map(PresentedVersion::rulesFor)
                .sorted()
                .toList();
        if (releases.isEmpty() || report == null) {
            return;
        }
        Deployment.Kind kind = topology.reachable().get(0).isShardRouter()
                ? Deployment.Kind.MONGOS
                : topology.reachable().get(0).isStandAlone()
                        ? Deployment.Kind.STANDALONE
                        : switches.amongShards() ? Deployment.Kind.SHARD : Deployment.Kind.REPLICA_SET;
        Deployment now = new Deployment(releases.get(0), releases.get(releases.size() - 1), kind, report.commands());
        if (rolesChanged || !now.equals(deployment)) {
            deployment = now;
        }
    }
}
