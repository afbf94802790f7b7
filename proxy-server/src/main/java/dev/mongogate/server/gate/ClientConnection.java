package dev.mongogate.server.gate;

import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.listen.ClientHandler;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.listen.Watchdog;
import dev.mongogate.server.wire.FrameReader;
import dev.mongogate.server.wire.RequestParser;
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
public final class ClientConnection extends ChannelInboundHandlerAdapter implements ClientHandler, Exchange.Ending {
    private static final Logger LOG = LoggerFactory.getLogger(ClientConnection.class);
    private static final int RETRY_MILLIS = 5;

    private final RequestStages stages;
    private final AuditLog log;
    private final Metrics metrics;
    private final Client client;
    private final Channel channel;
    private final FrameReader reader;
    private final Watchdog watchdog;
    private @Nullable Exchange current;
    private boolean pumping;
    private boolean retryScheduled;
    private boolean closing;
    private boolean left;
    private boolean ended;

    public ClientConnection(Channel channel, Peer peer, RequestStages stages, Client.Sources sources, Metrics metrics) {
        this.stages = stages;
        this.log = sources.log();
        this.metrics = metrics;
        this.client = new Client(channel, peer, sources);
        this.channel = channel;
        this.reader = client.reader;
        this.watchdog = new Watchdog(
                channel, reader, stages.limits().frameDeadline(), sources.budget(), client.router::isInTheWay, metrics);
    }

    @Override
    public FrameReader reader() {
        return reader;
    }

    @Override
    public void onExchangeDone(boolean hangUp) {
        closing |= hangUp;
        current = null;
        pump();
    }

    @Override
    public void closeAtNextRetryable() {
        client.sendingAway = true;
    }

    @Override
    public void closeWhenIdle() {
        closing = true;
        if (client.info.stopAwaiting()) {
            channel.close();
        }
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
            client.router.resumeReading();
        }
        pump();
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        left = true;
        watchdog.close();
        finishUnacknowledged();
    }

    /** A client may leave as soon as it has sent such writes, and mongod would still run them. */
    private void finishUnacknowledged() {
        if (pumping || ended) {
            return;
        }
        pumping = true;
        try {
            while (current == null && !closing && !client.streaming) {
                ByteBuf frame = reader.next(messageLimit());
                if (frame == null || RequestParser.answerableForm(frame) != null) {
                    ReferenceCountUtil.release(frame);
                    break;
                }
                start(frame);
            }
        } catch (MalformedMessage e) {
            metrics.dropped(Metrics.Drop.MALFORMED);
        } finally {
            pumping = false;
        }
        Exchange running = current;
        if (running == null || !running.isUnacknowledged()) {
            ended = true;
            if (running != null) {
                running.abandon();
            }
            client.close();
        }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        boolean clientsDoing = cause instanceof IOException || cause instanceof DecoderException;
        if (cause instanceof MalformedMessage) {
            metrics.dropped(Metrics.Drop.MALFORMED);
        } else if (!clientsDoing) {
            LOG.warn("Closing the connection from {}", client.peer.remote(), cause);
        }
        // What follows a fault in the stream is not to be read.
        closing = true;
        channel.close();
    }

    /** Starts the next request, and the next, for as long as nothing stands in the way. */
    private void pump() {
        if (left) {
            finishUnacknowledged();
            return;
        }
        if (pumping || !channel.isActive()) {
            return;
        }
        pumping = true;
        try {
            boolean started = true;
            while (started
                    && current == null
                    && !client.streaming
                    && channel.isWritable()
                    && (!closing || reader.isMidFrame())) {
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
        if (log.isBacklogged() && !reader.isMidFrame()) {
            retryLater();
            return false;
        }
        ByteBuf frame = reader.next(messageLimit());
        if (frame == null) {
            if (reader.isWaitingForMemory()) {
                retryLater();
            }
            return false;
        }
        start(frame);
        return channel.isActive();
    }

    private void start(ByteBuf frame) {
        Exchange exchange = new Exchange(stages, client, frame, this);
        current = exchange;
        exchange.run();
    }

    private int messageLimit() {
        boolean known = stages.judge().observing().getAsBoolean() || isKnown(client.caller());
        return known ? stages.limits().messageBytes() : stages.limits().messageBytesBeforeLogin();
    }

    /** A large message after a token has run out must get its 391, and not a closed connection. */
    private static boolean isKnown(Caller caller) {
        return caller.isLoggedIn() || caller.mustLogInAgain();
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
