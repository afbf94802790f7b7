package dev.mongogate.server.rewrite;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.TransactionFields;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.server.wire.Edits;
import java.util.Set;
import java.util.UUID;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * The opening of a transaction whose first command met an expired token. The Java and Node drivers send that command again
 * after their new login, but as if the transaction had begun, and the server would know of none.
 */
public final class DeferredStart {
    /** Other fields of a read concern need privileges, and the refused command was never judged for them. */
    private static final Set<String> HARMLESS = Set.of("level", "afterClusterTime", "atClusterTime");

    private final Statement statement;
    private final BsonDocument readConcern;

    private record Statement(UUID session, long transaction, String db, String command, BsonValue subject) {
        static @Nullable Statement of(Command command) {
            Field number = command.transaction().number();
            UUID session = command.session();
            return session == null
                            || number == null
                            || number.type() != Field.INT64
                            || !command.transaction().isInTransaction()
                    ? null
                    : new Statement(
                            session,
                            number.longValue(),
                            command.db(),
                            command.name(),
                            command.first().toValue());
        }
    }

    private DeferredStart(Statement statement, BsonDocument readConcern) {
        this.statement = statement;
        this.readConcern = readConcern;
    }

    /** Null unless the command opens a transaction. */
    public static @Nullable DeferredStart of(Command refused) {
        try {
            Statement statement = refused.truthy(TransactionFields.START) ? Statement.of(refused) : null;
            if (statement == null) {
                return null;
            }
            Field given = refused.get("readConcern");
            BsonDocument readConcern =
                    given == null ? new BsonDocument() : given.document().toDocument();
            return HARMLESS.containsAll(readConcern.keySet()) ? new DeferredStart(statement, readConcern) : null;
        } catch (CommandError malformed) {
            return null;
        }
    }

    /** Puts the opening back, if this is that command again without it. */
    public Edits restore(Command command, Edits edits) {
        if (command.transaction().continues() && statement.equals(Statement.of(command))) {
            edits.set(TransactionFields.START, BsonBoolean.TRUE);
            if (!readConcern.isEmpty() && !command.has("readConcern")) {
                edits.set("readConcern", readConcern);
            }
            Rewriter.requireRoom(edits);
        }
        return edits;
    }
}
