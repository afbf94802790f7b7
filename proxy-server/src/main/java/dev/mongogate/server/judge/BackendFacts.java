package dev.mongogate.server.judge;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.AccountDocuments;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Enforcement;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.RequestContext;
import dev.mongogate.server.backend.ViewCatalog;
import dev.mongogate.server.cursors.CursorTable;
import dev.mongogate.server.cursors.CursorTakeover;
import dev.mongogate.server.cursors.Cursors;
import dev.mongogate.server.cursors.HeldCursors;
import dev.mongogate.server.loop.Delay;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.rewrite.OperationStages;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.BackendError;
import dev.mongogate.server.transport.OwnCommands;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * Where the facts for a decision come from. When one has to be fetched from the backend, {@link Missing} unwinds the
 * decision, which is then made again with the answer at hand.
 */
public record BackendFacts(
        Cursors cursors,
        HeldCursors heldCursors,
        CursorTakeover takeover,
        RecentViews views,
        RecentCollations collations,
        OperationStages operations,
        TransactionContexts transactions,
        Options options) {
    private static final int MAX_TAKEOVERS = 8;

    public record Options(
            boolean sharedJavaScript,
            BooleanSupplier sharedAccount,
            boolean localStore,
            boolean logsViews,
            Supplier<@Nullable String> maskKey) {}

    static final class Missing extends RuntimeException {
        private static final long serialVersionUID = 1;

        Missing() {
            super(null, null, false, false);
        }
    }

    /** As a lost connection or a full pool does, and an answer that the gate cannot use does not. */
    private static boolean stopsTheCommandToo(Throwable failure) {
        return failure instanceof CancellationException
                || (failure instanceof CommandError && !(failure instanceof BackendError));
    }

    private static BsonDocument first(List<BsonDocument> found, String key) {
        return found.isEmpty() ? new BsonDocument() : found.get(0).getDocument(key, new BsonDocument());
    }

    OfOneCommand about(Command command, Deployment deployment, Members members, Enforcement enforcement) {
        return new OfOneCommand(command, deployment, members, enforcement);
    }

    /** A decision may ask it from any thread, since only {@link #fetchMissing} touches the client's connections. */
    final class OfOneCommand implements Facts {
        private final Command command;
        private final Deployment deployment;
        private final Members members;
        private final Enforcement enforcement;
        private Caller caller = Caller.NOBODY;
        /** The answers so far, each under a key that says what was asked. */
        private @Nullable Map<List<Object>, Object> fetched;

        private @Nullable Supplier<CompletableFuture<?>> missing;
        private int takeovers;
        private @Nullable Resource lastLookedUp;
        private @Nullable ViewCatalog lastCatalog;

        OfOneCommand(Command command, Deployment deployment, Members members, Enforcement enforcement) {
            this.command = command;
            this.deployment = deployment;
            this.members = members;
            this.enforcement = enforcement;
        }

        Caller caller() {
            return caller;
        }

        void setCaller(Caller now) {
            caller = now;
        }

        Enforcement enforcement() {
            return enforcement;
        }

        /** Asks the backend for what the last decision lacked. The client's event loop calls it. */
        CompletableFuture<?> fetchMissing() {
            return requireNonNull(missing).get();
        }

        @Override
        public Deployment deployment() {
            return deployment;
        }

        @Override
        public boolean acceptsSharedJavaScript() {
            return options.sharedJavaScript;
        }

        @Override
        public @Nullable OpenCursor cursor(long id) {
            CursorTable.Cursor known = cursors.get(id);
            OpenCursor facts = known != null ? known.facts() : heldCursors.facts(id);
            UUID session = facts == null ? command.session() : null;
            if (session != null && caller.single() != null && takeovers < MAX_TAKEOVERS) {
                fetch(List.of("cursor", id), Boolean.class, () -> {
                    takeovers++;
                    return takeover.seek(new CursorTakeover.Claim(id, session, caller, deployment), members);
                });
            }
            return enforcement == Enforcement.OFF && facts != null ? asIfRestricted(facts) : facts;
        }

        /** Observe mode restricts no cursor, and that is no reason to say that its next batch would be refused. */
        private OpenCursor asIfRestricted(OpenCursor cursor) {
            Map<Need, AccessScope> restrictions = new HashMap<>();
            Caller inContext = caller.within(cursor.context());
            cursor.openedWith()
                    .forEach(need -> Optional.ofNullable(inContext.restriction(need.action(), need.resource()))
                            .ifPresent(scope -> restrictions.put(need, scope)));
            return new OpenCursor(
                    cursor.owners(),
                    cursor.session(),
                    cursor.namespace(),
                    cursor.openedWith(),
                    restrictions,
                    cursor.hiddenInResults(),
                    cursor.context());
        }

        @Override
        public @Nullable Resource collection(@Nullable String db, UUID uuid) {
            if (!enforcement.holds(caller, Action.USE_UUID, Resource.CLUSTER)) {
                return null;
            }
            Route route = Route.nearPrimaryFor(command);
            return fetch(
                            db == null ? List.of("uuids") : List.of("uuid", db, uuid),
                            CollectionUuids.class,
                            () -> db == null
                                    ? CollectionUuids.ofAll(members, route)
                                    : CollectionUuids.ofOne(members, route, db, uuid))
                    .get(uuid);
        }

        @Override
        public boolean ownsOperation(BsonValue operationId) {
            return caller.isLoggedIn()
                    && fetch(List.of("operation", operationId), Boolean.class, () -> {
                        List<BsonDocument> stages = new ArrayList<>(List.of(BsonDocument.parse("{$currentOp: {}}")));
                        stages.addAll(operations.own(caller));
                        stages.add(new BsonDocument("$match", new BsonDocument("opid", operationId)));
                        return members.ask(Route.primaryFor(command), Namespaces.ADMIN, OwnCommands.aggregation(stages))
                                .thenApply(reply -> !OwnCommands.batch(reply).isEmpty());
                    });
        }

        @Override
        public BsonDocument options(Resource collection) {
            BsonDocument listing =
                    CollectionUuids.listing(new BsonDocument("name", new BsonString(collection.collection())));
            return fetch(
                    List.of("options", collection),
                    BsonDocument.class,
                    () -> members.askAll(Route.nearPrimaryFor(command), collection.db(), listing)
                            .thenApply(found -> first(found, "options")));
        }

        @Override
        public List<BsonDocument> indexes(Resource collection) {
            BsonDocument listing = new BsonDocument("listIndexes", new BsonString(collection.collection()));
            return List.of(fetch(
                    List.of("indexes", collection),
                    BsonDocument[].class,
                    () -> members.ask(Route.primaryFor(command), collection.db(), listing)
                            .thenApply(reply ->
                                    reply.getNumber("code", new BsonInt32(0)).intValue()
                                                    == ErrorCode.NAMESPACE_NOT_FOUND.number()
                                            ? new BsonDocument[0]
                                            : OwnCommands.batch(BackendError.check(reply))
                                                    .toArray(BsonDocument[]::new))));
        }

        @Override
        public Set<String> shardKey(Resource collection) {
            return shardKey(collection, true);
        }

        @Override
        public Set<String> shardKeyIfReadable(Resource collection) {
            return shardKey(collection, false);
        }

        private Set<String> shardKey(Resource collection, boolean forVerdict) {
            if (deployment.kind() != Deployment.Kind.MONGOS) {
                return Set.of();
            }
            BsonDocument query = new BsonDocument("find", new BsonString("collections"))
                    .append("filter", new BsonDocument("_id", new BsonString(collection.toString())));
            return fetch(
                            List.of("shardKey", collection, forVerdict),
                            BsonDocument.class,
                            () -> members.askAll(Route.nearPrimaryFor(command), "config", query)
                                    .thenApply(found -> first(found, "key"))
                                    .exceptionallyCompose(
                                            failure -> forVerdict || stopsTheCommandToo(Delay.cause(failure))
                                                    ? CompletableFuture.failedFuture(failure)
                                                    : CompletableFuture.completedFuture(new BsonDocument())))
                    .keySet();
        }

        @Override
        public RequestContext transactionContext() {
            return transactions.of(command, caller);
        }

        @Override
        public @Nullable String maskKey() {
            return options.maskKey.get();
        }

        @Override
        public boolean comparesSimply(Resource collection) {
            if (enforcement == Enforcement.OFF || !deployment.isKnown()) {
                return false;
            }
            Boolean known = collations.recent(collection, views.changes());
            return known != null
                    ? known
                    : fetch(
                            List.of("collation", collection),
                            Boolean.class,
                            () -> collations.renew(
                                    collection, views.changes(), members, Route.nearPrimaryFor(command)));
        }

        /** Before {@code $$USER_ROLES}, only views of {@code admin} could depend on their reader. No view is named system. */
        @Override
        public @Nullable String viewHazard(Resource collection) {
            String name = collection.collection();
            boolean admin = collection.db().equals(Namespaces.ADMIN);
            if (!(admin ? deployment.isKnown() : deployment.anyFrom(Release.V6_3))
                    || !collection.isNormalCollection()) {
                return null;
            }
            return catalog(collection, true)
                    .hazard(name, admin && options.localStore ? AccountDocuments.COLLECTIONS : Set.of());
        }

        /**
         * For the log: each view among the collections that are read, with what it draws on. A refused command costs the backend no
         * question, so it goes by what is known.
         */
        Map<Resource, Set<String>> viewsAmong(List<Need> needed, boolean refused) {
            Map<Resource, Set<String>> found = Map.of();
            for (int i = 0; i < needed.size() && options.logsViews && deployment.isKnown(); i++) {
                Resource read = needed.get(i).resource();
                if (needed.get(i).action() == Action.FIND
                        && read.kind() == Resource.Kind.COLLECTION
                        && read.isNormalCollection()
                        && !Namespaces.isReserved(read.db())) {
                    Set<String> sources =
                            (refused ? views.newest(read.db()) : catalog(read, false)).sources(read.collection());
                    if (!sources.isEmpty()) {
                        found = found.isEmpty() ? new LinkedHashMap<>() : found;
                        found.put(read, sources);
                    }
                }
            }
            return found;
        }

        /** Unless the verdict rests on it, a backend that refuses the question fails no command. */
        private ViewCatalog catalog(Resource collection, boolean forVerdict) {
            String db = collection.db();
            if (lastCatalog != null && collection.equals(lastLookedUp) && !forVerdict) {
                return lastCatalog;
            }
            RecentViews.Place place = new RecentViews.Place(members.pinned(), db);
            boolean fresh = forVerdict && db.equals(Namespaces.ADMIN);
            ViewCatalog catalog = fresh ? null : views.recent(place, collection.collection());
            if (catalog == null) {
                catalog = fetch(List.of("views", db, forVerdict), ViewCatalog.class, () -> {
                    CompletableFuture<ViewCatalog> read = views.renew(
                            place,
                            () -> members.acquire(Route.nearPrimaryFor(command))
                                    .thenCompose(member ->
                                            ViewCatalog.read(member, db, options.sharedAccount.getAsBoolean())));
                    return forVerdict
                            ? read
                            : read.exceptionallyCompose(failure -> stopsTheCommandToo(Delay.cause(failure))
                                    ? CompletableFuture.failedFuture(failure)
                                    : CompletableFuture.completedFuture(views.last(place)));
                });
                views.noteRead(place, collection.collection(), catalog);
            }
            lastLookedUp = collection;
            lastCatalog = catalog;
            return catalog;
        }

        /** The answer, if it has been fetched for this command. Otherwise the decision unwinds. */
        private <T> T fetch(List<Object> question, Class<T> type, Supplier<CompletableFuture<T>> lookup) {
            Map<List<Object>, Object> answers = fetched == null ? new HashMap<>() : fetched;
            fetched = answers;
            Object answer = answers.get(question);
            if (answer == null) {
                if (enforcement.keepsFromBackend(caller)) {
                    throw Authorizer.unauthorized(command.db(), command.name(), "it requires authentication");
                }
                missing = () -> lookup.get().thenAccept(found -> answers.put(question, found));
                throw new Missing();
            }
            return type.cast(answer);
        }
    }
}
