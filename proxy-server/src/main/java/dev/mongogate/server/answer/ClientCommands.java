package dev.mongogate.server.answer;

import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.GenericArguments;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.clients.ConnectedClients;
import dev.mongogate.server.cursors.HeldCursors;
import dev.mongogate.server.listen.Origin;
import io.netty.util.NetUtil;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonDateTime;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonNull;
import org.bson.BsonString;

/** Answers {@code mongogateClients} and {@code mongogateDisconnect}. No filter keeps either out of the log. */
public record ClientCommands(ConnectedClients clients, HeldCursors heldCursors) {

    CompletableFuture<BsonDocument> list(ConnectionAudit audit) {
        audit.event("listClients", new BsonDocument(), 0);
        return clients.list().thenApply(all -> {
            BsonArray entries = new BsonArray();
            for (ConnectedClients.Description each : all) {
                Stream<BsonDocument> users = each.users().isEmpty()
                        ? Stream.of(new BsonDocument("user", BsonNull.VALUE).append("db", BsonNull.VALUE))
                        : each.users().stream().map(user -> user.user().name().toBson("user"));
                String appName = each.appName();
                users.forEach(entry -> entries.add(entry.append(
                                "remote",
                                new BsonString(NetUtil.toSocketAddressString(
                                        each.origin().remote())))
                        .append("appName", appName == null ? BsonNull.VALUE : new BsonString(appName))
                        .append("since", new BsonDateTime(each.sinceMillis()))));
            }
            return new BsonDocument("clients", entries);
        });
    }

    CompletableFuture<Reply> disconnect(Command command, ClientContext client) {
        BsonDocument asked = command.toDocument();
        asked.keySet().removeIf(key -> key.equals(command.name()) || GenericArguments.isGeneric(key));
        if (!asked.keySet().equals(Set.of("user", "db")) && !asked.keySet().equals(Set.of("address"))) {
            throw ErrorCode.BAD_VALUE.error(command.name() + " takes either user and db, or address");
        }
        Name user = asked.containsKey("user") ? Name.fromBson(asked, "user", "") : null;
        CompletableFuture<Predicate<Origin>> choice = user == null
                ? CompletableFuture.completedFuture(Origin.from(Documents.string(asked, "address")))
                : clients.list().thenApply(all -> as(user, all));
        Origin own = client.login().origin();
        ConnectionAudit audit = client.login().audit();
        return choice.thenCompose(chosen -> clients.end(chosen, client.info().number())
                .thenApply(others -> {
                    BsonInt32 closed = new BsonInt32(others + (chosen.test(own) ? 1 : 0));
                    audit.event("disconnectClients", asked.append("n", closed), 0);
                    return new Reply.Body(Documents.ok(new BsonDocument("n", closed)), chosen.test(own));
                }));
    }

    /** Someone of a directory may be logged in under other spellings too. */
    private Predicate<Origin> as(Name user, List<ConnectedClients.Description> connected) {
        Set<Name> names = new HashSet<>(List.of(user));
        Set<UUID> ids = new HashSet<>();
        connected.stream()
                .flatMap(each -> each.users().stream())
                .filter(each -> each.user().name().equals(user))
                .forEach(each -> {
                    names.add(each.countedAs());
                    ids.add(each.user().id());
                });
        heldCursors.removeAllOf(ids);
        return origin -> !Collections.disjoint(origin.users(), names);
    }
}
