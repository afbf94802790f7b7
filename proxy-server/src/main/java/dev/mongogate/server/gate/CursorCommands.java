package dev.mongogate.server.gate;

import com.mongodb.ServerAddress;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.backend.BackendError;
import dev.mongogate.server.backend.Cursors;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * The commands that name several cursors. Each member is asked about its own. An id that the gate does not know may be
 * anyone's, and goes no further.
 */
final class CursorCommands {
    enum Kind {
        KILL("cursors", Action.KILL_ANY_CURSOR, "cursorsKilled cursorsNotFound cursorsAlive cursorsUnknown"),
        RELEASE(
                "releaseMemory",
                Action.RELEASE_MEMORY_ANY_CURSOR,
                "cursorsReleased cursorsNotFound cursorsCurrentlyPinned cursorsWithErrors");

        private final String field;
        private final Action onAnyCursor;
        private final String lists;

        Kind(String field, Action onAnyCursor, String lists) {
            this.field = field;
            this.onAnyCursor = onAnyCursor;
            this.lists = lists;
        }
    }

    private final Exchange exchange;
    private final Kind kind;
    private final BsonDocument reply = new BsonDocument();
    private final Map<ServerAddress, List<Cursors.Cursor>> known = new HashMap<>();
    private final List<BsonValue> held = new ArrayList<>();

    private CursorCommands(Exchange exchange, Kind kind) {
        this.exchange = exchange;
        this.kind = kind;
        Stream.of(kind.lists.split(" ")).forEach(list -> reply.append(list, new BsonArray()));
        for (BsonValue id : new LinkedHashSet<>(
                exchange.command().require(kind.field).toValue().asArray())) {
            Cursors.Cursor cursor =
                    id.isNumber() ? exchange.gate().cursors().get(id.asNumber().longValue()) : null;
            if (cursor != null) {
                known.computeIfAbsent(cursor.member(), member -> new ArrayList<>())
                        .add(cursor);
            } else if (id.isNumber()
                    && exchange.gate().heldCursors().facts(id.asNumber().longValue()) != null) {
                held.add(id);
            } else {
                reply.getArray("cursorsNotFound").add(id);
            }
        }
    }

    /** Null if the request is to be forwarded as it is. */
    static @Nullable Supplier<CompletableFuture<BsonDocument>> find(Exchange exchange, Kind kind) {
        CursorCommands command = new CursorCommands(exchange, kind);
        boolean reachesAny = exchange.gate().observe() || exchange.caller().holds(kind.onAnyCursor, Resource.CLUSTER);
        return command.known.isEmpty() && command.held.isEmpty() && reachesAny ? null : command::answer;
    }

    private CompletableFuture<BsonDocument> answer() {
        reply.getArray(reply.getFirstKey()).addAll(held);
        if (kind == Kind.KILL) {
            held.forEach(
                    id -> exchange.gate().heldCursors().remove(id.asNumber().longValue()));
        }
        CompletableFuture<?> done = CompletableFuture.completedFuture(reply);
        for (List<Cursors.Cursor> group : known.values()) {
            done = done.thenCompose(previous -> ask(group)).thenAccept(this::merge);
        }
        return done.thenApply(last -> reply);
    }

    private CompletableFuture<BsonDocument> ask(List<Cursors.Cursor> group) {
        if (exchange.isDone()) {
            return CompletableFuture.completedFuture(Documents.ok(new BsonDocument()));
        }
        Route route = Route.to(group.get(0).member());
        if (!exchange.request().isCommand()) {
            return exchange.connection()
                    .links()
                    .acquire(route, exchange.caller())
                    .thenCompose(link -> Cursors.kill(link, group))
                    .thenApply(killed -> Documents.ok(new BsonDocument(
                            "cursorsKilled", Documents.array(group, each -> new BsonInt64(each.id())))));
        }
        BsonDocument command = LocalCommands.onBehalf(exchange)
                .append(kind.field, Documents.array(group, each -> new BsonInt64(each.id())));
        return exchange.ask(route, exchange.command().db(), command);
    }

    private void merge(BsonDocument part) {
        BackendError.check(part).forEach((key, value) -> {
            if (reply.get(key) instanceof BsonArray list && value instanceof BsonArray more) {
                list.addAll(more);
            } else {
                reply.put(key, value);
            }
        });
        Stream.of("cursorsKilled", "cursorsNotFound")
                .flatMap(list -> part.getArray(list, new BsonArray()).stream())
                .forEach(id -> exchange.gate().cursors().remove(id.asNumber().longValue()));
    }
}
