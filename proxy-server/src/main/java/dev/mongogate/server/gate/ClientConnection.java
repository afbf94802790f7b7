package dev.mongogate.server.gate;

import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.wire.FrameReader;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.DecoderException;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One client. Like mongod, it runs one request at a time, so replies keep their order by themselves.
 *
 * <p>Everything here, and in the objects that it owns, runs on the channel's event loop. Reading stays on while a
 * request runs, which costs no system calls and shows a disconnect at once. It is turned off only when bytes arrive
 * that cannot be taken up yet.
 */
final class ClientConnection extends ChannelInboundHandlerAdapter {
    private static final Logger LOG = LoggerFactory.getLogger(ClientConnection.class);
    private static final int RETRY_MILLIS = 5;

    private final Gate gate;
    private final Channel channel;
    private final Peer peer;
    private final FrameReader reader;
    private final Watchdog watchdog;
    private final ClientInfo info = new ClientInfo();
    private final Login login;
    private final Links links;
    private final Leftovers leftovers = new Leftovers();
    private @Nullable Exchange current;
    private @Nullable CommandError lastRefusal;
    private boolean pumping;
    private boolean retryScheduled;
    private boolean closing;

    ClientConnection(Gate gate, Channel channel, Peer peer) {
        this.gate = gate;
        this.channel = channel;
        this.peer = peer;
        this.reader = new FrameReader(channel.alloc(), gate.budget());
        this.watchdog = new Watchdog(gate, channel, reader);
        this.login = new Login(gate, channel, peer, info);
        this.links = new Links(gate.backend(), channel, peer, info);
    }

    Gate gate() {
        return gate;
    }

    Channel channel() {
        return channel;
    }

    Peer peer() {
        return peer;
    }

    FrameReader reader() {
        return reader;
    }

    ClientInfo info() {
        return info;
    }

    Login login() {
        return login;
    }

    Links links() {
        return links;
    }

    Leftovers leftovers() {
        return leftovers;
    }

    /** The refusal of the request before this one, for {@code getLastError}. */
    @Nullable
    CommandError lastRefusal() {
        return lastRefusal;
    }

    void setLastRefusal(@Nullable CommandError error) {
        lastRefusal = error;
    }

    void onExchangeDone() {
        current = null;
        pump();
    }

    void closeWhenIdle() {
        closing = true;
        pump();
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
        if (!channel.isActive()) {
            ReferenceCountUtil.release(message);
            return;
        }
        reader.add((ByteBuf) message);
        watchdog.noteProgress();
        pump();
    }

    @Override
    public void channelWritabilityChanged(ChannelHandlerContext context) {
        watchdog.noteProgress();
        if (channel.isWritable()) {
            links.resumeReading();
        }
        pump();
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        Exchange running = current;
        if (running != null) {
            running.abandon();
        }
        reader.close();
        watchdog.close();
        links.close();
        leftovers.clear(gate, channel.eventLoop());
        login.close();
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        boolean clientsDoing = cause instanceof IOException || cause instanceof DecoderException;
        if (cause instanceof MalformedMessage) {
            gate.metrics().dropped(Metrics.Drop.MALFORMED);
        } else if (!clientsDoing) {
            LOG.warn("Closing the connection from {}", peer.remote(), cause);
        }
        channel.close();
    }

    /** Starts the next request, and the next, for as long as nothing stands in the way. */
    private void pump() {
        if (pumping || !channel.isActive()) {
            return;
        }
        pumping = true;
        try {
            boolean started = true;
            while (started && current == null && channel.isWritable() && (!closing || reader.isMidFrame())) {
                started = startNext();
            }
        } catch (RuntimeException | OutOfMemoryError e) {
            channel.pipeline().fireExceptionCaught(e);
        } finally {
            pumping = false;
        }
        if (closing && current == null && !reader.isMidFrame()) {
            channel.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(ChannelFutureListener.CLOSE);
        }
        boolean wantsBytes = !reader.hasUnread();
        if (channel.config().isAutoRead() != wantsBytes) {
            channel.config().setAutoRead(wantsBytes);
        }
        watchdog.update();
    }

    private boolean startNext() {
        if (!reader.hasUnread() && !reader.isMidFrame()) {
            return false;
        }
        if (gate.audit().isBacklogged() && !reader.isMidFrame()) {
            retryLater();
            return false;
        }
        Limits limits = gate.limits();
        boolean known = gate.observe() || login.caller().isLoggedIn();
        ByteBuf frame = reader.next(known ? limits.messageBytes() : limits.messageBytesBeforeLogin());
        if (frame == null) {
            if (reader.isWaitingForMemory()) {
                retryLater();
            }
            return false;
        }
        Exchange exchange = new Exchange(this, frame);
        current = exchange;
        exchange.start();
        return channel.isActive();
    }

    private void retryLater() {
        if (!retryScheduled) {
            retryScheduled = true;
            channel.eventLoop()
                    .schedule(
                            () -> {
                                retryScheduled = false;
                                pump();
                            },
                            RETRY_MILLIS,
                            TimeUnit.MILLISECONDS);
        }
    }
}
