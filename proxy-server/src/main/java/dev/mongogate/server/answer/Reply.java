package dev.mongogate.server.answer;

import dev.mongogate.core.model.Documents;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.bson.BsonDocument;

/** What the gate says to a command: a body, or that the backend is to be asked after all. */
public sealed interface Reply {
    Forward FORWARD = new Forward();

    record Forward() implements Reply {}

    /** With {@code hangUp}, the connection closes after it. */
    record Body(BsonDocument document, boolean hangUp) implements Reply {}

    /** A hello that was held until there was news. A client that allows it gets the next without asking. */
    record Awaited(BsonDocument document, Supplier<CompletableFuture<Reply>> next) implements Reply {}

    /** {@code ok: 1} is added where it is absent. */
    static Reply of(BsonDocument document) {
        return new Body(document.containsKey("ok") ? document : Documents.ok(document), false);
    }
}
