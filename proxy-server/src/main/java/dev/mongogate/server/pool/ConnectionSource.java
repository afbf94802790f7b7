package dev.mongogate.server.pool;

import com.mongodb.ServerAddress;
import dev.mongogate.core.roles.Caller;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** Where one client's backend connections come from, pooled or not. Only that client's event loop uses it. */
public interface ConnectionSource {
    /** For the leases from now on. A write that cannot be told of a timeout has no deadline. */
    void beginRequest(Priority priority, boolean hasDeadline);

    /** One that can be used at once, or null. */
    @Nullable
    Lease tryLease(ServerAddress member);

    /** Waits for a turn, and connects, if need be. Completes on the client's loop. */
    CompletableFuture<Lease> lease(ServerAddress member);

    /** Notes that the client's command goes over this lease, and what it will leave there. */
    void noteSent(Lease lease, Pin pin);

    /** Gives back the leases that nothing pins, as before a wait for something else. */
    void releaseUnpinned();

    /** Of a request that did not finish, something may still be running, so its connections serve nobody else. */
    void endRequest(boolean finished);

    /** The backend knows a connection's user from its handshake, so another user needs other connections. */
    void changeUser(Caller caller);

    /** Prepares for {@code getLastError}. Completes with its answer if the write's connection is gone, and else with null. */
    CompletableFuture<@Nullable BsonDocument> savedWriteResult();

    /** How many milliseconds a command may now wait for data on this member; 0 for as long as it asks. */
    int longestPollMillis(ServerAddress member);

    /** Whether it holds a connection that others are waiting for. */
    boolean blocksOthers();

    void resumeReading();

    void close();
}
