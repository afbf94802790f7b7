package dev.mongogate.server.answer;

import com.mongodb.ServerAddress;
import dev.mongogate.server.backend.Topology;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/**
 * Answers for clients that have not logged in, so that they cost the backend nothing.
 *
 * @param cache gives the reply of a port's own member to a command without arguments that hardly changes
 */
public record PreAuthReplies(Supplier<Topology> topology, Cache cache) {
    public interface Cache {
        CompletableFuture<BsonDocument> reply(@Nullable ServerAddress pinned, String command);
    }

    BsonDocument ping(@Nullable ServerAddress pinned) {
        Topology now = topology.get();
        if (now.presented(pinned) == null) {
            throw now.outage(pinned);
        }
        return new BsonDocument();
    }
}
