package dev.mongogate.server.answer;

import dev.mongogate.server.backend.Topology;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Supplier;
import org.bson.BsonDocument;

/**
 * Answers for clients that have not logged in, so that they cost the backend nothing.
 *
 * @param cache gives the backend's reply to a command without arguments that hardly changes
 */
public record Strangers(Supplier<Topology> topology, Function<String, CompletableFuture<BsonDocument>> cache) {
    BsonDocument ping() {
        Topology now = topology.get();
        if (now.reachable().isEmpty()) {
            throw now.outage();
        }
        return new BsonDocument();
    }

    CompletableFuture<BsonDocument> cached(String command) {
        return cache.apply(command);
    }
}
