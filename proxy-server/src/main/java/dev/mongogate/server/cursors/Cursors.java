package dev.mongogate.server.cursors;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Routing;
import dev.mongogate.core.decision.Cleared;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.Asker;
import dev.mongogate.server.backend.Errands;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** The backend's cursors that were opened through the gate. What the table forgets while it lives is killed. */
public final class Cursors {
    private final CursorTable table;
    private final Errands errands;

    public Cursors(int limit, Errands errands) {
        this.table = new CursorTable(limit);
        this.errands = errands;
    }

    public CursorTable.@Nullable Cursor get(long id) {
        return table.get(id);
    }

    /** The cursor that a command continues, if its row says that it does and the cursor is known. */
    public CursorTable.@Nullable Cursor continuedBy(Cleared cleared) {
        Field id = cleared.command().first();
        return cleared.row().routing() == Routing.CURSOR && id.type() == Field.INT64 ? get(id.longValue()) : null;
    }

    public int size() {
        return table.size();
    }

    public List<Long> ownedBy(Caller caller) {
        return table.ownedBy(caller.userIds());
    }

    /** Adds a cursor, or marks it as just used. */
    public void keep(CursorTable.Cursor cursor) {
        List<CursorTable.Cursor> evicted = table.put(cursor);
        if (!evicted.isEmpty()) {
            kill(evicted);
        }
    }

    /** For a cursor that the backend no longer has. */
    public void forget(long id) {
        table.remove(id);
    }

    /** Kills cursors that no client is waiting on. */
    public void kill(List<CursorTable.Cursor> cursors) {
        cursors.forEach(cursor -> forget(cursor.id()));
        cursors.stream()
                .collect(Collectors.groupingBy(CursorTable.Cursor::member))
                .forEach((address, group) -> errands.run(address, member -> killOn(member, group)));
    }

    /** Kills cursors that all lie on this member. */
    public static CompletableFuture<?> killOn(Asker member, List<CursorTable.Cursor> cursors) {
        CompletableFuture<?> done = CompletableFuture.completedFuture(cursors);
        for (List<CursorTable.Cursor> group : cursors.stream()
                .collect(Collectors.groupingBy(each -> each.facts().namespace()))
                .values()) {
            Resource namespace = Namespaces.full(group.get(0).facts().namespace());
            BsonDocument command = new BsonDocument("killCursors", new BsonString(namespace.collection()))
                    .append("cursors", Documents.array(group, each -> new BsonInt64(each.id())));
            done = done.thenCompose(previous -> member.ask(namespace.db(), command));
        }
        return done;
    }
}
