package dev.mongogate.server.transport;

import com.mongodb.ServerAddress;
import dev.mongogate.server.tls.BackendTls;
import dev.mongogate.server.wire.Workers;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.group.ChannelGroup;
import io.netty.channel.group.DefaultChannelGroup;
import io.netty.handler.proxy.Socks5ProxyHandler;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.AttributeKey;
import io.netty.util.NetUtil;
import io.netty.util.concurrent.DefaultThreadFactory;
import io.netty.util.concurrent.GlobalEventExecutor;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.UnknownHostException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.Stream;

/** Opens sockets to members as the URI says: to each address of a name in turn, or through its proxy, and with its TLS. */
public final class Dialer implements AutoCloseable {
    private static final AttributeKey<ServerAddress> MEMBER = AttributeKey.valueOf("member");
    private static final int SOCKS_PORT = 1080;
    private static final int PROBE_MILLIS = 2000;

    /** Apart from the workers, so that no login waits for DNS. */
    private final ExecutorService resolver =
            Executors.newFixedThreadPool(2, new DefaultThreadFactory("worker-dns", true));

    private final ChannelGroup connections = new DefaultChannelGroup(GlobalEventExecutor.INSTANCE);
    private final Map<ServerAddress, InetAddress> lastReached = new ConcurrentHashMap<>();

    private final Workers workers;

    public Dialer(Workers workers) {
        this.workers = workers;
    }

    /** The future completes on the loop. */
    public CompletableFuture<MemberConnection> dial(
            EventLoop loop, BackendUri uri, ServerAddress member, boolean namesApiVersion) {
        String proxy = uri.parsed().getProxyHost();
        ServerAddress firstHop = proxy == null
                ? member
                : new ServerAddress(
                        proxy, Objects.requireNonNullElse(uri.parsed().getProxyPort(), SOCKS_PORT));
        Attempt attempt = new Attempt(loop, uri, member, firstHop, namesApiVersion);
        return CompletableFuture.supplyAsync(
                        () -> addresses(firstHop), isLiteral(firstHop.getHost()) ? Runnable::run : resolver)
                .thenComposeAsync(addresses -> inTurn(attempt, addresses), loop);
    }

    /** For whatever else waits for DNS. */
    public Executor resolver() {
        return resolver;
    }

    public void closeConnectionsTo(ServerAddress member) {
        connections.close(connection -> member.equals(connection.attr(MEMBER).get()));
    }

    @Override
    public void close() {
        resolver.shutdownNow();
        connections.close();
    }

    /**
     * A name's addresses for the driver, which gives up at the first that refuses. So one comes first at which the most of
     * these ports are open. It blocks.
     */
    public List<InetAddress> reachableFirst(String host, List<Integer> ports) throws UnknownHostException {
        List<InetAddress> addresses = new ArrayList<>(List.of(InetAddress.getAllByName(host)));
        if (addresses.size() == 1 || ports.isEmpty()) {
            return addresses;
        }
        InetAddress last = lastReached.get(new ServerAddress(host, ports.get(0)));
        addresses.sort(Comparator.comparing(address -> !address.equals(last)));
        int best = 0;
        for (int i = 0; i < addresses.size() && best < ports.size(); i++) {
            InetAddress address = addresses.get(i);
            List<Integer> open =
                    ports.stream().filter(port -> isOpen(address, port)).toList();
            open.forEach(port -> lastReached.put(new ServerAddress(host, port), address));
            if (open.size() > best) {
                best = open.size();
                Collections.swap(addresses, 0, i);
            }
        }
        return addresses;
    }

    private static boolean isOpen(InetAddress address, int port) {
        try (Socket probe = new Socket()) {
            probe.connect(new InetSocketAddress(address, port), PROBE_MILLIS);
            return true;
        } catch (IOException e) {
            return false;
        }
    }

    private static boolean isLiteral(String host) {
        return NetUtil.isValidIpV4Address(host) || NetUtil.isValidIpV6Address(host);
    }

    /** The one that worked last comes first, since a silent one costs the whole timeout. */
    private List<InetAddress> addresses(ServerAddress server) {
        InetAddress last = lastReached.get(server);
        try {
            return Stream.of(InetAddress.getAllByName(server.getHost()))
                    .sorted(Comparator.comparing(address -> !address.equals(last)))
                    .toList();
        } catch (UnknownHostException e) {
            throw new CompletionException(e);
        }
    }

    private CompletableFuture<MemberConnection> inTurn(Attempt attempt, List<InetAddress> addresses) {
        CompletableFuture<MemberConnection> first = connect(attempt, addresses.get(0));
        return addresses.size() == 1
                ? first
                : first.exceptionallyComposeAsync(
                        failure -> inTurn(attempt, addresses.subList(1, addresses.size())), attempt.loop);
    }

    private CompletableFuture<MemberConnection> connect(Attempt attempt, InetAddress address) {
        InetSocketAddress hop = new InetSocketAddress(address, attempt.firstHop.getPort());
        CompletableFuture<MemberConnection> connected = new CompletableFuture<>();
        Transport.client(attempt.loop)
                .disableResolver()
                .option(ChannelOption.CONNECT_TIMEOUT_MILLIS, attempt.uri.connectTimeoutMillis())
                .option(
                        ChannelOption.RECVBUF_ALLOCATOR,
                        new AdaptiveRecvByteBufAllocator(2048, 2048, MemberConnection.MAX_READ))
                .attr(MEMBER, attempt.member)
                .handler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        attempt.prepare(channel, hop, workers);
                        connections.add(channel);
                    }
                })
                // A proxy looks the member's name up itself.
                .connect(
                        attempt.isProxied()
                                ? InetSocketAddress.createUnresolved(attempt.member.getHost(), attempt.member.getPort())
                                : hop)
                .addListener((ChannelFutureListener) done -> {
                    if (done.isSuccess()) {
                        lastReached.put(attempt.firstHop, address);
                        connected.complete(done.channel().pipeline().get(MemberConnection.class));
                    } else {
                        connected.completeExceptionally(done.cause());
                    }
                });
        return connected;
    }

    private record Attempt(
            EventLoop loop, BackendUri uri, ServerAddress member, ServerAddress firstHop, boolean namesApiVersion) {
        boolean isProxied() {
            return uri.parsed().getProxyHost() != null;
        }

        void prepare(Channel channel, InetSocketAddress hop, Workers workers) {
            if (isProxied()) {
                Socks5ProxyHandler socks = new Socks5ProxyHandler(
                        hop, uri.parsed().getProxyUsername(), uri.parsed().getProxyPassword());
                socks.setConnectTimeoutMillis(uri.connectTimeoutMillis());
                channel.pipeline().addLast(socks);
            }
            BackendTls tls = uri.tls();
            if (tls != null) {
                SslHandler handler = tls.newHandler(member.getHost(), member.getPort());
                handler.setHandshakeTimeoutMillis(uri.connectTimeoutMillis());
                channel.pipeline().addLast(handler);
            }
            channel.pipeline().addLast(new MemberConnection(channel, member, namesApiVersion, workers));
        }
    }
}
