package dev.mongogate.server.rewrite;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Changes;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Visibility;
import dev.mongogate.server.backend.SessionIds;
import dev.mongogate.server.wire.Edits;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.jspecify.annotations.Nullable;

/** Narrows listings to what the caller may see. The backend does the filtering, so batches and totals come out right. */
public record Listings(OperationStages operations, SessionIds sessions) {
    /** The filter that a {@code listCollections} is to have; null if its own will do. */
    public static @Nullable BsonDocument collectionFilter(JudgedCommand judged) {
        String db = judged.command().db();
        return filter(
                judged,
                visibility -> visibility.collectionFilter(db),
                visibility -> visibility.undeniedCollections(db));
    }

    void narrowDatabases(JudgedCommand judged, Edits edits) {
        setFilter(filter(judged, Visibility::databaseFilter, Visibility::undeniedDatabases), edits);
    }

    void narrowCollections(JudgedCommand judged, Edits edits) {
        setFilter(collectionFilter(judged), edits);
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

    private static void setFilter(@Nullable BsonDocument filter, Edits edits) {
        if (filter != null) {
            edits.set("filter", filter);
        }
    }

    private static @Nullable BsonDocument filter(
            JudgedCommand judged,
            Function<Visibility, BsonDocument> own,
            Function<Visibility, @Nullable BsonDocument> undenied) {
        boolean ownScope = judged.changes().ownScope();
        if (!ownScope
                && (!judged.enforcement().narrowsReplies() || !judged.caller().hasExtendedRules())) {
            return null;
        }
        Visibility visibility = new Visibility(judged.caller());
        BsonArray parts = new BsonArray();
        Stream.of(ownScope ? own.apply(visibility) : null, undenied.apply(visibility))
                .filter(Objects::nonNull)
                .forEach(parts::add);
        Field given = judged.command().get("filter");
        if (!parts.isEmpty() && given != null && given.truthy()) {
            parts.add(given.document().toDocument());
        }
        return parts.isEmpty() ? null : parts.size() == 1 ? parts.get(0).asDocument() : new BsonDocument("$and", parts);
    }
}
