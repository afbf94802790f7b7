package dev.mongogate.server.gate;

import dev.mongogate.core.bson.MalformedMessage;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.clients.ConnectedClients;
import dev.mongogate.server.clients.SentCommand;
import dev.mongogate.server.listen.ClientHandler;
import dev.mongogate.server.listen.Origin;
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
import io.netty.channel.ChannelOption;
import io.netty.handler.codec.DecoderException;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One client. Like mongod, it runs one request at a time, so replies keep their order by themselves. Each event changes its
 * {@link ConnectionState}, and {@link #advance} then does what that state allows.
 *
 * <p>Everything here, and in the objects that it owns, runs on the channel's event loop. Reading stays on while a
 * request runs, which costs no system calls and shows a disconnect at once. It is turned off only when bytes arrive
 * that cannot be taken up yet.
 */
public final class ClientConnection extends ChannelInboundHandlerAdapter
        implements ClientHandler, Exchange.Owner, ConnectedClients.Connection {
    private static final Logger LOG = LoggerFactory.getLogger(ClientConnection.class);
    private static final int RETRY_MILLIS = 5;

    private final RequestStages stages;
    private final AuditLog log;
    private final Metrics metrics;
    private final Client client;
    private final Channel channel;
    private final FrameReader reader;
    private final Watchdog watchdog;
    private final ConnectedClients all;
    private ConnectionState state = new ConnectionState.Idle();
    /** A request that ends at once calls back into {@link #advance}, whose loop then goes on by itself. */
    private boolean advancing;

    private boolean retryScheduled;
    private IntConsumer finishing = change -> {};

    public ClientConnection(Channel channel, Peer peer, RequestStages stages, Client.Sources sources) {
        this.stages = stages;
        this.log = sources.log();
        this.metrics = stages.shared().metrics();
        this.client = new Client(channel, peer, sources);
        this.channel = channel;
        this.reader = client.reader;
        this.watchdog = new Watchdog(
                channel,
                reader,
                stages.limits().frameDeadline(),
                stages.workers().budget(),
                client.connections::blocksOthers,
                metrics);
        this.all = sources.clients();
    }

    @Override
    public void handlerAdded(ChannelHandlerContext context) {
        if (channel.isActive()) {
            all.add(this);
        }
    }

    @Override
    public Executor loop() {
        return channel.eventLoop();
    }

    @Override
    public ConnectedClients.Description describe() {
        List<Identity> users = client.callerDespiteExpiry().identities();
        return new ConnectedClients.Description(
                client.info.number(), users, origin(), client.info.appName(), client.connectedAt);
    }

    /** A command goes on when its user is dropped or ends, and must still be found under that name. */
    @Override
    public Origin origin() {
        SentCommand underWay = client.underWay;
        return underWay == null ? client.origin() : client.origin().withUsersOf(underWay.origin());
    }

    /** A reset, since after a plain close the kernel would go on delivering what it holds. */
    @Override
    public @Nullable SentCommand cutOff() {
        SentCommand underWay = client.underWay;
        state = state.onCloseWanted();
        if (channel.isActive()) {
            channel.config().setOption(ChannelOption.SO_LINGER, 0);
            channel.pipeline().firstContext().close();
        }
        return underWay;
    }

    @Override
    public FrameReader reader() {
        return reader;
    }

    @Override
    public void countWhileFinishing(IntConsumer counter) {
        finishing = counter;
    }

    @Override
    public void onRequestEnded(ConnectionState.Ending ending) {
        state = state.onRequestEnded(ending);
        advance();
    }

    @Override
    public void closeAtNextRetryable() {
        client.sendingAway = true;
    }

    @Override
    public void closeWhenIdle() {
        state = state.onCloseWanted();
        if (client.info.stopAwaiting()) {
            channel.close();
        }
        advance();
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object message) {
        if (!channel.isActive()) {
            ReferenceCountUtil.release(message);
            return;
        }
        reader.add((ByteBuf) message);
        watchdog.noteProgress();
        advance();
    }

    @Override
    public void channelWritabilityChanged(ChannelHandlerContext context) {
        watchdog.noteProgress();
        if (channel.isWritable()) {
            client.connections.resumeReading();
        }
        advance();
    }

    @Override
    public void channelInactive(ChannelHandlerContext context) {
        state = state.onDisconnect();
        watchdog.close();
        finishing.accept(1);
        advance();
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
        state = state.onCloseWanted();
        channel.close();
    }

    private void advance() {
        if (advancing) {
            return;
        }
        if (state instanceof ConnectionState.Disconnected) {
            finishUnacknowledged();
        } else if (channel.isActive()) {
            serve();
        }
    }

    /** Starts the next request, and the next, for as long as nothing stands in the way. */
    private void serve() {
        advancing = true;
        try {
            while (channel.isActive() && channel.isWritable() && state.takesRequest(reader.isMidFrame())) {
                ByteBuf frame = nextFrame();
                if (frame == null) {
                    break;
                }
                start(frame);
            }
        } catch (RuntimeException | OutOfMemoryError e) {
            channel.pipeline().fireExceptionCaught(e);
        } finally {
            advancing = false;
        }
        if (state instanceof ConnectionState.Closing && !reader.isMidFrame()) {
            channel.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(ChannelFutureListener.CLOSE);
        }
        boolean wantsBytes = !reader.hasUnread();
        if (channel.config().isAutoRead() != wantsBytes) {
            channel.config().setAutoRead(wantsBytes);
        }
        watchdog.update();
    }

    /** A client may leave as soon as it has sent such writes, and mongod would still run them. */
    private void finishUnacknowledged() {
        advancing = true;
        try {
            while (state.takesRequest(false)) {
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
            advancing = false;
        }
        ConnectionState.Running running = state.running();
        if (state.takesRequest(false) && reader.isWaitingForMemory()) {
            advanceLater();
        } else if (running == null || !running.isUnacknowledged()) {
            state = new ConnectionState.Closed();
            all.remove(this);
            finishing.accept(-1);
            if (running != null) {
                running.abandon();
            }
            client.close();
        }
    }

    /** Null if none has arrived whole, or the log or the memory budget has no room for it yet. */
    private @Nullable ByteBuf nextFrame() {
        if (!reader.hasUnread() && !reader.isMidFrame()) {
            return null;
        }
        boolean logIsFull = log.isBacklogged() && !reader.isMidFrame();
        ByteBuf frame = logIsFull ? null : reader.next(messageLimit());
        if (logIsFull || reader.isWaitingForMemory()) {
            advanceLater();
        }
        return frame;
    }

    private void start(ByteBuf frame) {
        Exchange exchange = new Exchange(stages, client, frame, this);
        state = state.onRequest(exchange);
        exchange.run();
    }

    /** A large message after a token has run out must get its 391, and not a closed connection. */
    private int messageLimit() {
        Caller caller = client.caller();
        return stages.judge().enforcement().get().awaitsLogin(caller) && !caller.mustLogInAgain()
                ? stages.limits().messageBytesBeforeLogin()
                : stages.limits().messageBytes();
    }

    private void advanceLater() {
        if (!retryScheduled) {
            retryScheduled = true;
            channel.eventLoop()
                    .schedule(
                            () -> {
                                retryScheduled = false;
                                advance();
                            },
                            RETRY_MILLIS,
                            TimeUnit.MILLISECONDS);
        }
    }
}
