package dev.mongogate.server.cursors;

import com.mongodb.ServerAddress;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Routing;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.BackgroundCommands;
import dev.mongogate.server.listen.Origin;
import dev.mongogate.server.transport.CommandRunner;
import dev.mongogate.server.transport.OwnCommands;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** The backend's cursors that were opened through the gate. What the table forgets while it lives is killed. */
public final class Cursors {
    private final CursorTable table;
    private final BackgroundCommands background;

    public Cursors(int limit, BackgroundCommands background) {
        this.table = new CursorTable(limit);
        this.background = background;
    }

    public CursorTable.@Nullable Cursor get(long id) {
        return table.get(id);
    }

    /** The cursor that a command continues, if its spec says that it does and the cursor is known. */
    public CursorTable.@Nullable Cursor continuedBy(JudgedCommand judged) {
        Field id = judged.command().first();
        return judged.spec().routing() == Routing.CURSOR && id.type() == Field.INT64 ? get(id.longValue()) : null;
    }

    public int size() {
        return table.size();
    }

    public List<CursorTable.Cursor> from(Predicate<Origin> chosen) {
        return table.from(chosen);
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

    /**
     * Forgets the cursors that the backend has dropped without a word, as after a timeout, with their session or transaction, or
     * in a restart. It needs MongoDB 4.2, and does not block.
     *
     * @param ofAllUsers false where the gate has an ordinary account, whose own cursors are all that it can have opened
     */
    public void sweep(boolean ofAllUsers) {
        BsonDocument listing = OwnCommands.aggregation(List.of(
                BsonDocument.parse("{$currentOp: {allUsers: " + ofAllUsers
                        + ", idleCursors: true, idleSessions: false, localOps: true}}"),
                BsonDocument.parse("{$project: {id: {$ifNull: ['$cursor.cursorId', '$command.getMore']}}}")));
        for (ServerAddress address : table.membersWithIdleCursors()) {
            background.run(
                    address,
                    member -> member.askAll(Namespaces.ADMIN, listing).thenAccept(open -> keepListed(address, open)));
        }
    }

    /** A real server lists at least this very command. A look-alike may list nothing, which says nothing of its cursors. */
    private void keepListed(ServerAddress member, List<BsonDocument> open) {
        if (!open.isEmpty()) {
            table.keepListed(
                    member,
                    open.stream()
                            .filter(each -> each.isInt64("id"))
                            .map(each -> each.getInt64("id").getValue())
                            .collect(Collectors.toSet()));
        }
    }

    /** Kills cursors that no client is waiting on. */
    public void kill(List<CursorTable.Cursor> cursors) {
        cursors.forEach(cursor -> forget(cursor.id()));
        cursors.stream()
                .collect(Collectors.groupingBy(CursorTable.Cursor::member))
                .forEach((address, group) -> background.run(address, member -> killOn(member, group)));
    }

    /** Kills cursors that all lie on this member. */
    public static CompletableFuture<?> killOn(CommandRunner member, List<CursorTable.Cursor> cursors) {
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
