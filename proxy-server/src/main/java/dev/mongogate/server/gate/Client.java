package dev.mongogate.server.gate;

import dev.mongogate.core.decision.Cleared;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.answer.Asking;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.MemberConnection;
import dev.mongogate.server.cursors.DisconnectCleanup;
import dev.mongogate.server.limits.Seats;
import dev.mongogate.server.listen.ClientInfo;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.login.Authenticator;
import dev.mongogate.server.login.Login;
import dev.mongogate.server.relay.Relay;
import dev.mongogate.server.rewrite.DeferredStart;
import dev.mongogate.server.route.Pool;
import dev.mongogate.server.route.Residue;
import dev.mongogate.server.route.Router;
import dev.mongogate.server.tls.ClientTls;
import dev.mongogate.server.wire.Compression;
import dev.mongogate.server.wire.FrameReader;
import dev.mongogate.server.wire.MemoryBudget;
import dev.mongogate.server.wire.ReplyPacker;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import java.util.concurrent.Executor;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What lasts from one of a connection's requests to the next. Only its event loop uses it. */
public final class Client implements Relay.Recipient {
    private static final long PATIENCE_MILLIS = 1000;

    final Channel channel;
    final Peer peer;
    final FrameReader reader;
    final ClientInfo info = new ClientInfo();
    final Login login;
    final Router router;

    /** Whether the gate is stopping, and waits for a good moment to hang up. */
    boolean sendingAway;

    /** Whether it has become a stream of hellos, and takes no more requests. */
    boolean streaming;

    private final Authenticator authenticator;
    private final Sources sources;
    private @Nullable ReplyPacker packer;
    private @Nullable DisconnectCleanup cleanup;
    private Asking asking;
    private long losingWritesSince;

    /** From a 391 until the next command that is forwarded. */
    @Nullable
    DeferredStart deferredStart;

    /** What a connection's own parts are made from. */
    public record Sources(
            AccountService accounts,
            AuditLog log,
            Seats seats,
            Authenticator.Rules logins,
            Cluster backend,
            Pool pool,
            BooleanSupplier keepsWriteResults,
            MemoryBudget budget,
            Executor packers,
            Supplier<DisconnectCleanup> newCleanup) {}

    Client(Channel channel, Peer peer, Sources sources) {
        this.channel = channel;
        this.peer = peer;
        this.reader = new FrameReader(channel.alloc(), sources.budget);
        this.login = new Login(sources.accounts, sources.log, sources.seats, peer, info);
        this.authenticator =
                new Authenticator(sources.logins, login, channel.eventLoop(), () -> ClientTls.subject(channel));
        this.router = new Router(
                sources.backend,
                sources.pool,
                new Router.Origin(channel.eventLoop(), peer, info, channel::close, sources.keepsWriteResults),
                login::caller);
        this.sources = sources;

        this.asking = new Asking(peer, info, login, authenticator, router, channel.eventLoop(), null);
    }

    /** As on mongod, a reply is compressed as its request was. */
    void answerIn(int compressor) {
        if (packer == null && compressor != Compression.NONE && channel.isActive()) {
            packer = new ReplyPacker(sources.budget, sources.packers);
            channel.pipeline().addLast(packer);
        }
        if (packer != null) {
            packer.use(compressor);
        }
    }

    Asking asking() {
        return asking;
    }

    void setLastRefusal(@Nullable CommandError error) {
        if (error != null || asking.lastRefusal() != null) {
            asking = new Asking(peer, info, login, authenticator, router, channel.eventLoop(), error);
        }
    }

    void noteSent(Cleared cleared, MemberConnection member, Residue residue) {
        losingWritesSince = 0;
        deferredStart = null;
        router.noteSent(member, residue);
        if (info.isLoadBalanced()) {
            cleanup = cleanup == null ? sources.newCleanup.get() : cleanup;
            cleanup.noteSent(cleared, member.member());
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
        router.close();
        if (cleanup != null) {
            cleanup.run();
        }
        authenticator.close();
        login.close();
    }

    @Override
    public boolean deliver(ByteBuf bytes) {
        channel.writeAndFlush(bytes, channel.voidPromise());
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
