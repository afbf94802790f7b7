package dev.mongogate.server.cursors;

import com.mongodb.ServerAddress;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Transactions;
import dev.mongogate.core.decision.Cleared;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.Errands;
import dev.mongogate.server.backend.SessionIds;
import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.jspecify.annotations.Nullable;

/**
 * With {@code loadBalanced=true}, drivers count on the server to end a closed connection's cursors and transaction. This
 * remembers them for one such connection.
 */
public final class DisconnectCleanup {
    private static final int PRUNE_EVERY = 1024;

    private final Cursors cursors;
    private final SessionIds sessions;
    private final Errands errands;
    private final Set<Long> opened = new HashSet<>();
    private @Nullable Transaction transaction;
    private int commands;

    private record Transaction(ServerAddress member, BsonDocument abort) {}

    public DisconnectCleanup(Cursors cursors, SessionIds sessions, Errands errands) {
        this.cursors = cursors;
        this.sessions = sessions;
        this.errands = errands;
    }

    public void noteOpened(long cursor) {
        opened.add(cursor);
    }

    public void noteSent(Cleared cleared, ServerAddress member) {
        if (++commands % PRUNE_EVERY == 0) {
            opened.removeIf(id -> cursors.get(id) == null);
        }
        Command command = cleared.command();
        if (command.has("lsid") && command.has("autocommit") && command.has("txnNumber")) {
            transaction = cleared.row().transactions() == Transactions.ENDS
                    ? null
                    : new Transaction(member, abort(command, cleared.caller()));
        }
    }

    public void run() {
        cursors.kill(opened.stream().map(cursors::get).filter(Objects::nonNull).toList());
        Transaction open = transaction;
        if (open != null) {
            errands.run(open.member, member -> member.ask(Namespaces.ADMIN, open.abort));
        }
    }

    private BsonDocument abort(Command command, Caller caller) {
        BsonDocument abort = new BsonDocument("abortTransaction", new BsonInt32(1))
                .append(
                        "lsid",
                        sessions.owned(command.require("lsid").document().toDocument(), caller))
                .append("txnNumber", new BsonInt64(command.require("txnNumber").longValue()))
                .append("autocommit", BsonBoolean.FALSE);
        Stream.of("apiVersion", "apiStrict", "apiDeprecationErrors")
                .filter(command::has)
                .forEach(name -> abort.append(name, command.require(name).toValue()));
        return abort;
    }
}
