package dev.mongogate.server.listen;

import com.mongodb.ServerAddress;
import dev.mongogate.core.model.Network;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.tls.ClientTls;
import dev.mongogate.server.transport.Transport;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.group.ChannelGroup;
import io.netty.channel.group.DefaultChannelGroup;
import io.netty.util.concurrent.GlobalEventExecutor;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The listening sockets. Each accepted client is counted, and given its pipeline. */
public final class Listeners {
    private static final Logger LOG = LoggerFactory.getLogger(Listeners.class);

    private static final long MOVING_MILLIS = 3000;

    /** Connections from the balancers begin with a PROXY protocol header. */
    public record Options(
            InetSocketAddress address,
            @Nullable ClientTls tls,
            boolean tlsInFront,
            List<Network> balancers,
            boolean localhostException,
            @Nullable MemberPorts memberPorts) {
        public boolean isEncrypted() {
            return tls != null || tlsInFront;
        }
    }

    private final Limits limits;
    private final Metrics metrics;
    private final Supplier<Topology> topology;
    private final BiFunction<Channel, Peer, ClientHandler> newHandler;
    private final Options options;
    private final EventLoopGroup loops;
    private final List<Channel> sockets = new ArrayList<>();
    private final ChannelGroup clients = new DefaultChannelGroup(GlobalEventExecutor.INSTANCE);
    private final Map<InetAddress, Integer> perAddress = new ConcurrentHashMap<>();
    /** Clients that have left, and whose unacknowledged writes still wait. They keep their places, or would pile up. */
    private final AtomicInteger finishing = new AtomicInteger();

    private final AtomicLong lastComplaint = new AtomicLong();
    private int announcedMembers;
    private volatile boolean started;
    private volatile boolean draining;

    public Listeners(
            Options options,
            Limits limits,
            Metrics metrics,
            Supplier<Topology> topology,
            EventLoopGroup loops,
            BiFunction<Channel, Peer, ClientHandler> newHandler) {
        this.limits = limits;
        this.metrics = metrics;
        this.topology = topology;
        this.newHandler = newHandler;
        this.options = options;
        this.loops = loops;
    }

    /** Opens the first port, and returns its address. */
    public synchronized InetSocketAddress start() throws IOException {
        MemberPorts ports = options.memberPorts;
        if (ports != null) {
            ports.update(topology.get());
        }
        sockets.add(bind(options.address, 0));
        followMembers();
        started = true;
        return (InetSocketAddress) sockets.get(0).localAddress();
    }

    /** It waits for a start that is under way, so that whoever has seen the port open hears yes. */
    public boolean hasStarted() {
        if (started) {
            return true;
        }
        synchronized (this) {
            return started;
        }
    }

    /** Opens a port for each member that has none. */
    public synchronized void followMembers() throws IOException {
        MemberPorts ports = options.memberPorts;
        if (ports == null || draining) {
            return;
        }
        List<ServerAddress> members = ports.update(topology.get());
        for (; announcedMembers < members.size(); announcedMembers++) {
            int port = options.address.getPort() + announcedMembers;
            if (announcedMembers > 0) {
                sockets.add(bind(new InetSocketAddress(options.address.getAddress(), port), announcedMembers));
            }
            LOG.info("Port {} stands for the member {}.", port, members.get(announcedMembers));
        }
    }

    public int connections() {
        return clients.size();
    }

    /**
     * Stops accepting, lets running commands finish within the grace time, and closes every client.
     *
     * <p>A driver that finds one connection closed gives up all that it has to that address. If clients can go {@code
     * elsewhere}, each is first given the chance to find that out during a command that it can repeat, which a {@code getMore}
     * is not.
     */
    public synchronized void drain(Duration grace, boolean elsewhere) {
        draining = true;
        sockets.forEach(socket -> socket.close().awaitUninterruptibly());
        long moving = elsewhere ? Math.min(MOVING_MILLIS, grace.toMillis() / 2) : 0;
        if (moving > 0) {
            tellClients(ClientHandler::closeAtNextRetryable, moving);
        }
        tellClients(ClientHandler::closeWhenIdle, grace.toMillis() - moving);
        clients.close().awaitUninterruptibly(2000);
    }

    private void tellClients(Consumer<ClientHandler> how, long patienceMillis) {
        clients.forEach(client -> client.eventLoop().execute(() -> {
            ClientHandler connection = client.pipeline().get(ClientHandler.class);
            if (connection == null) {
                client.close();
            } else {
                how.accept(connection);
            }
        }));
        clients.newCloseFuture().awaitUninterruptibly(patienceMillis);
    }

    private Channel bind(InetSocketAddress address, int index) throws IOException {
        MemberPorts.Port port = options.memberPorts == null ? null : new MemberPorts.Port(options.memberPorts, index);
        ServerBootstrap bootstrap = Transport.server(loops).childHandler(new ChannelInitializer<>() {
            @Override
            protected void initChannel(Channel channel) {
                accept(channel, port);
            }
        });
        return Transport.bind(bootstrap, address);
    }

    private void accept(Channel channel, MemberPorts.@Nullable Port port) {
        clients.add(channel);
        if (clients.size() + finishing.get() > limits.connections() || draining) {
            turnAway(channel, Metrics.Drop.CONNECTION_LIMIT, "--max-connections");
            return;
        }
        ReadBuffers buffers = new ReadBuffers();
        channel.config().setRecvByteBufAllocator(buffers);
        InetSocketAddress remote = (InetSocketAddress) channel.remoteAddress();
        boolean local = options.localhostException && remote.getAddress().isLoopbackAddress();
        Peer direct = new Peer(
                remote,
                (InetSocketAddress) channel.localAddress(),
                true,
                remote.getAddress().isLoopbackAddress(),
                local,
                port);
        if (Network.anyContains(options.balancers, remote.getAddress())) {
            ProxyHeader.await(channel, direct, limits.frameDeadline(), peer -> admit(channel, peer, buffers));
        } else {
            admit(channel, direct, buffers);
        }
    }

    private void admit(Channel channel, Peer peer, ReadBuffers buffers) {
        InetAddress address = peer.remote().getAddress();
        int fromThere = perAddress.merge(address, 1, Integer::sum);
        channel.closeFuture().addListener(closed -> count(address, -1));
        if (fromThere > limits.connectionsPerAddress()) {
            turnAway(channel, Metrics.Drop.ADDRESS_LIMIT, "--max-connections-per-address");
            return;
        }
        ClientHandler connection = newHandler.apply(channel, peer);
        connection.countWhileFinishing(change -> {
            finishing.addAndGet(change);
            count(address, change);
        });
        if (options.tls == null) {
            buffers.fill(connection.reader());
        } else {
            channel.pipeline().addLast(options.tls.newHandler(channel.alloc()));
        }
        channel.pipeline().addLast(connection);
    }

    private void count(InetAddress address, int change) {
        perAddress.merge(address, change, (count, added) -> count + added == 0 ? null : count + added);
    }

    private void turnAway(Channel channel, Metrics.Drop reason, String setting) {
        metrics.dropped(reason);
        long minute = System.currentTimeMillis() / 60_000;
        if (!draining && lastComplaint.getAndSet(minute) != minute) {
            LOG.warn("Turning connections away: the limit of {} is reached.", setting);
        }
        channel.close();
    }
}
