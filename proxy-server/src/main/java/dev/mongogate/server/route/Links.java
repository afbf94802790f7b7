package dev.mongogate.server.route;

import com.mongodb.ServerAddress;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.MemberConnection;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Where one client's connections to the members come from. Its event loop uses it. */
interface Links {
    /** One that can be used at once, or null. */
    @Nullable
    MemberConnection ready(ServerAddress member);

    CompletableFuture<MemberConnection> obtain(ServerAddress member);

    /** The backend knows a connection's user from its handshake, so another user needs other connections. */
    void changeUser(Caller caller);

    void noteSent(MemberConnection connection, Residue residue);

    /** Of a request that did not finish, something may still be running or about to. */
    void endRequest(boolean finished);

    void resumeReading();

    void close();
}
