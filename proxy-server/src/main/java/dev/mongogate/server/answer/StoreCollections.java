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
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.audit.AccountEvents;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.backend.SessionIds;
import dev.mongogate.server.cursors.HeldCursors;
import dev.mongogate.server.embedded.StoreQueries;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.rewrite.Listings;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.OwnCommands;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Supplier;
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
public record StoreCollections(AccountService accounts, HeldCursors heldCursors, SessionIds sessions) {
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
            List<Name> users,
            List<UUID> owners,
            @Nullable UUID session,
            List<Need> needed,
            ConnectionAudit audit) {}

    /** What a dry run lets through goes to the backend, since the store's secrets are not for clients that have not logged in. */
    boolean serves(JudgedCommand judged) {
        OnStore how = judged.spec().onStore();
        return accounts.isLocal()
                && judged.allowed()
                && how != OnStore.UNAFFECTED
                && (how == OnStore.LISTING ? judged.command().db().equals(Namespaces.ADMIN) : touched(judged) != null);
    }

    CompletableFuture<Reply> answer(JudgedCommand judged, boolean legacy, Members members, ConnectionAudit audit) {
        Command command = judged.command();
        Work work = new Work(
                judged.spec().name(),
                spelledAs(judged.spec().name(), command.toDocument()),
                judged.caller().users(),
                judged.caller().userIds(),
                command.session(),
                List.copyOf(judged.needed()),
                audit);
        Resource collection = Objects.requireNonNullElse(touched(judged), Resource.database(Namespaces.ADMIN));
        AccountDocuments kind = AccountDocuments.in(collection);
        return switch (judged.spec().onStore()) {
            case REFUSED, UNAFFECTED -> throw unsupported(work, collection);
            case LISTING -> listCollections(work, judged, members).thenApply(Reply::of);
            case INDEXES ->
                CompletableFuture.completedFuture(
                        Reply.of(cursor(work, collection.collection(), indexes(requireNonNull(kind)))));
            case OPLOG -> applyOps(work, collection).thenApply(Reply::of);
            case READ, WRITE -> {
                if (legacy || !isPlain(judged)) {
                    throw unsupported(work, collection);
                }
                boolean reads = judged.spec().onStore() == OnStore.READ;
                yield kind == null
                        ? onVersions(work, reads, judged, members)
                        : onAccounts(work, reads, kind).thenApply(Reply::of);
            }
        };
    }

    /** The engine knows one of a command's names. */
    private static BsonDocument spelledAs(String name, BsonDocument command) {
        BsonDocument spelled = new BsonDocument(name, command.remove(command.getFirstKey()));
        command.forEach(spelled::putIfAbsent);
        return spelled;
    }

    private static @Nullable Resource touched(JudgedCommand judged) {
        boolean plain = judged.spec().onStore() == OnStore.READ || judged.spec().onStore() == OnStore.WRITE;
        for (int i = 0; i < judged.needed().size(); i++) {
            Need need = judged.needed().get(i);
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
    private static boolean isPlain(JudgedCommand judged) {
        Field stages = judged.command().get("pipeline");
        return Stream.of("collation", "let", "explain").noneMatch(judged.command()::has)
                && (stages == null
                        || (ViewDefinition.of(stages).sources().isEmpty()
                                && judged.needed().stream().allMatch(need -> OF_A_PLAIN_READ.contains(need.action()))));
    }

    private static CommandError unsupported(Work work, Resource collection) {
        return ErrorCode.COMMAND_NOT_SUPPORTED.error(
                collection + " is mongogate's own account store, which cannot serve this " + work.name
                        + "; plain reads and writes of it alone work");
    }

    private CompletableFuture<BsonDocument> onAccounts(Work work, boolean reads, AccountDocuments kind) {
        StoredAccounts stored = accounts.current().stored();
        return reads
                ? read(work, kind.collection(), () -> kind.of(stored))
                : write(work, kind, List.of(work.command), replies -> replies.get(0));
    }

    private CompletableFuture<BsonDocument> read(Work work, String collection, Supplier<List<BsonDocument>> documents) {
        return accounts.queries()
                .read(work.users, documents, work.command)
                .thenApply(reply ->
                        reply.containsKey("cursor") ? cursor(work, collection, OwnCommands.batch(reply)) : reply);
    }

    private BsonDocument cursor(Work work, String collection, List<BsonDocument> documents) {
        return heldCursors.open(
                new Facts.OpenCursor(work.owners, work.session, Namespaces.ADMIN + "." + collection, work.needed),
                documents,
                work.command);
    }

    /** @param conclude makes the client's reply from those of the commands, or throws so that nothing is changed */
    private CompletableFuture<BsonDocument> write(
            Work work,
            AccountDocuments kind,
            List<BsonDocument> commands,
            Function<List<BsonDocument>, BsonDocument> conclude) {
        return accounts.change(
                        work.users,
                        stored -> accounts.queries()
                                .write(work.users, () -> kind.of(stored), commands)
                                .thenApply(written -> {
                                    BsonDocument reply = conclude.apply(written.replies());
                                    return new AccountCommands.Outcome(
                                            kind.difference(written.before(), written.after()), reply);
                                }))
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
        List<BsonDocument> writes = entries.stream()
                .map(entry -> OplogWrite.of(entry.asDocument(), upserts))
                .map(write -> {
                    BsonDocument command = new BsonDocument(write.name(), new BsonString(collection.collection()));
                    write.command().forEach(command::putIfAbsent);
                    return command;
                })
                .toList();
        return write(work, requireNonNull(AccountDocuments.in(collection)), writes, replies -> {
            if (replies.stream().anyMatch(reply -> !Documents.isOk(reply) || reply.containsKey("writeErrors"))) {
                throw ErrorCode.BAD_VALUE.error("an oplog entry does not apply to " + collection);
            }
            return new BsonDocument("applied", new BsonInt32(writes.size()))
                    .append("results", Documents.array(writes, each -> BsonBoolean.TRUE));
        });
    }

    /** The other documents, such as the feature compatibility version, are the backend's, and so are writes to them. */
    private CompletableFuture<Reply> onVersions(Work work, boolean reads, JudgedCommand judged, Members members) {
        boolean hasSchema = !judged.deployment().allFrom(Release.V8_1);
        return members.askAll(
                        Route.nearPrimaryFor(judged.command()),
                        Namespaces.ADMIN,
                        new BsonDocument("find", new BsonString(VERSIONS)))
                .thenCompose(found -> {
                    List<BsonDocument> documents = new ArrayList<>(withoutSchema(found));
                    if (hasSchema) {
                        documents.add(new BsonDocument("_id", SCHEMA_ID)
                                .append("currentVersion", new BsonInt32(SCRAM_SCHEMA)));
                    }
                    return reads
                            ? read(work, VERSIONS, () -> documents).thenApply(Reply::of)
                            : accounts.queries()
                                    .write(work.users, () -> documents, List.of(work.command))
                                    .thenApply(written -> afterVersionsWrite(written, hasSchema));
                });
    }

    private static Reply afterVersionsWrite(StoreQueries.Written written, boolean hasSchema) {
        boolean schemaStands = written.after().stream()
                .anyMatch(document -> SCHEMA_ID.equals(document.get("_id"))
                        && document.get("currentVersion") instanceof BsonNumber version
                        && version.intValue() == SCRAM_SCHEMA);
        if (hasSchema && !schemaStands) {
            throw ErrorCode.ILLEGAL_OPERATION.error(
                    "the authSchema document describes mongogate's own account store, and cannot be changed");
        }
        return withoutSchema(written.before()).equals(withoutSchema(written.after()))
                ? Reply.of(written.replies().get(0))
                : Reply.FORWARD;
    }

    private static List<BsonDocument> withoutSchema(List<BsonDocument> documents) {
        return documents.stream()
                .filter(document -> !SCHEMA_ID.equals(document.get("_id")))
                .toList();
    }

    private CompletableFuture<BsonDocument> listCollections(Work work, JudgedCommand judged, Members members) {
        boolean nameOnly = judged.command().truthy("nameOnly");
        BsonDocument filter = Objects.requireNonNullElse(
                Listings.collectionFilter(judged),
                work.command.get("filter") instanceof BsonDocument given ? given : new BsonDocument());
        BsonDocument asked =
                sessions.onBehalf(judged.command(), judged.caller()).append("filter", filter);
        asked.keySet().removeAll(List.of("lsid", "cursor", "apiVersion", "apiStrict", "apiDeprecationErrors"));
        StoredAccounts stored = accounts.current().stored();
        List<BsonDocument> own = Stream.of(AccountDocuments.values())
                .filter(kind -> !kind.isEmptyIn(stored))
                .map(kind -> entry(kind, nameOnly))
                .toList();
        return members.askAll(Route.nearPrimaryFor(judged.command()), Namespaces.ADMIN, asked)
                .thenCompose(found -> accounts.queries()
                        .filter(work.users, own, filter)
                        .thenApply(matching -> {
                            List<BsonDocument> entries = new ArrayList<>(found);
                            entries.removeIf(entry -> AccountDocuments.COLLECTIONS.contains(
                                    entry.getString("name").getValue()));
                            entries.addAll(matching);
                            return cursor(work, "$cmd.listCollections", entries);
                        }));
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
