package dev.mongogate.server.rewrite;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Changes;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.decision.Cleared;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Visibility;
import dev.mongogate.server.backend.SessionIds;
import dev.mongogate.server.wire.Edits;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.bson.BsonArray;
import org.bson.BsonDocument;

/** Narrows listings to what the caller may see. The backend does the filtering, so batches and totals come out right. */
public record Listings(OperationStages operations, SessionIds sessions) {
    /** The filter that a {@code listCollections} is to have. */
    public static BsonDocument collectionFilter(Cleared cleared) {
        return both(
                cleared.command(),
                new Visibility(cleared.caller())
                        .collectionFilter(cleared.command().db()));
    }

    void narrowDatabases(Cleared cleared, Edits edits) {
        if (cleared.changes().ownScope()) {
            edits.set("filter", both(cleared.command(), new Visibility(cleared.caller()).databaseFilter()));
        }
    }

    void narrowCollections(Cleared cleared, Edits edits) {
        if (cleared.changes().ownScope()) {
            edits.set("filter", collectionFilter(cleared));
        }
    }

    /** Changes the stages that the verdict's walk has found, at whatever depth. */
    void narrowStages(List<Changes.Listing> listings, Caller caller, Edits edits) {
        if (listings.isEmpty()) {
            return;
        }
        Map<BsonView, Map<Integer, List<BsonDocument>>> insertions = new HashMap<>();
        for (Changes.Listing listing : listings) {
            Field element = listing.element();
            List<BsonDocument> following = switch (listing.kind()) {
                case ALL_OPERATIONS -> operations.following(caller, true);
                case OWN_OPERATIONS -> operations.following(caller, false);
                case OWN_SESSIONS -> {
                    nameUsers(requireNonNull(element.document().first()), caller, edits);
                    yield List.of();
                }
            };
            insertions
                    .computeIfAbsent(element.parent(), pipeline -> new HashMap<>())
                    .put(element.start(), following);
        }
        insertions.forEach(edits::insertInto);
    }

    private void nameUsers(Field stage, Caller caller, Edits edits) {
        sessions.requireOwnersKnown("listing sessions");
        edits.replace(
                stage,
                stage.name(),
                stage.document().toDocument().append("users", Name.toBsonArray(caller.users(), "user")));
    }

    private static BsonDocument both(Command command, BsonDocument visible) {
        Field given = command.get("filter");
        return given != null && given.truthy()
                ? new BsonDocument(
                        "$and", new BsonArray(List.of(visible, given.document().toDocument())))
                : visible;
    }
}
