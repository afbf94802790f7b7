package dev.mongogate.server.answer;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.AccountCommands;
import dev.mongogate.core.accounts.AccountDocuments;
import dev.mongogate.core.accounts.OplogWrite;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.command.OnStore;
import dev.mongogate.core.command.ViewDefinition;
import dev.mongogate.core.decision.Cleared;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.audit.AccountEvents;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.backend.OwnCommands;
import dev.mongogate.server.backend.SessionIds;
import dev.mongogate.server.cursors.HeldCursors;
import dev.mongogate.server.embedded.EmbeddedDatabase;
import dev.mongogate.server.embedded.ScratchCollection;
import dev.mongogate.server.rewrite.Listings;
import dev.mongogate.server.route.Members;
import dev.mongogate.server.route.Route;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonNumber;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/**
 * With the local store, {@code admin.system.users} and {@code admin.system.roles} are that store, and so is the
 * {@code authSchema} document of {@code admin.system.version}. What the backend has under those names is neither shown
 * nor changed. A command that would need both sides at once is refused.
 */
public record StoreCollections(
        AccountService accounts, HeldCursors heldCursors, SessionIds sessions, Executor workers) {
    private static final String VERSIONS = "system.version";
    private static final BsonString SCHEMA_ID = new BsonString("authSchema");
    private static final int SCRAM_SCHEMA = 5;
    private static final ActionSet ON_DOCUMENTS =
            ActionSet.of(Action.FIND, Action.INSERT, Action.UPDATE, Action.REMOVE, Action.LIST_INDEXES);
    private static final ActionSet OF_A_PLAIN_READ =
            ActionSet.of(Action.FIND, Action.PERFORM_RAW_DATA_OPERATIONS, Action.USE_UUID);

    /** A command, decoded, so that it outlives its bytes. */
    private record Work(
            String name,
            BsonDocument command,
            List<UUID> owners,
            @Nullable UUID session,
            List<Need> needed,
            ConnectionAudit audit) {}

    /** What a dry run lets through goes to the backend, since the store's secrets are not for strangers. */
    boolean serves(Cleared cleared) {
        OnStore how = cleared.row().onStore();
        return accounts.isLocal()
                && cleared.allowed()
                && how != OnStore.UNAFFECTED
                && (how == OnStore.LISTING
                        ? cleared.command().db().equals(Namespaces.ADMIN)
                        : touched(cleared) != null);
    }

    CompletableFuture<Reply> answer(Cleared cleared, boolean legacy, Members members, ConnectionAudit audit) {
        Command command = cleared.command();
        Work work = new Work(
                cleared.row().name(),
                command.toDocument(),
                cleared.caller().userIds(),
                command.session(),
                List.copyOf(cleared.needed()),
                audit);
        Resource collection = Objects.requireNonNullElse(touched(cleared), Resource.database(Namespaces.ADMIN));
        AccountDocuments kind = AccountDocuments.in(collection);
        return switch (cleared.row().onStore()) {
            case REFUSED, UNAFFECTED -> throw unsupported(work, collection);
            case LISTING -> listCollections(work, cleared, members).thenApply(Reply::of);
            case INDEXES ->
                CompletableFuture.completedFuture(
                        Reply.of(cursor(work, collection.collection(), indexes(requireNonNull(kind)))));
            case OPLOG -> applyOps(work, collection).thenApply(Reply::of);
            case READ, WRITE -> {
                if (legacy || !isPlain(cleared)) {
                    throw unsupported(work, collection);
                }
                boolean reads = cleared.row().onStore() == OnStore.READ;
                yield kind == null
                        ? onVersions(work, reads, cleared, members)
                        : onAccounts(work, reads, kind).thenApply(Reply::of);
            }
        };
    }

    private static @Nullable Resource touched(Cleared cleared) {
        boolean plain = cleared.row().onStore() == OnStore.READ || cleared.row().onStore() == OnStore.WRITE;
        for (int i = 0; i < cleared.needed().size(); i++) {
            Need need = cleared.needed().get(i);
            Resource resource = need.resource();
            if (resource.db().equals(Namespaces.ADMIN)
                    && ON_DOCUMENTS.contains(need.action())
                    && (AccountDocuments.in(resource) != null
                            || (plain && resource.collection().equals(VERSIONS)))) {
                return resource;
            }
        }
        return null;
    }

    /** Whether it works on the one collection alone, with nothing that the embedded engine would ignore. */
    private static boolean isPlain(Cleared cleared) {
        Field stages = cleared.command().get("pipeline");
        return Stream.of("collation", "let", "explain").noneMatch(cleared.command()::has)
                && (stages == null
                        || (ViewDefinition.of(stages).sources().isEmpty()
                                && cleared.needed().stream()
                                        .allMatch(need -> OF_A_PLAIN_READ.contains(need.action()))));
    }

    private static CommandError unsupported(Work work, Resource collection) {
        return ErrorCode.COMMAND_NOT_SUPPORTED.error(
                collection + " is mongogate's own account store, which cannot serve this " + work.name
                        + "; plain reads and writes of it alone work");
    }

    private CompletableFuture<BsonDocument> onAccounts(Work work, boolean reads, AccountDocuments kind) {
        StoredAccounts stored = accounts.current().stored();
        return reads
                ? CompletableFuture.supplyAsync(() -> read(work, kind.collection(), kind.of(stored)), workers)
                : write(work, kind, scratch -> scratch.run(work.name, work.command));
    }

    private BsonDocument read(Work work, String collection, List<BsonDocument> documents) {
        BsonDocument reply = new ScratchCollection(documents).run(work.name, work.command);
        return reply.containsKey("cursor") ? cursor(work, collection, OwnCommands.batch(reply)) : reply;
    }

    private BsonDocument cursor(Work work, String collection, List<BsonDocument> documents) {
        return heldCursors.open(
                new Facts.OpenCursor(work.owners, work.session, Namespaces.ADMIN + "." + collection, work.needed),
                documents,
                work.command);
    }

    private CompletableFuture<BsonDocument> write(
            Work work, AccountDocuments kind, Function<ScratchCollection, BsonDocument> write) {
        return accounts.change(stored -> {
                    ScratchCollection scratch = new ScratchCollection(kind.of(stored));
                    List<BsonDocument> before = scratch.documents();
                    BsonDocument reply = write.apply(scratch);
                    return new AccountCommands.Outcome(kind.difference(before, scratch.documents()), reply);
                })
                .thenApply(reply -> {
                    AccountEvents.recordDirectWrites(work.audit, work.needed);
                    return reply;
                });
    }

    /** mongorestore replays one entry at a time. */
    private CompletableFuture<BsonDocument> applyOps(Work work, Resource collection) {
        BsonArray entries = work.command.getArray(work.name);
        boolean alone = entries.stream()
                .allMatch(entry -> new BsonString(collection.toString())
                        .equals(entry.asDocument().get("ns")));
        if (!alone || work.command.containsKey("preCondition")) {
            throw unsupported(work, collection);
        }
        boolean upserts = Documents.flag(work.command, "alwaysUpsert", true);
        List<OplogWrite> writes = entries.stream()
                .map(entry -> OplogWrite.of(entry.asDocument(), upserts))
                .toList();
        return write(work, requireNonNull(AccountDocuments.in(collection)), scratch -> {
            for (OplogWrite each : writes) {
                BsonDocument reply = scratch.run(each.name(), each.command());
                if (!Documents.isOk(reply) || reply.containsKey("writeErrors")) {
                    throw ErrorCode.BAD_VALUE.error("an oplog entry does not apply to " + collection);
                }
            }
            return new BsonDocument("applied", new BsonInt32(writes.size()))
                    .append("results", Documents.array(writes, each -> BsonBoolean.TRUE));
        });
    }

    /** The other documents, such as the feature compatibility version, are the backend's, and so are writes to them. */
    private CompletableFuture<Reply> onVersions(Work work, boolean reads, Cleared cleared, Members members) {
        boolean hasSchema = !cleared.deployment().allFrom(Release.V8_1);
        Predicate<BsonDocument> isSchema = document -> SCHEMA_ID.equals(document.get("_id"));
        return members.askAll(
                        Route.nearPrimaryFor(cleared.command()),
                        Namespaces.ADMIN,
                        new BsonDocument("find", new BsonString(VERSIONS)))
                .thenApplyAsync(
                        found -> {
                            List<BsonDocument> documents = new ArrayList<>(found);
                            documents.removeIf(isSchema);
                            if (hasSchema) {
                                documents.add(new BsonDocument("_id", SCHEMA_ID)
                                        .append("currentVersion", new BsonInt32(SCRAM_SCHEMA)));
                            }
                            if (reads) {
                                return Reply.of(read(work, VERSIONS, documents));
                            }
                            ScratchCollection scratch = new ScratchCollection(documents);
                            List<BsonDocument> before = scratch.documents();
                            BsonDocument reply = scratch.run(work.name, work.command);
                            List<BsonDocument> after = scratch.documents();
                            if (hasSchema
                                    && after.stream()
                                            .filter(isSchema)
                                            .noneMatch(
                                                    schema -> schema.get("currentVersion") instanceof BsonNumber version
                                                            && version.intValue() == SCRAM_SCHEMA)) {
                                throw ErrorCode.ILLEGAL_OPERATION.error(
                                        "the authSchema document describes mongogate's own account store, and cannot be changed");
                            }
                            Stream.of(before, after).forEach(list -> list.removeIf(isSchema));
                            return before.equals(after) ? Reply.of(reply) : Reply.FORWARD;
                        },
                        workers);
    }

    private CompletableFuture<BsonDocument> listCollections(Work work, Cleared cleared, Members members) {
        boolean nameOnly = cleared.command().truthy("nameOnly");
        BsonDocument filter = Objects.requireNonNullElse(
                Listings.collectionFilter(cleared),
                work.command.get("filter") instanceof BsonDocument given ? given : new BsonDocument());
        BsonDocument asked =
                sessions.onBehalf(cleared.command(), cleared.caller()).append("filter", filter);
        asked.keySet().removeAll(List.of("lsid", "cursor", "apiVersion", "apiStrict", "apiDeprecationErrors"));
        StoredAccounts stored = accounts.current().stored();
        return members.askAll(Route.nearPrimaryFor(cleared.command()), Namespaces.ADMIN, asked)
                .thenApplyAsync(
                        found -> {
                            List<BsonDocument> entries = new ArrayList<>(found);
                            entries.removeIf(entry -> AccountDocuments.COLLECTIONS.contains(
                                    entry.getString("name").getValue()));
                            Stream.of(AccountDocuments.values())
                                    .filter(kind -> !kind.isEmptyIn(stored))
                                    .map(kind -> entry(kind, nameOnly))
                                    .filter(entry -> EmbeddedDatabase.matches(entry, filter))
                                    .forEach(entries::add);
                            return cursor(work, "$cmd.listCollections", entries);
                        },
                        workers);
    }

    private static BsonDocument entry(AccountDocuments accounts, boolean nameOnly) {
        BsonDocument entry = new BsonDocument("name", new BsonString(accounts.collection()))
                .append("type", new BsonString("collection"));
        return nameOnly
                ? entry
                : entry.append("options", new BsonDocument())
                        .append("info", new BsonDocument("readOnly", BsonBoolean.FALSE))
                        .append("idIndex", indexes(accounts).get(0));
    }

    private static List<BsonDocument> indexes(AccountDocuments accounts) {
        return List.of(
                BsonDocument.parse("{v: 2, key: {_id: 1}, name: '_id_'}"),
                BsonDocument.parse(
                        "{v: 2, key: {%1$s: 1, db: 1}, name: '%1$s_1_db_1', unique: true}".formatted(accounts.key())));
    }
}
