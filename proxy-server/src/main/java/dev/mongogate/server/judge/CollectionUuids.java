package dev.mongogate.server.judge;

import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.BackendError;
import java.util.HashMap;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/** The collections behind UUIDs. A listing that fails fails the command: it must not read as "no such collection". */
final class CollectionUuids {
    private final Map<UUID, Resource> found = new HashMap<>();

    private CollectionUuids() {}

    static CompletableFuture<CollectionUuids> ofOne(Members members, Route route, String db, UUID uuid) {
        return new CollectionUuids().add(members, route, db, new BsonDocument("info.uuid", new BsonBinary(uuid)));
    }

    static CompletableFuture<CollectionUuids> ofAll(Members members, Route route) {
        return members.ask(Route.PRIMARY, Namespaces.ADMIN, BsonDocument.parse("{listDatabases: 1, nameOnly: true}"))
                .thenCompose(reply -> {
                    CompletableFuture<CollectionUuids> done = CompletableFuture.completedFuture(new CollectionUuids());
                    for (BsonValue database : BackendError.check(reply).getArray("databases")) {
                        done = done.thenCompose(all -> all.add(
                                members,
                                route,
                                database.asDocument().getString("name").getValue(),
                                new BsonDocument()));
                    }
                    return done;
                });
    }

    static BsonDocument listing(BsonDocument filter) {
        return new BsonDocument("listCollections", new BsonInt32(1)).append("filter", filter);
    }

    @Nullable
    Resource get(UUID uuid) {
        return found.get(uuid);
    }

    private CompletableFuture<CollectionUuids> add(Members members, Route route, String db, BsonDocument filter) {
        return members.askAll(route, db, listing(filter)).thenApply(entries -> {
            for (BsonDocument entry : entries) {
                if (entry.getDocument("info", new BsonDocument()).get("uuid") instanceof BsonBinary uuid) {
                    found.put(
                            uuid.asUuid(),
                            Namespaces.collection(db, entry.getString("name").getValue()));
                }
            }
            return this;
        });
    }
}
