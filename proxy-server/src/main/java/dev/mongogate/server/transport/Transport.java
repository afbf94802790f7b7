package dev.mongogate.server.transport;

import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.util.NetUtil;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.net.InetSocketAddress;

/** Netty's native transport where it loads, and NIO elsewhere. */
public final class Transport {
    private static final int ORDER_OF_16_MIB = 11;

    /** Its chunks hold the largest document, so that a large batch is not allocated and zeroed each time. */
    public static final PooledByteBufAllocator ALLOCATOR = new PooledByteBufAllocator(
            true,
            1,
            Runtime.getRuntime().availableProcessors(),
            PooledByteBufAllocator.defaultPageSize(),
            ORDER_OF_16_MIB,
            PooledByteBufAllocator.defaultSmallCacheSize(),
            PooledByteBufAllocator.defaultNormalCacheSize(),
            false);

    private static final boolean NATIVE = Epoll.isAvailable();

    private Transport() {}

    public static EventLoopGroup loops(String name, int count) {
        return new MultiThreadIoEventLoopGroup(
                count,
                new DefaultThreadFactory(name, true),
                NATIVE ? EpollIoHandler.newFactory() : NioIoHandler.newFactory());
    }

    public static ServerBootstrap server(EventLoopGroup loops) {
        return new ServerBootstrap()
                .group(loops)
                .channel(NATIVE ? EpollServerSocketChannel.class : NioServerSocketChannel.class)
                .handler(new DeferredAccept())
                .option(ChannelOption.SO_REUSEADDR, true)
                .childOption(ChannelOption.ALLOCATOR, ALLOCATOR)
                .childOption(ChannelOption.SO_KEEPALIVE, true);
    }

    /** Connect from a task, never from a channel's event, for the reason that {@link DeferredAccept} gives. */
    public static Bootstrap client(EventLoop loop) {
        return new Bootstrap()
                .group(loop)
                .channel(NATIVE ? EpollSocketChannel.class : NioSocketChannel.class)
                .option(ChannelOption.ALLOCATOR, ALLOCATOR)
                .option(ChannelOption.SO_KEEPALIVE, true);
    }

    /** Binds, or says in one sentence why not. */
    public static Channel bind(ServerBootstrap bootstrap, InetSocketAddress address) throws IOException {
        ChannelFuture bound = bootstrap.bind(address).awaitUninterruptibly();
        if (!bound.isSuccess()) {
            String reason = String.valueOf(bound.cause().getMessage()).replaceFirst(".*: ", "");
            throw new IOException("cannot listen on " + NetUtil.toSocketAddressString(address) + ": " + reason);
        }
        return bound.channel();
    }

    /**
     * Registers an accepted channel only after the loop's present batch of events. Netty finds an event's channel by its
     * descriptor, so a channel that reuses one within a batch would get the hang-up of the last owner.
     */
    @ChannelHandler.Sharable
    private static final class DeferredAccept extends ChannelInboundHandlerAdapter {
        @Override
        public void channelRead(ChannelHandlerContext context, Object accepted) {
            context.executor().execute(() -> context.fireChannelRead(accepted));
        }
    }
}
