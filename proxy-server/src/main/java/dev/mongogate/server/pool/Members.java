package dev.mongogate.server.pool;

import com.mongodb.ServerAddress;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.CommandRunner;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** How a stage asks the backend something, over its client's connections. */
public interface Members {
    /** The member, after connecting and waiting for an election if need be. */
    CompletableFuture<? extends CommandRunner> acquire(Route route);

    /** The member that the client's port stands for, if it stands for one. Every route but a fixed one leads there. */
    @Nullable
    ServerAddress pinned();

    /** What {@code getLastError} said of the client's last write before its connection was lent on; null if it was not. */
    default CompletableFuture<@Nullable BsonDocument> savedWriteResult() {
        return CompletableFuture.<@Nullable BsonDocument>completedFuture(null);
    }

    /** Where the last command went, if anywhere. */
    default @Nullable ServerAddress lastMember() {
        return null;
    }

    default CompletableFuture<BsonDocument> ask(Route route, String db, BsonDocument command) {
        return acquire(route).thenCompose(member -> member.ask(db, command));
    }

    default CompletableFuture<List<BsonDocument>> askAll(Route route, String db, BsonDocument command) {
        return acquire(route).thenCompose(member -> member.askAll(db, command));
    }
}
