package dev.mongogate.server.route;

import com.mongodb.ServerAddress;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.MemberConnection;
import io.netty.channel.ChannelFutureListener;
import io.netty.util.NetUtil;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** A client's own connections, at most one to each member, opened when first needed. */
final class OwnLinks implements Links {
    private final Cluster backend;
    private final Router.Origin origin;
    private final List<Link> open = new ArrayList<>(1);
    private Caller user = Caller.NOBODY;
    private @Nullable MemberConnection unacknowledged;
    private boolean mayBeBusy;
    private boolean closed;

    /** With {@code passesOn}, its handshake named the client's host and not its port, so that it can become a spare. */
    private record Link(MemberConnection connection, Spares.Key key, boolean passesOn, ChannelFutureListener onClose) {}

    OwnLinks(Cluster backend, Router.Origin origin) {
        this.backend = backend;
        this.origin = origin;
    }

    @Override
    public @Nullable MemberConnection ready(ServerAddress member) {
        for (int i = 0; i < open.size(); i++) {
            MemberConnection connection = open.get(i).connection;
            if (connection.member().equals(member) && connection.isOpen()) {
                return connection;
            }
        }
        return null;
    }

    @Override
    public CompletableFuture<MemberConnection> obtain(ServerAddress member) {
        InetSocketAddress client = origin.peer().remote();
        Spares.Key key =
                new Spares.Key(backend, member, user.users(), origin.info().appName(), client.getAddress());
        // getLastError would tell the next client of this one's write.
        Spares spares = origin.keepsResults().getAsBoolean() ? null : Spares.of(key);
        MemberConnection spare = spares == null ? null : spares.take();
        if (spare != null) {
            return CompletableFuture.completedFuture(keep(spare, key, true));
        }
        String address =
                spares == null ? NetUtil.toSocketAddressString(client) : NetUtil.toAddressString(client.getAddress());
        return backend.open(origin.loop(), member, origin.info().metadata(user, address))
                .thenApply(opened -> keep(opened, key, spares != null));
    }

    @Override
    public void changeUser(Caller caller) {
        user = caller;
        letGo().forEach(link -> link.connection.close());
    }

    @Override
    public void noteSent(MemberConnection connection, Residue residue) {
        if (residue.isUnacknowledged()) {
            mayBeBusy |= unacknowledged != null && !unacknowledged.equals(connection);
            unacknowledged = connection;
        } else if (connection.equals(unacknowledged)) {
            unacknowledged = null;
        }
    }

    @Override
    public void endRequest(boolean finished) {
        mayBeBusy |= !finished;
    }

    @Override
    public void resumeReading() {
        open.forEach(link -> link.connection.setReading(true));
    }

    @Override
    public void close() {
        closed = true;
        for (Link link : letGo()) {
            Spares spares = Spares.afterLeaving(link.key, origin.loop());
            if (link.passesOn && !mayBeBusy && unacknowledged == null && link.connection.isIdle()) {
                spares.keep(link.connection);
            } else {
                link.connection.close();
            }
        }
    }

    private List<Link> letGo() {
        List<Link> all = List.copyOf(open);
        open.clear();
        all.forEach(link -> link.connection.channel().closeFuture().removeListener(link.onClose));
        return all;
    }

    private MemberConnection keep(MemberConnection connection, Spares.Key key, boolean passesOn) {
        if (closed) {
            connection.close();
            return connection;
        }
        ChannelFutureListener onClose = lost -> {
            open.removeIf(link -> link.connection.equals(connection));
            // A write may have been lost, and a later getLastError on a new connection would call it done.
            if (connection.equals(unacknowledged)) {
                origin.onLostWrite().run();
            }
        };
        open.add(new Link(connection, key, passesOn, onClose));
        connection.channel().closeFuture().addListener(onClose);
        return connection;
    }
}
