package dev.mongogate.server.gate;

import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.answer.ClientContext;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.audit.FoldedHeartbeats;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.clients.ConnectedClients;
import dev.mongogate.server.clients.SentCommand;
import dev.mongogate.server.cursors.DisconnectCleanup;
import dev.mongogate.server.limits.UserConnectionCounts;
import dev.mongogate.server.listen.ClientInfo;
import dev.mongogate.server.listen.Origin;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.login.Authenticator;
import dev.mongogate.server.login.Login;
import dev.mongogate.server.pool.Borrower;
import dev.mongogate.server.pool.ConnectionSource;
import dev.mongogate.server.pool.Lease;
import dev.mongogate.server.pool.Pin;
import dev.mongogate.server.pool.Pool;
import dev.mongogate.server.relay.Relay;
import dev.mongogate.server.rewrite.DeferredStart;
import dev.mongogate.server.tls.ClientTls;
import dev.mongogate.server.wire.Compression;
import dev.mongogate.server.wire.FrameReader;
import dev.mongogate.server.wire.ReplyPacker;
import dev.mongogate.server.wire.Workers;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What lasts from one of a connection's requests to the next. Only its event loop uses it. */
public final class Client implements Relay.Recipient, ReplyObserver.Reader {
    private static final long PATIENCE_MILLIS = 1000;

    final Channel channel;
    final Peer peer;
    final FrameReader reader;
    final ClientInfo info = new ClientInfo();
    final Login login;
    final ConnectionSource connections;
    final MemberAccess members;
    final FoldedHeartbeats heartbeats = new FoldedHeartbeats();

    /** Whether the gate is stopping, and waits for a good moment to hang up. */
    boolean sendingAway;

    private final Authenticator authenticator;
    private final Sources sources;
    private @Nullable ReplyPacker packer;
    private @Nullable DisconnectCleanup cleanup;
    private ClientContext context;
    private long losingWritesSince;
    final long connectedAt = System.currentTimeMillis();

    /** What the present request has sent to the backend. */
    @Nullable
    SentCommand underWay;

    /** From a 391 until the next command that is forwarded. */
    @Nullable
    DeferredStart deferredStart;

    /** What a connection's own parts are made from. */
    public record Sources(
            AccountService accounts,
            AuditLog log,
            UserConnectionCounts connectionCounts,
            Authenticator.Rules logins,
            Cluster backend,
            Pool pool,
            BooleanSupplier hasGetLastError,
            Workers workers,
            Supplier<DisconnectCleanup> newCleanup,
            ConnectedClients clients) {}

    Client(Channel channel, Peer peer, Sources sources) {
        this.channel = channel;
        this.peer = peer;
        this.reader = new FrameReader(channel.alloc(), sources.workers.budget());
        this.login = new Login(sources.accounts, sources.log, sources.connectionCounts, peer, info);
        this.authenticator =
                new Authenticator(sources.logins, login, channel.eventLoop(), () -> ClientTls.subject(channel));
        this.connections = sources.pool.sourceFor(
                new Borrower(channel.eventLoop(), peer.remote(), info, channel::close, sources.hasGetLastError));
        this.members = new MemberAccess(sources.backend, connections, channel.eventLoop(), peer, login::caller);
        this.sources = sources;

        this.context = new ClientContext(peer, info, login, authenticator, members, channel.eventLoop(), null);
    }

    /** As on mongod, a reply is compressed as its request was. */
    void answerIn(int compressor) {
        if (packer == null && compressor != Compression.NONE && channel.isActive()) {
            packer = new ReplyPacker(sources.workers.budget(), sources.workers.threads());
            channel.pipeline().addLast(packer);
        }
        if (packer != null) {
            packer.use(compressor);
        }
    }

    ClientContext context() {
        return context;
    }

    void setLastRefusal(@Nullable CommandError error) {
        if (error != null || context.lastRefusal() != null) {
            context = new ClientContext(peer, info, login, authenticator, members, channel.eventLoop(), error);
        }
    }

    void endRequest(boolean interrupted, boolean hasReply) {
        reader.releaseReservation();
        connections.endRequest(!interrupted);
        if (underWay != null && (interrupted || !hasReply)) {
            sources.clients.work().noteUnwatched(underWay);
        }
        underWay = null;
    }

    void noteSent(JudgedCommand judged, Lease lease, Pin pin) {
        losingWritesSince = 0;
        deferredStart = null;
        members.noteSent(lease, pin);
        underWay = SentCommand.of(judged, lease.connection(), origin());
        sources.clients.work().noteSent(judged, underWay);
        if (info.isLoadBalanced()) {
            cleanup = cleanup == null ? sources.newCleanup.get() : cleanup;
            cleanup.noteSent(judged, lease.connection().member());
        }
    }

    /** Notes a write that was dropped for an expired token and could not be told so. Says whether that has been going on. */
    boolean keepsLosingWrites() {
        long now = System.currentTimeMillis();
        losingWritesSince = losingWritesSince == 0 ? now : losingWritesSince;
        return now - losingWritesSince >= PATIENCE_MILLIS;
    }

    void close() {
        info.stopAwaiting();
        reader.close();
        members.close();
        if (cleanup != null) {
            cleanup.run();
        }
        authenticator.close();
        heartbeats.close();
        login.close();
    }

    @Override
    public void deliver(ByteBuf bytes) {
        channel.writeAndFlush(bytes, channel.voidPromise());
    }

    @Override
    public boolean wantsMore() {
        return channel.isWritable();
    }

    @Override
    public Caller caller() {
        return login.caller();
    }

    @Override
    public Caller callerDespiteExpiry() {
        return login.callerDespiteExpiry();
    }

    @Override
    public ConnectionAudit audit() {
        return login.audit();
    }

    @Override
    public Origin origin() {
        return login.origin();
    }

    @Override
    public boolean holdsRequestMemory() {
        return reader.holdsMemory();
    }

    @Override
    public void requestSent() {
        reader.releaseReservation();
    }

    @Override
    public void cursorOpened(long id) {
        if (cleanup != null) {
            cleanup.noteOpened(id);
        }
    }
}
