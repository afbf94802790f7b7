package dev.mongogate.server.gate;

import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.backend.BackendError;
import dev.mongogate.server.backend.Cursors;
import dev.mongogate.server.backend.ViewCatalog;
import dev.mongogate.server.backend.Views;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * The facts for one decision. When one has to be fetched from the backend, {@link Pending} unwinds the decision, which
 * is then made again with the answer at hand.
 */
final class Lookups implements Facts {
    private static final int MAX_ADOPTIONS = 8;

    private final Exchange exchange;
    private @Nullable Map<String, Map<UUID, Resource>> catalogs;
    private @Nullable Set<Long> soughtCursors;
    private @Nullable Boolean ownsOperation;
    private @Nullable Map<String, ViewCatalog> views;
    private @Nullable Map<Resource, Boolean> encrypted;

    static final class Pending extends RuntimeException {
        private static final long serialVersionUID = 1;
        private final transient CompletableFuture<?> lookup;

        Pending(CompletableFuture<?> lookup) {
            super(null, null, false, false);
            this.lookup = lookup;
        }

        CompletableFuture<?> lookup() {
            return lookup;
        }
    }

    Lookups(Exchange exchange) {
        this.exchange = exchange;
    }

    @Override
    public Deployment deployment() {
        return exchange.deployment();
    }

    @Override
    public boolean acceptsSharedJavaScript() {
        return exchange.gate().sharedJavaScript();
    }

    @Override
    public boolean isEncrypted(Resource collection) {
        Map<Resource, Boolean> known = encrypted == null ? new HashMap<>() : encrypted;
        encrypted = known;
        Boolean answer = known.get(collection);
        if (answer != null) {
            return answer;
        }
        throw new Pending(list(collection.db(), new BsonDocument("name", new BsonString(collection.collection())))
                .thenAccept(found -> known.put(
                        collection,
                        found.stream()
                                .anyMatch(entry -> entry.getDocument("options", new BsonDocument())
                                        .containsKey("encryptedFields")))));
    }

    /** Before {@code $$USER_ROLES}, only views of {@code admin} could depend on their reader. No view is named system. */
    @Override
    public @Nullable String viewHazard(Resource collection) {
        String db = collection.db();
        String name = collection.collection();
        boolean admin = db.equals(Namespaces.ADMIN);
        if (!(admin ? deployment().isKnown() : deployment().anyFrom(Release.V6_3))
                || !collection.isNormalCollection()) {
            return null;
        }
        Gate gate = exchange.gate();
        Views.Place place = new Views.Place(exchange.connection().links().pinnedMember(), db);
        ViewCatalog catalog = views == null ? null : views.get(db);
        catalog = catalog != null || admin ? catalog : gate.views().recent(place, name);
        if (catalog != null) {
            return catalog.hazard(name, admin && gate.accounts().isLocal() ? StoreCollections.ACCOUNTS : Set.of());
        }
        Map<String, ViewCatalog> read = views == null ? new HashMap<>() : views;
        views = read;
        throw new Pending(gate.views()
                .renew(
                        place,
                        name,
                        () -> exchange.consult(link ->
                                ViewCatalog.read(link, db, gate.backend().hasSharedAccount())))
                .thenAccept(fresh -> read.put(db, fresh)));
    }

    @Override
    public @Nullable OpenCursor cursor(long id) {
        Cursors.Cursor known = exchange.gate().cursors().get(id);
        if (known != null) {
            return known.facts();
        }
        OpenCursor held = exchange.gate().heldCursors().facts(id);
        if (held != null) {
            return held;
        }
        Field lsid = exchange.command().get("lsid");
        soughtCursors = soughtCursors == null ? new HashSet<>() : soughtCursors;
        if (lsid != null
                && exchange.caller().single() != null
                && soughtCursors.size() < MAX_ADOPTIONS
                && soughtCursors.add(id)) {
            throw new Pending(Adoption.seek(exchange, id, lsid.document()));
        }
        return null;
    }

    @Override
    public @Nullable Resource collection(@Nullable String db, UUID uuid) {
        if (!exchange.gate().observe() && !exchange.caller().holds(Action.USE_UUID, Resource.CLUSTER)) {
            return null;
        }
        Map<String, Map<UUID, Resource>> known = catalogs == null ? new HashMap<>() : catalogs;
        catalogs = known;
        String scope = db == null ? "" : db + "." + uuid;
        Map<UUID, Resource> catalog = known.get(scope);
        if (catalog != null) {
            return catalog.get(uuid);
        }
        Map<UUID, Resource> found = new HashMap<>();
        CompletableFuture<?> listed =
                db == null ? listAll(found) : list(db, new BsonDocument("info.uuid", new BsonBinary(uuid)), found);
        throw new Pending(listed.thenRun(() -> known.put(scope, found)));
    }

    @Override
    public boolean ownsOperation(BsonValue operationId) {
        if (ownsOperation != null || !exchange.caller().isLoggedIn()) {
            return Boolean.TRUE.equals(ownsOperation);
        }
        BsonArray stages = new BsonArray(List.of(BsonDocument.parse("{$currentOp: {localOps: true}}")));
        if (!exchange.gate().backend().topology().isSharded()) {
            stages.set(0, BsonDocument.parse("{$currentOp: {}}"));
        }
        stages.addAll(Listings.ownOperations(exchange));
        stages.add(new BsonDocument("$match", new BsonDocument("opid", operationId)));
        throw new Pending(exchange.ask(Route.of(exchange), Namespaces.ADMIN, aggregation(stages))
                .thenAccept(reply -> ownsOperation = !batch(reply).isEmpty()));
    }

    static BsonDocument aggregation(BsonArray stages) {
        return new BsonDocument("aggregate", new BsonInt32(1))
                .append("pipeline", stages)
                .append("cursor", new BsonDocument());
    }

    /** The documents in a cursor reply; none in an error. */
    static List<BsonDocument> batch(BsonDocument reply) {
        BsonDocument cursor = reply.getDocument("cursor", new BsonDocument());
        return cursor.getArray("firstBatch", cursor.getArray("nextBatch", new BsonArray())).stream()
                .map(BsonValue::asDocument)
                .toList();
    }

    private CompletableFuture<?> listAll(Map<UUID, Resource> found) {
        return exchange.ask(Route.PRIMARY, Namespaces.ADMIN, BsonDocument.parse("{listDatabases: 1, nameOnly: true}"))
                .thenCompose(reply -> {
                    CompletableFuture<?> done = CompletableFuture.completedFuture(reply);
                    for (BsonValue database : BackendError.check(reply).getArray("databases")) {
                        done = done.thenCompose(previous ->
                                list(database.asDocument().getString("name").getValue(), new BsonDocument(), found));
                    }
                    return done;
                });
    }

    private CompletableFuture<?> list(String db, BsonDocument filter, Map<UUID, Resource> found) {
        return list(db, filter)
                .thenAccept(entries -> entries.forEach(entry -> {
                    if (entry.getDocument("info", new BsonDocument()).get("uuid") instanceof BsonBinary uuid) {
                        found.put(
                                uuid.asUuid(),
                                Namespaces.collection(
                                        db, entry.getString("name").getValue()));
                    }
                }));
    }

    /** A listing that fails fails the command: it must not read as "no such collection". */
    private CompletableFuture<List<BsonDocument>> list(String db, BsonDocument filter) {
        BsonDocument command = new BsonDocument("listCollections", new BsonInt32(1)).append("filter", filter);
        return exchange.isDone()
                ? CompletableFuture.completedFuture(List.of())
                : exchange.consult(link -> link.askAll(db, command));
    }
}
