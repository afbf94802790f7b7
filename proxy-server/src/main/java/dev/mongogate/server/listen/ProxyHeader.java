package dev.mongogate.server.listen;

import dev.mongogate.core.model.Network;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.haproxy.HAProxyCommand;
import io.netty.handler.codec.haproxy.HAProxyMessage;
import io.netty.handler.codec.haproxy.HAProxyMessageDecoder;
import io.netty.handler.codec.haproxy.HAProxyProxiedProtocol;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/** Reads the PROXY protocol header (v1 or v2) with which a balancer names the real client. */
final class ProxyHeader extends SimpleChannelInboundHandler<HAProxyMessage> {
    private final Peer balancer;
    private final Consumer<Peer> then;
    private final java.util.concurrent.Future<?> deadline;

    private ProxyHeader(Peer balancer, Consumer<Peer> then, java.util.concurrent.Future<?> deadline) {
        this.balancer = balancer;
        this.then = then;
        this.deadline = deadline;
    }

    /** Anything but a header in time closes the connection: guessing would let a client choose its address. */
    static void await(Channel channel, Peer balancer, Duration timeout, Consumer<Peer> then) {
        var deadline = channel.eventLoop().schedule(() -> channel.close(), timeout.toMillis(), TimeUnit.MILLISECONDS);
        channel.closeFuture().addListener(closed -> deadline.cancel(false));
        channel.pipeline().addLast(new HAProxyMessageDecoder(), new ProxyHeader(balancer, then, deadline));
    }

    @Override
    protected void channelRead0(ChannelHandlerContext context, HAProxyMessage header) {
        deadline.cancel(false);
        then.accept(peer(header));
        context.pipeline().remove(this);
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        context.close();
    }

    private Peer peer(HAProxyMessage header) {
        HAProxyProxiedProtocol protocol = header.proxiedProtocol();
        if (header.command() != HAProxyCommand.PROXY
                || (protocol != HAProxyProxiedProtocol.TCP4 && protocol != HAProxyProxiedProtocol.TCP6)) {
            return new Peer(balancer.remote(), balancer.local(), false, false, false, balancer.port());
        }
        InetAddress source = Network.parse(header.sourceAddress()).address();
        InetAddress destination = Network.parse(header.destinationAddress()).address();
        return new Peer(
                new InetSocketAddress(source, header.sourcePort()),
                new InetSocketAddress(destination, header.destinationPort()),
                true,
                balancer.onLoopback() && source.isLoopbackAddress(),
                balancer.mayCreateFirstUser() && source.isLoopbackAddress(),
                balancer.port());
    }
}
