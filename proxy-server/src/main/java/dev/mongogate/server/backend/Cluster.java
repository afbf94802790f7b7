package dev.mongogate.server.backend;

import com.mongodb.ServerAddress;
import dev.mongogate.server.transport.MemberConnection;
import io.netty.channel.EventLoop;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.bson.BsonDocument;

/** What the stages need of the backend as a whole. */
public interface Cluster {
    Topology topology();

    TopologyChanges changes();

    /** Connects and shakes hands. The future completes on the given loop. */
    CompletableFuture<MemberConnection> open(EventLoop loop, ServerAddress member, BsonDocument clientMetadata);

    /** How long a command waits for an election. */
    long selectionTimeoutNanos();

    /** Notes a sign that a member is no longer what the monitors say. Each connection then asks it before relying on that. */
    void suspect(ServerAddress member);

    /** How often {@link #suspect} has been called for it. */
    long suspicions(ServerAddress member);

    /** Does something on a connection of its own, which is then closed. */
    <T> CompletableFuture<T> withConnection(
            EventLoop loop, ServerAddress member, Function<MemberConnection, CompletableFuture<T>> work);
}
