package dev.mongogate.server.gate;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.backend.Cursors;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** Kills each cursor on its own member. An id that the gate does not know may be anyone's, and goes no further. */
final class KillCursors {
    private KillCursors() {}

    /** Null if the request is to be forwarded as it is. */
    static @Nullable CompletableFuture<BsonDocument> answer(Exchange exchange) {
        Cursors table = exchange.gate().cursors();
        Set<BsonValue> ids = new LinkedHashSet<>(
                exchange.command().require("cursors").toValue().asArray());
        List<Cursors.Cursor> known = ids.stream()
                .filter(BsonValue::isInt64)
                .map(id -> table.get(id.asInt64().getValue()))
                .filter(Objects::nonNull)
                .toList();
        if (known.isEmpty()
                && (exchange.gate().observe() || exchange.caller().holds(Action.KILL_ANY_CURSOR, Resource.CLUSTER))) {
            return null;
        }
        Set<BsonValue> killed = new LinkedHashSet<>();
        CompletableFuture<?> done = CompletableFuture.completedFuture(killed);
        for (List<Cursors.Cursor> group : known.stream()
                .collect(Collectors.groupingBy(Cursors.Cursor::member))
                .values()) {
            done = done.thenCompose(previous -> exchange.connection()
                            .links()
                            .acquire(Route.to(group.get(0).member()), exchange.caller()))
                    .thenCompose(link -> Cursors.kill(link, group))
                    .thenAccept(gone -> {
                        killed.addAll(gone);
                        group.forEach(cursor -> table.remove(cursor.id()));
                    });
        }
        return done.thenApply(last -> new BsonDocument("cursorsKilled", new BsonArray(List.copyOf(killed)))
                .append(
                        "cursorsNotFound",
                        new BsonArray(
                                ids.stream().filter(id -> !killed.contains(id)).toList()))
                .append("cursorsAlive", new BsonArray())
                .append("cursorsUnknown", new BsonArray()));
    }
}
