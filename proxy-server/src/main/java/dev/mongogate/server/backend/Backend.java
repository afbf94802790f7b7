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
import com.mongodb.connection.TopologyVersion;
import com.mongodb.event.ClusterDescriptionChangedEvent;
import com.mongodb.event.ClusterListener;
import com.mongodb.event.ServerDescriptionChangedEvent;
import com.mongodb.event.ServerListener;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Release;
import dev.mongogate.server.tls.BackendTls;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.group.ChannelGroup;
import io.netty.channel.group.DefaultChannelGroup;
import io.netty.util.AttributeKey;
import io.netty.util.NetUtil;
import io.netty.util.concurrent.GlobalEventExecutor;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.jspecify.annotations.Nullable;

/** The deployment. The driver discovers its members; the gate's own {@link MemberConnection}s carry the traffic. */
public final class Backend implements Cluster, AutoCloseable {
    private static final long CACHE_LIFE = TimeUnit.MINUTES.toNanos(1);
    private static final AttributeKey<ServerAddress> MEMBER = AttributeKey.valueOf("member");

    private final Executor workers;
    private final ChannelGroup connections = new DefaultChannelGroup(GlobalEventExecutor.INSTANCE);

    private final Map<ServerAddress, Long> doubts = new ConcurrentHashMap<>();
    private final Map<List<Object>, Cached> cache = new ConcurrentHashMap<>();

    private final TopologyNews news = new TopologyNews();
    private volatile BackendUri uri;
    private volatile MongoClient driver;
    private volatile boolean namesApiVersion;
    private volatile boolean monitorLost;
    private volatile Topology topology;

    /** The source tells one run of a member from the next, which may be another version. */
    private record Cached(List<Object> source, long at, CompletableFuture<BsonDocument> reply) {}

    /** The workers run what may block: name look-ups and key derivation. */
    public Backend(BackendUri uri, Executor workers) {
        this.uri = uri;
        this.workers = workers;
        this.driver = newDriver(false);
        this.topology = new Topology(driver.getClusterDescription());
    }

