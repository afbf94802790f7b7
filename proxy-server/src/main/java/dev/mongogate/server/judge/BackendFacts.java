package dev.mongogate.server.judge;

import dev.mongogate.core.accounts.AccountDocuments;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.rows.Sight;
import dev.mongogate.server.backend.OwnCommands;
import dev.mongogate.server.backend.ViewCatalog;
import dev.mongogate.server.cursors.CursorTable;
import dev.mongogate.server.cursors.CursorTakeover;
import dev.mongogate.server.cursors.Cursors;
import dev.mongogate.server.cursors.HeldCursors;
import dev.mongogate.server.rewrite.OperationStages;
import dev.mongogate.server.route.Members;
import dev.mongogate.server.route.Route;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.jspecify.annotations.Nullable;

/**
 * Where the facts for a decision come from. When one has to be fetched from the backend, {@link Pending} unwinds the
 * decision, which is then made again with the answer at hand.
 */
public record BackendFacts(
        Cursors cursors,
        HeldCursors heldCursors,
        CursorTakeover takeover,
        RecentViews views,
        RecentCollations collations,
        OperationStages operations,
        Options options) {
    private static final int MAX_TAKEOVERS = 8;

    public record Options(boolean sharedJavaScript, BooleanSupplier sharedAccount, boolean localStore) {}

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

    Facts about(Command command, Supplier<Caller> caller, Deployment deployment, Members members, boolean dryRun) {
        return new OfOneCommand(command, caller, deployment, members, dryRun);
    }

    private final class OfOneCommand implements Facts {
        private final Command command;
        private final Supplier<Caller> caller;
        private final Deployment deployment;
        private final Members members;
        private final boolean dryRun;
        /** The answers so far, each under a key that says what was asked. */
        private @Nullable Map<List<Object>, Object> fetched;

        private int takeovers;

        OfOneCommand(Command command, Supplier<Caller> caller, Deployment deployment, Members members, boolean dryRun) {
            this.dryRun = dryRun;
            this.command = command;
            this.caller = caller;
            this.deployment = deployment;
            this.members = members;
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
            if (session != null && caller.get().single() != null && takeovers < MAX_TAKEOVERS) {
                fetch(List.of("cursor", id), Boolean.class, () -> {
                    takeovers++;
                    return takeover.seek(new CursorTakeover.Claim(id, session, caller.get(), deployment), members);
                });
            }
            return dryRun && facts != null ? asIfRestricted(facts) : facts;
        }

        /** Observe mode restricts no cursor, and that is no reason to say that its next batch would be refused. */
        private OpenCursor asIfRestricted(OpenCursor cursor) {
            Map<Need, Sight> restrictions = new HashMap<>();
            cursor.openedWith()
                    .forEach(need -> Optional.ofNullable(caller.get().restriction(need.action(), need.resource()))
                            .ifPresent(sight -> restrictions.put(need, sight)));
            return new OpenCursor(
                    cursor.owners(), cursor.session(), cursor.namespace(), cursor.openedWith(), restrictions);
        }

        @Override
        public @Nullable Resource collection(@Nullable String db, UUID uuid) {
            if (!dryRun && !caller.get().holds(Action.USE_UUID, Resource.CLUSTER)) {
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
            return caller.get().isLoggedIn()
                    && fetch(List.of("operation", operationId), Boolean.class, () -> {
                        List<BsonDocument> stages = new ArrayList<>(List.of(BsonDocument.parse("{$currentOp: {}}")));
                        stages.addAll(operations.own(caller.get()));
                        stages.add(new BsonDocument("$match", new BsonDocument("opid", operationId)));
                        return members.ask(Route.primaryFor(command), Namespaces.ADMIN, OwnCommands.aggregation(stages))
                                .thenApply(reply -> !OwnCommands.batch(reply).isEmpty());
                    });
        }

        @Override
        public boolean isEncrypted(Resource collection) {
            BsonDocument listing =
                    CollectionUuids.listing(new BsonDocument("name", new BsonString(collection.collection())));
            return fetch(
                    List.of("encrypted", collection),
                    Boolean.class,
                    () -> members.askAll(Route.nearPrimaryFor(command), collection.db(), listing)
                            .thenApply(found -> found.stream()
                                    .anyMatch(entry -> entry.getDocument("options", new BsonDocument())
                                            .containsKey("encryptedFields"))));
        }

        @Override
        public Set<String> indexNames(Resource collection) {
            BsonDocument listing = new BsonDocument("listIndexes", new BsonString(collection.collection()));
            return Set.of(fetch(
                    List.of("indexes", collection),
                    String[].class,
                    () -> members.ask(Route.primaryFor(command), collection.db(), listing)
                            .thenApply(reply -> OwnCommands.batch(reply).stream()
                                    .map(index -> index.getString("name").getValue())
                                    .distinct()
                                    .toArray(String[]::new))));
        }

        @Override
        public boolean comparesSimply(Resource collection) {
            if (dryRun || !deployment.isKnown()) {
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
            String db = collection.db();
            String name = collection.collection();
            boolean admin = db.equals(Namespaces.ADMIN);
            if (!(admin ? deployment.isKnown() : deployment.anyFrom(Release.V6_3))
                    || !collection.isNormalCollection()) {
                return null;
            }
            RecentViews.Place place = new RecentViews.Place(members.pinned(), db);
            ViewCatalog catalog = admin ? null : views.recent(place, name);
            if (catalog == null) {
                catalog = fetch(
                        List.of("views", db),
                        ViewCatalog.class,
                        () -> views.renew(
                                place,
                                () -> members.acquire(Route.nearPrimaryFor(command))
                                        .thenCompose(member ->
                                                ViewCatalog.read(member, db, options.sharedAccount.getAsBoolean()))));
                views.noteRead(place, name, catalog);
            }
            return catalog.hazard(name, admin && options.localStore ? AccountDocuments.COLLECTIONS : Set.of());
        }

        /** The answer, if it has been fetched for this command. Otherwise it is asked for, and the decision unwinds. */
        private <T> T fetch(List<Object> question, Class<T> type, Supplier<CompletableFuture<T>> lookup) {
            Map<List<Object>, Object> answers = fetched == null ? new HashMap<>() : fetched;
            fetched = answers;
            Object answer = answers.get(question);
            if (answer == null) {
                throw new Pending(lookup.get().thenAccept(found -> answers.put(question, found)));
            }
            return type.cast(answer);
        }
    }
}
