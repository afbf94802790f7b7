package dev.mongogate.server.route;

import com.mongodb.ServerAddress;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.MemberConnection;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** A client's own connections, at most one to each member, opened when first needed. */
final class OwnLinks implements Links {
    private final Cluster backend;
    private final Router.Origin origin;
    private final List<MemberConnection> open = new ArrayList<>(1);
    private Caller user = Caller.NOBODY;
    private @Nullable MemberConnection unacknowledged;
    private boolean closed;

    OwnLinks(Cluster backend, Router.Origin origin) {
        this.backend = backend;
        this.origin = origin;
    }

    @Override
    public @Nullable MemberConnection ready(ServerAddress member) {
        for (int i = 0; i < open.size(); i++) {
            if (open.get(i).member().equals(member) && open.get(i).isOpen()) {
                return open.get(i);
            }
        }
        return null;
    }

    @Override
    public CompletableFuture<MemberConnection> obtain(ServerAddress member) {
        return backend.open(origin.loop(), member, origin.info().metadata(user, origin.peer()))
                .thenApply(this::keep);
    }

    @Override
    public void changeUser(Caller caller) {
        user = caller;
        closeAll();
    }

    @Override
    public void noteSent(MemberConnection connection, Residue residue) {
        unacknowledged = residue.isUnacknowledged() ? connection : null;
    }

    @Override
    public void resumeReading() {
        open.forEach(connection -> connection.setReading(true));
    }

    @Override
    public void close() {
        closed = true;
        closeAll();
    }

    private void closeAll() {
        List<MemberConnection> closing = List.copyOf(open);
        open.clear();
        closing.forEach(MemberConnection::close);
    }

    private MemberConnection keep(MemberConnection connection) {
        if (closed) {
            connection.close();
            return connection;
        }
        open.add(connection);
        connection.channel().closeFuture().addListener(closed -> {
            // A write may have been lost, and a later getLastError on a new connection would call it done.
            if (open.remove(connection) && connection.equals(unacknowledged)) {
                origin.onLostWrite().run();
            }
        });
        return connection;
    }
}
