package dev.mongogate.server.backend;

import com.mongodb.ServerAddress;
import io.netty.channel.EventLoop;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;

/** What the stages need of the backend as a whole. */
public interface Cluster {
    Topology topology();

    TopologyNews news();

    /** Connects and shakes hands. The future completes on the given loop. */
    CompletableFuture<MemberConnection> open(EventLoop loop, ServerAddress member, BsonDocument clientMetadata);

    /** How long a command waits for an election. */
    long selectionTimeoutNanos();

    /** Notes a sign that a member is no longer what the monitors say. Each connection then asks it before relying on that. */
    void doubt(ServerAddress member);

    boolean isDoubtedSince(ServerAddress member, long nanoTime);
}
