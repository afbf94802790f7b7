package dev.mongogate.server.backend;

import com.mongodb.MongoClientSettings;
import com.mongodb.MongoCredential;
import com.mongodb.MongoSocketReadTimeoutException;
import com.mongodb.ServerAddress;
import com.mongodb.ServerApi;
import com.mongodb.ServerApiVersion;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.connection.ClusterDescription;
import com.mongodb.connection.ServerDescription;
import com.mongodb.event.ClusterDescriptionChangedEvent;
import com.mongodb.event.ClusterListener;
import com.mongodb.event.ServerDescriptionChangedEvent;
import com.mongodb.event.ServerListener;
import com.mongodb.event.ServerOpeningEvent;
import dev.mongogate.core.model.Release;
import dev.mongogate.server.loop.Delay;
import dev.mongogate.server.tls.BackendTls;
import dev.mongogate.server.transport.BackendUri;
import dev.mongogate.server.transport.Dialer;
import dev.mongogate.server.transport.Handshake;
import dev.mongogate.server.transport.MemberConnection;
import dev.mongogate.server.wire.Workers;
import io.netty.channel.EventLoop;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The deployment. The driver discovers its members; the gate's own {@link MemberConnection}s carry the traffic. */
public final class Backend implements Cluster, AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(Backend.class);

    private final Executor keyDerivers;
    private final Dialer dialer;
    private final Set<ServerAddress> monitored = ConcurrentHashMap.newKeySet();

    private final Map<ServerAddress, Long> suspicions = new ConcurrentHashMap<>();

    private final TopologyChanges changes = new TopologyChanges();
    private volatile BackendUri uri;
    private volatile MongoClient driver;
    private volatile boolean namesApiVersion;
    private volatile boolean monitorLost;
    private volatile boolean monitorsHaveOldTls;
    private volatile Topology topology;
    private @Nullable CompletableFuture<BackendUri> lookUp;
    private @Nullable String dnsMistake;

    /** {@code keyDerivers} work out the keys for its login. */
    public Backend(BackendUri uri, Executor keyDerivers, Workers workers) {
        this.dialer = new Dialer(workers);
        this.uri = uri;
        this.keyDerivers = keyDerivers;
        this.driver = newDriver(false);
        this.topology = new Topology(driver.getClusterDescription());
    }

    private MongoClient newDriver(boolean withApiVersion) {
        ServerListener onStall = new ServerListener() {
            @Override
            public void serverDescriptionChanged(ServerDescriptionChangedEvent event) {
                // A frozen member never answers. Cutting its connections lets drivers retry elsewhere.
                if (event.getNewDescription().getException() instanceof MongoSocketReadTimeoutException) {
                    dialer.closeConnectionsTo(event.getServerId().getAddress());
                }
            }

            @Override
            public void serverOpening(ServerOpeningEvent event) {
                monitored.add(event.getServerId().getAddress());
            }
        };
        ClusterListener onChange = new ClusterListener() {
            @Override
            public void clusterDescriptionChanged(ClusterDescriptionChangedEvent event) {
                changes.noteChange();
            }
        };
        MongoClientSettings.Builder settings = uri.driverSettings()
                .inetAddressResolver(host -> dialer.reachableFirst(host, portsOf(host)))
                .applyToServerSettings(server -> server.addServerListener(onStall))
                .applyToClusterSettings(cluster -> cluster.addClusterListener(onChange));
        if (withApiVersion) {
            settings.serverApi(ServerApi.builder().version(ServerApiVersion.V1).build());
        }
        return MongoClients.create(settings.build());
    }

    private List<Integer> portsOf(String host) {
        return Stream.concat(uri.parsed().getHosts().stream().map(ServerAddress::new), monitored.stream())
                .filter(member -> member.getHost().equalsIgnoreCase(host))
                .map(ServerAddress::getPort)
                .distinct()
                .toList();
    }

    /** Blocks until the first heartbeats are in, or for five seconds. */
    public void awaitDiscovery() throws InterruptedException {
        awaitDiscovery(driver);
        keepMonitors();
    }

    /**
     * Starts the monitors anew if one has died, or if they must begin or cease to name an API version: a server may require
     * one, and those before 5.0 reject it. It blocks while it does.
     */
    public void keepMonitors() throws InterruptedException {
        followDns();
        Topology seen = topology();
        boolean wanted = seen.demandsApiVersion()
                || (namesApiVersion && seen.reachable().stream().allMatch(Backend::knowsApiVersions));
        if (wanted != namesApiVersion || monitorLost || (monitorsHaveOldTls && seen.hasFailingMember())) {
            monitorLost = false;
            monitorsHaveOldTls = false;
            MongoClient next = newDriver(wanted);
            MongoClient previous = driver;
            try {
                awaitDiscovery(next);
            } finally {
                namesApiVersion = wanted;
                driver = next;
                previous.close();
            }
        }
    }

    /** While DNS has not given a {@code mongodb+srv://} URI its options, it is asked in the background. */
    private void followDns() {
        if (lookUp != null && lookUp.isDone()) {
            try {
                BackendUri found = lookUp.join();
                if (found.txt() != null) {
                    setUri(found);
                }
            } catch (CompletionException e) {
                String mistake = Delay.cause(e).getMessage();
                if (!Objects.equals(mistake, dnsMistake)) {
                    LOG.error("The backend's URI cannot be used: {}", mistake);
                }
                dnsMistake = mistake;
            }
            lookUp = null;
        }
        if (lookUp == null && uri.txt() == null) {
            lookUp = CompletableFuture.supplyAsync(
                    uri::lookUpOptions, CompletableFuture.delayedExecutor(1, TimeUnit.SECONDS, dialer.resolver()));
        }
    }

    public List<Path> tlsFiles() {
        BackendTls tls = uri.tls();
        return tls == null ? List.of() : tls.files();
    }

    /** Open connections stay. So do the monitors until one fails, since the members may be renewed later than the gate. */
    public void reloadTls() {
        Optional.ofNullable(uri.tls()).ifPresent(BackendTls::reload);
        monitorsHaveOldTls = true;
    }

    public void noteMonitorLost() {
        monitorLost = true;
    }

    /** Whether a member has been seen to require an API version. */
    boolean namesApiVersion() {
        return namesApiVersion;
    }

    private static boolean knowsApiVersions(ServerDescription server) {
        return Release.ofWireVersion(server.getMaxWireVersion()).isFrom(Release.V5_0);
    }

    private static void awaitDiscovery(MongoClient client) throws InterruptedException {
        for (int i = 0; i < 500 && new Topology(client.getClusterDescription()).isUndecided(); i++) {
            Thread.sleep(10);
        }
    }

    @Override
    public Topology topology() {
        ClusterDescription current = driver.getClusterDescription();
        Topology known = topology;
        if (!known.describes(current)) {
            known = new Topology(current);
            topology = known;
        }
        return known;
    }

    @Override
    public TopologyChanges changes() {
        return changes;
    }

    public BackendUri uri() {
        return uri;
    }

    public MongoClient driver() {
        return driver;
    }

    /** Connections from now on use this URI's login. The monitors follow at the next {@link #keepMonitors}. */
    void setUri(BackendUri next) {
        uri = next;
        monitorLost = true;
    }

    @Override
    public long selectionTimeoutNanos() {
        return TimeUnit.MILLISECONDS.toNanos(
                Objects.requireNonNullElse(uri.parsed().getServerSelectionTimeout(), 30_000));
    }

    @Override
    public void suspect(ServerAddress member) {
        suspicions.merge(member, 1L, Long::sum);
        changes.noteSuspicion(member);
    }

    @Override
    public long suspicions(ServerAddress member) {
        return suspicions.isEmpty() ? 0 : suspicions.getOrDefault(member, 0L);
    }

    @Override
    public CompletableFuture<MemberConnection> open(EventLoop loop, ServerAddress member, BsonDocument clientMetadata) {
        return open(loop, member, clientMetadata, uri.parsed().getCredential());
    }

    CompletableFuture<MemberConnection> open(
            EventLoop loop, ServerAddress member, BsonDocument clientMetadata, @Nullable MongoCredential account) {
        ServerDescription known = topology().member(member);
        return dialer.dial(loop, uri, member, known == null ? namesApiVersion : knowsApiVersions(known))
                .thenComposeAsync(
                        connection -> uri.withinConnectTimeout(new Handshake(connection, account, keyDerivers)
                                        .run(clientMetadata, suspicions(member)))
                                .whenCompleteAsync(
                                        (done, failure) -> {
                                            if (failure != null) {
                                                connection.close();
                                            }
                                        },
                                        loop),
                        loop);
    }

    @Override
    public <T> CompletableFuture<T> withConnection(
            EventLoop loop, ServerAddress member, Function<MemberConnection, CompletableFuture<T>> work) {
        return withConnection(loop, member, uri.parsed().getCredential(), work);
    }

    <T> CompletableFuture<T> withConnection(
            EventLoop loop,
            ServerAddress member,
            @Nullable MongoCredential account,
            Function<MemberConnection, CompletableFuture<T>> work) {
        return open(loop, member, Handshake.ownMetadata(), account)
                .thenComposeAsync(
                        connection ->
                                work.apply(connection).whenCompleteAsync((result, failure) -> connection.close(), loop),
                        loop);
    }

    @Override
    public void close() {
        dialer.close();
        driver.close();
    }
}
