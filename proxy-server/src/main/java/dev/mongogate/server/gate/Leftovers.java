package dev.mongogate.server.gate;

import com.mongodb.ServerAddress;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.server.backend.Cursors;
import io.netty.channel.EventLoop;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.jspecify.annotations.Nullable;

/** With {@code loadBalanced=true}, drivers count on the server to end a closed connection's cursors and transaction. */
final class Leftovers {
    private static final int PRUNE_EVERY = 1024;

    private @Nullable Set<Long> cursors;
    private @Nullable Transaction transaction;
    private int commands;

    private record Transaction(ServerAddress member, BsonDocument lsid, long number, BsonDocument api) {}

    void startTracking() {
        cursors = cursors == null ? new HashSet<>() : cursors;
    }

    void noteOpened(long cursor) {
        if (cursors != null) {
            cursors.add(cursor);
        }
    }

    void noteClosed(long cursor) {
        if (cursors != null) {
            cursors.remove(cursor);
        }
    }

    void noteCommand(Exchange exchange, ServerAddress member) {
        if (cursors == null) {
            return;
        }
        if (++commands % PRUNE_EVERY == 0) {
            cursors.removeIf(id -> exchange.gate().cursors().get(id) == null);
        }
        Command command = exchange.command();
        Field lsid = command.get("lsid");
        if (lsid != null && command.has("autocommit") && command.has("txnNumber")) {
            boolean ends =
                    command.first().is("commitTransaction") || command.first().is("abortTransaction");
            transaction = ends
                    ? null
                    : new Transaction(
                            member,
                            Sessions.owned(exchange, lsid.document()),
                            command.require("txnNumber").longValue(),
                            api(command));
        }
    }

    private static BsonDocument api(Command command) {
        BsonDocument api = new BsonDocument();
        Stream.of("apiVersion", "apiStrict", "apiDeprecationErrors")
                .filter(command::has)
                .forEach(name -> api.append(name, command.require(name).toValue()));
        return api;
    }

    void clear(Gate gate, EventLoop loop) {
        if (cursors == null || loop.isShuttingDown()) {
            return;
        }
        List<Cursors.Cursor> open = cursors.stream()
                .map(gate.cursors()::get)
                .filter(Objects::nonNull)
                .toList();
        open.forEach(cursor -> gate.cursors().remove(cursor.id()));
        Cursors.killInBackground(gate.backend(), loop, open);
        if (transaction != null) {
            BsonDocument abort = new BsonDocument("abortTransaction", new BsonInt32(1))
                    .append("lsid", transaction.lsid)
                    .append("txnNumber", new BsonInt64(transaction.number))
                    .append("autocommit", BsonBoolean.FALSE);
            abort.putAll(transaction.api);
            gate.backend().withLink(loop, transaction.member, link -> link.ask(Namespaces.ADMIN, abort));
        }
    }
}