    private MongoClient newDriver(boolean withApiVersion) {
        ServerListener onStall = new ServerListener() {
            @Override
            public void serverDescriptionChanged(ServerDescriptionChangedEvent event) {
                // A frozen member never answers. Cutting its connections lets drivers retry elsewhere.
                if (event.getNewDescription().getException() instanceof MongoSocketReadTimeoutException) {
                    connections.close(connection -> event.getServerId()
                            .getAddress()
                            .equals(connection.attr(MEMBER).get()));
                }
            }
        };
        ClusterListener onChange = new ClusterListener() {
            @Override
            public void clusterDescriptionChanged(ClusterDescriptionChangedEvent event) {
                news.noteChange();
            }
        };
        MongoClientSettings.Builder settings = uri.driverSettings()
                .applyToServerSettings(server -> server.addServerListener(onStall))
                .applyToClusterSettings(cluster -> cluster.addClusterListener(onChange));
        if (withApiVersion) {
            settings.serverApi(ServerApi.builder().version(ServerApiVersion.V1).build());
        }
        return MongoClients.create(settings.build());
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
        Topology seen = topology();
        boolean wanted = seen.demandsApiVersion()
                || (namesApiVersion && seen.reachable().stream().allMatch(Backend::knowsApiVersions));
        if (wanted != namesApiVersion || monitorLost) {
            monitorLost = false;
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
    public TopologyNews news() {
        return news;
    }

    public BackendUri uri() {
        return uri;
    }

    public MongoClient driver() {
        return driver;
    }

    /** Connections from now on use this URI's login. The monitors follow at the next {@link #keepMonitors}. */
    void setLogin(BackendUri next) {
        uri = next;
        monitorLost = true;
    }

    @Override
    public long selectionTimeoutNanos() {
        return TimeUnit.MILLISECONDS.toNanos(
                Objects.requireNonNullElse(uri.parsed().getServerSelectionTimeout(), 30_000));
    }

    @Override
    public void doubt(ServerAddress member) {
        doubts.put(member, System.nanoTime());
        news.noteDoubt();
    }

    @Override
    public boolean isDoubtedSince(ServerAddress member, long nanoTime) {
        Long doubted = doubts.isEmpty() ? null : doubts.get(member);
        return doubted != null && doubted - nanoTime > 0;
    }

    @Override
    public CompletableFuture<MemberConnection> open(EventLoop loop, ServerAddress member, BsonDocument clientMetadata) {
        return open(loop, member, clientMetadata, uri.parsed().getCredential());
    }

    CompletableFuture<MemberConnection> open(
            EventLoop loop, ServerAddress member, BsonDocument clientMetadata, @Nullable MongoCredential account) {
        return CompletableFuture.supplyAsync(
                        () -> new InetSocketAddress(member.getHost(), member.getPort()),
                        isLiteral(member.getHost()) ? Runnable::run : workers)
                .thenComposeAsync(address -> connect(loop, member, address), loop)
                .thenComposeAsync(
                        connection -> new Handshake(connection, account, workers)
                                .run(clientMetadata)
                                .orTimeout(uri.connectTimeoutMillis(), TimeUnit.MILLISECONDS)
                                .whenCompleteAsync(
                                        (done, failure) -> {
                                            if (failure != null) {
                                                connection.close();
                                            }
                                        },
                                        loop),
                        loop);
    }

    private static boolean isLiteral(String host) {
        return NetUtil.isValidIpV4Address(host) || NetUtil.isValidIpV6Address(host);
    }

    /** Does something on a connection of its own, which is then closed. */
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

    /** The reply to a command without arguments that hardly changes, so that strangers cost the backend nothing. */
    public CompletableFuture<BsonDocument> cachedReply(EventLoop loop, @Nullable ServerAddress pinned, String command) {
        ServerDescription member = topology().presented(pinned);
        if (member == null) {
            throw topology().outage(pinned);
        }
        TopologyVersion run = member.getTopologyVersion();
        List<Object> source = Arrays.asList(member.getMaxWireVersion(), run == null ? null : run.getProcessId());
        long now = System.nanoTime();
        return cache.compute(List.of(member.getAddress(), command), (key, known) -> {
                    if (known != null
                            && known.source.equals(source)
                            && now - known.at < CACHE_LIFE
                            && !known.reply.isCompletedExceptionally()) {
                        return known;
                    }
                    BsonDocument request = new BsonDocument(command, new BsonInt32(1));
                    return new Cached(
                            source,
                            now,
                            withConnection(
                                    loop,
                                    member.getAddress(),
                                    connection -> connection.ask(Namespaces.ADMIN, request)));
                })
                .reply
                .thenApply(BsonDocument::clone);
    }

    @Override
    public void close() {
        connections.close();
        driver.close();
    }

    private CompletableFuture<MemberConnection> connect(
            EventLoop loop, ServerAddress member, InetSocketAddress address) {
        if (address.isUnresolved()) {
            return CompletableFuture.failedFuture(new UnknownHostException(member.getHost()));
        }
        ServerDescription known = topology().member(member);
        boolean versioned = known == null ? namesApiVersion : knowsApiVersions(known);
        CompletableFuture<MemberConnection> connected = new CompletableFuture<>();
        Transport.client(loop)
                .option(ChannelOption.CONNECT_TIMEOUT_MILLIS, uri.connectTimeoutMillis())
                .option(
                        ChannelOption.RECVBUF_ALLOCATOR,
                        new AdaptiveRecvByteBufAllocator(2048, 2048, MemberConnection.MAX_READ))
                .attr(MEMBER, member)
                .handler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        BackendTls tls = uri.tls();
                        if (tls != null) {
                            channel.pipeline().addLast(tls.newHandler(member.getHost(), member.getPort()));
                        }
                        channel.pipeline().addLast(new MemberConnection(channel, member, versioned));
                        connections.add(channel);
                    }
                })
                .connect(address)
                .addListener((ChannelFutureListener) attempt -> {
                    if (attempt.isSuccess()) {
                        connected.complete(attempt.channel().pipeline().get(MemberConnection.class));
                    } else {
                        connected.completeExceptionally(attempt.cause());
                    }
                });
        return connected;
    }
}
