package dev.mongogate.server.transport;

import dev.mongogate.core.model.Namespaces;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonString;

/** Runs the gate's own commands on one member, one at a time. */
public interface CommandRunner {
    /** The future fails only if the connection does. */
    CompletableFuture<BsonDocument> ask(String db, BsonDocument command);

    /** Runs a command that opens a cursor, and reads it to its end. The future fails with any error. */
    default CompletableFuture<List<BsonDocument>> askAll(String db, BsonDocument command) {
        return page(db, OwnCommands.onAnyMember(command), new ArrayList<>());
    }

    private CompletableFuture<List<BsonDocument>> page(String db, BsonDocument command, List<BsonDocument> found) {
        return ask(db, command).thenCompose(reply -> {
            found.addAll(OwnCommands.batch(BackendError.check(reply)));
            BsonDocument cursor = reply.getDocument("cursor");
            long id = cursor.getNumber("id").longValue();
            if (id == 0) {
                return CompletableFuture.completedFuture(found);
            }
            String collection =
                    Namespaces.full(cursor.getString("ns").getValue()).collection();
            return page(
                    db,
                    new BsonDocument("getMore", new BsonInt64(id)).append("collection", new BsonString(collection)),
                    found);
        });
    }
}
