package dev.mongogate.server.cursors;

import com.mongodb.ServerAddress;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Transactions;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.backend.BackgroundCommands;
import dev.mongogate.server.backend.SessionIds;
import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.jspecify.annotations.Nullable;

/**
 * With {@code loadBalanced=true}, drivers count on the server to end a closed connection's cursors and transaction. This
 * remembers them for one such connection.
 */
public final class DisconnectCleanup {
    private static final int PRUNE_EVERY = 1024;

    private final Cursors cursors;
    private final SessionIds sessions;
    private final BackgroundCommands background;
    private final Set<Long> opened = new HashSet<>();
    private @Nullable Transaction transaction;
    private int commands;

    private record Transaction(ServerAddress member, BsonDocument abort) {}

    public DisconnectCleanup(Cursors cursors, SessionIds sessions, BackgroundCommands background) {
        this.cursors = cursors;
        this.sessions = sessions;
        this.background = background;
    }

    public void noteOpened(long cursor) {
        opened.add(cursor);
    }

    public void noteSent(JudgedCommand judged, ServerAddress member) {
        if (++commands % PRUNE_EVERY == 0) {
            opened.removeIf(id -> cursors.get(id) == null);
        }
        Command command = judged.command();
        if (command.has("lsid")
                && command.transaction().isInTransaction()
                && command.transaction().isNumbered()) {
            transaction = judged.spec().transactions() == Transactions.ENDS
                    ? null
                    : new Transaction(member, abort(command, judged.caller()));
        }
    }

    public void run() {
        cursors.kill(opened.stream().map(cursors::get).filter(Objects::nonNull).toList());
        Transaction open = transaction;
        if (open != null) {
            background.run(open.member, member -> member.ask(Namespaces.ADMIN, open.abort));
        }
    }

    private BsonDocument abort(Command command, Caller caller) {
        BsonDocument abort = new BsonDocument("abortTransaction", new BsonInt32(1))
                .append(
                        "lsid",
                        sessions.owned(command.require("lsid").document().toDocument(), caller));
        command.transaction().addTo(abort);
        Stream.of("apiVersion", "apiStrict", "apiDeprecationErrors")
                .filter(command::has)
                .forEach(name -> abort.append(name, command.require(name).toValue()));
        return abort;
    }
}
