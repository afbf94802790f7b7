package dev.mongogate.server.pool;

import com.mongodb.ServerAddress;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.transport.MemberConnection;
import io.netty.channel.ChannelFutureListener;
import io.netty.util.NetUtil;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** Gives a client connections of its own: at most one to each member, opened when first needed and kept until it leaves. */
final class DedicatedSource implements ConnectionSource {
    private final Cluster backend;
    private final SpareConnections spares;
    private final Borrower client;
    private final List<Own> open = new ArrayList<>(1);
    private Caller user = Caller.NOBODY;
    private @Nullable Lease last;
    private boolean mayBeBusy;
    private boolean closed;

    /** With {@code passesOn}, its handshake named the client's host and not its port, so that it can become a spare. */
    private record Own(Lease lease, SpareConnections.Key key, boolean passesOn, ChannelFutureListener onClose) {}

    DedicatedSource(Cluster backend, SpareConnections spares, Borrower client) {
        this.backend = backend;
        this.spares = spares;
        this.client = client;
    }

    @Override
    public void beginRequest(Priority priority, boolean hasDeadline) {
        // Nobody waits for these connections.
    }

    @Override
    public @Nullable Lease tryLease(ServerAddress member) {
        for (int i = 0; i < open.size(); i++) {
            Lease lease = open.get(i).lease;
            if (lease.connection().member().equals(member) && lease.isOpen()) {
                return lease;
            }
        }
        return null;
    }

    @Override
    public CompletableFuture<Lease> lease(ServerAddress member) {
        SpareConnections.Key key = new SpareConnections.Key(
                member, user.users(), client.info().appName(), client.address().getAddress());
        // getLastError would tell the next client of this one's write.
        boolean passesOn = !client.hasGetLastError().getAsBoolean() && spares.hasJustLeft(key);
        MemberConnection spare = passesOn ? spares.take(key) : null;
        if (spare != null) {
            return CompletableFuture.completedFuture(keep(spare, key, true));
        }
        String address =
                passesOn ? NetUtil.toAddressString(key.host()) : NetUtil.toSocketAddressString(client.address());
        return backend.open(client.loop(), member, client.info().metadata(user, address))
                .thenApply(opened -> keep(opened, key, passesOn));
    }

    @Override
    public void noteSent(Lease lease, Pin pin) {
        lease.pin = pin.after(lease.pin);
        last = lease;
    }

    @Override
    public void releaseUnpinned() {
        // They stay with the client.
    }

    @Override
    public void endRequest(boolean finished) {
        mayBeBusy |= !finished;
    }

    @Override
    public void changeUser(Caller caller) {
        user = caller;
        last = null;
        letGo().forEach(own -> own.lease.connection().close());
    }

    @Override
    public CompletableFuture<@Nullable BsonDocument> savedWriteResult() {
        // A new connection would report no error, and wait for no write concern.
        if (last != null && last.pin != Pin.NONE && !last.isOpen()) {
            throw ErrorCode.HOST_UNREACHABLE.error("mongogate has lost the connection of that write, and its result");
        }
        return CompletableFuture.<@Nullable BsonDocument>completedFuture(null);
    }

    @Override
    public int longestPollMillis(ServerAddress member) {
        return 0;
    }

    @Override
    public boolean blocksOthers() {
        return false;
    }

    @Override
    public void resumeReading() {
        open.forEach(own -> own.lease.connection().setReading(true));
    }

    @Override
    public void close() {
        closed = true;
        for (Own own : letGo()) {
            MemberConnection connection = own.lease.connection();
            boolean spare = own.passesOn && !mayBeBusy && !own.lease.pin.isUnacknowledged() && connection.isIdle();
            spares.noteLeft(own.key, spare ? connection : null);
            if (!spare) {
                connection.close();
            }
        }
    }

    private List<Own> letGo() {
        List<Own> all = List.copyOf(open);
        open.clear();
        all.forEach(own -> own.lease.connection().channel().closeFuture().removeListener(own.onClose));
        return all;
    }

    private Lease keep(MemberConnection connection, SpareConnections.Key key, boolean passesOn) {
        Lease lease = new Lease(connection);
        if (closed) {
            connection.close();
            return lease;
        }
        ChannelFutureListener onClose = lost -> {
            open.removeIf(own -> own.lease.equals(lease));
            // A write may have been lost, and a later getLastError on a new connection would call it done.
            if (lease.pin.isUnacknowledged()) {
                client.onLostWrite().run();
            }
        };
        open.add(new Own(lease, key, passesOn, onClose));
        connection.channel().closeFuture().addListener(onClose);
        return lease;
    }
}
