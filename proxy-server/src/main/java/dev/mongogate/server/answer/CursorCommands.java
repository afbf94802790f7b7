package dev.mongogate.server.answer;

import com.mongodb.ServerAddress;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.backend.SessionIds;
import dev.mongogate.server.cursors.CursorTable;
import dev.mongogate.server.cursors.Cursors;
import dev.mongogate.server.cursors.HeldCursors;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.BackendError;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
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
public record CursorCommands(Cursors cursors, HeldCursors heldCursors, SessionIds sessions) {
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

    /** False if the command names no cursor that the gate knows, and its caller may reach any. It is then forwarded. */
    boolean takes(JudgedCommand judged, Kind kind) {
        boolean reachesAny = judged.enforcement().holds(judged.caller(), kind.onAnyCursor, Resource.CLUSTER);
        return !reachesAny || ids(judged.command(), kind).stream().anyMatch(id -> cursor(id) != null || isHeld(id));
    }

    /** A legacy operation has no command to send on, so its cursors are killed by the gate's own. */
    CompletableFuture<BsonDocument> answer(JudgedCommand judged, Kind kind, boolean legacy, Members members) {
        BsonDocument reply = new BsonDocument();
        Stream.of(kind.lists.split(" ")).forEach(list -> reply.append(list, new BsonArray()));
        Map<ServerAddress, List<CursorTable.Cursor>> known = new HashMap<>();
        for (BsonValue id : ids(judged.command(), kind)) {
            CursorTable.Cursor cursor = cursor(id);
            if (cursor != null) {
                known.computeIfAbsent(cursor.member(), member -> new ArrayList<>())
                        .add(cursor);
                continue;
            }
            boolean held = isHeld(id);
            reply.getArray(held ? reply.getFirstKey() : "cursorsNotFound").add(id);
            if (held && kind == Kind.KILL) {
                heldCursors.remove(id.asNumber().longValue());
            }
        }
        String db = judged.command().db();
        BsonDocument command = sessions.onBehalf(judged.command(), judged.caller());
        CompletableFuture<?> done = CompletableFuture.completedFuture(reply);
        for (List<CursorTable.Cursor> group : known.values()) {
            BsonArray ids = Documents.array(group, each -> new BsonInt64(each.id()));
            done = done.thenCompose(
                            previous -> members.acquire(Route.to(group.get(0).member())))
                    .thenCompose(member -> legacy
                            ? Cursors.killOn(member, group)
                                    .thenApply(last -> Documents.ok(new BsonDocument("cursorsKilled", ids)))
                            : member.ask(db, command.clone().append(kind.field, ids)))
                    .thenAccept(part -> merge(part, reply));
        }
        return done.thenApply(last -> reply);
    }

    private void merge(BsonDocument part, BsonDocument reply) {
        BackendError.check(part).forEach((key, value) -> {
            if (reply.get(key) instanceof BsonArray list && value instanceof BsonArray more) {
                list.addAll(more);
            } else {
                reply.put(key, value);
            }
        });
        Stream.of("cursorsKilled", "cursorsNotFound")
                .flatMap(list -> part.getArray(list, new BsonArray()).stream())
                .forEach(id -> cursors.forget(id.asNumber().longValue()));
    }

    private static Set<BsonValue> ids(Command command, Kind kind) {
        return new LinkedHashSet<>(command.require(kind.field).toValue().asArray());
    }

    private CursorTable.@Nullable Cursor cursor(BsonValue id) {
        return id.isNumber() ? cursors.get(id.asNumber().longValue()) : null;
    }

    private boolean isHeld(BsonValue id) {
        return id.isNumber() && heldCursors.facts(id.asNumber().longValue()) != null;
    }
}
