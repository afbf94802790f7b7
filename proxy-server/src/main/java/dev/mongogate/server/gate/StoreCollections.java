package dev.mongogate.server.gate;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.AccountCommands;
import dev.mongogate.core.accounts.AccountDocuments;
import dev.mongogate.core.accounts.OplogWrite;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.command.ViewDefinition;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.Visibility;
import dev.mongogate.server.audit.AccountEvents;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.embedded.EmbeddedDatabase;
import dev.mongogate.server.embedded.ScratchCollection;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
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
final class StoreCollections {
    static final Set<String> ACCOUNTS = Set.of("system.users", "system.roles");

    private static final String VERSIONS = "system.version";
    private static final BsonString SCHEMA_ID = new BsonString("authSchema");
    private static final ActionSet ON_DOCUMENTS =
            ActionSet.of(Action.FIND, Action.INSERT, Action.UPDATE, Action.REMOVE, Action.LIST_INDEXES);
    private static final List<String> READS = List.of("find", "count", "distinct", "aggregate");
    private static final List<String> WRITES = List.of("insert", "update", "delete", "findAndModify");
    /** These need the same actions, but move no document. */
    private static final List<String> HARMLESS = List.of("getMore", "dataSize", "checkShardingIndex");

    private final Exchange exchange;
    private final Gate gate;
    private final String name;
    private final BsonDocument command;
    private final List<Need> needed;
    private final @Nullable UUID session;

    private StoreCollections(Exchange exchange) {
        this.exchange = exchange;
        this.gate = exchange.gate();
        this.name = exchange.row().name();
        this.command = exchange.command().toDocument();
        this.needed = List.copyOf(exchange.record().needed);
        this.session = exchange.command().session();
    }

    /** What a dry run lets through goes to the backend, since the store's secrets are not for strangers. */
    static boolean serves(Exchange exchange) {
        if (!exchange.gate().accounts().isLocal() || exchange.record().verdict != CommandRecord.Verdict.ALLOWED) {
            return false;
        }
        String name = exchange.row().name();
        List<Need> needed = exchange.record().needed;
        for (int i = 0; i < needed.size(); i++) {
            if (isOnStore(needed.get(i), name)) {
                return !HARMLESS.contains(name);
            }
        }
        return name.equals("listCollections") && exchange.command().db().equals(Namespaces.ADMIN);
    }

    static CompletableFuture<BsonDocument> answer(Exchange exchange) {
        return new StoreCollections(exchange).answer();
    }

    private static boolean isOnStore(Need need, String command) {
        Resource resource = need.resource();
        return resource.db().equals(Namespaces.ADMIN)
                && ON_DOCUMENTS.contains(need.action())
                && (ACCOUNTS.contains(resource.collection())
                        || (resource.collection().equals(VERSIONS)
                                && (READS.contains(command) || WRITES.contains(command))));
    }

    private CompletableFuture<BsonDocument> answer() {
        if (name.equals("listCollections")) {
            return listCollections();
        }
        Resource collection = needed.stream()
                .filter(need -> isOnStore(need, name))
                .findFirst()
                .orElseThrow()
                .resource();
        AccountDocuments accounts = AccountDocuments.in(collection);
        if (name.equals("listIndexes") && accounts != null) {
            return CompletableFuture.completedFuture(cursor(collection.collection(), indexes(accounts)));
        }
        if (name.equals("applyOps")) {
            return applyOps(collection);
        }
        BsonView stages = exchange.command().contents("pipeline");
        boolean alone = stages == null
                || (ViewDefinition.of(stages).sources().isEmpty()
                        && needed.stream()
                                .allMatch(need -> need.action() == Action.FIND
                                        || need.action() == Action.PERFORM_RAW_DATA_OPERATIONS
                                        || need.action() == Action.USE_UUID));
        if (!(READS.contains(name) || WRITES.contains(name))
                || !alone
                || !exchange.request().isCommand()
                || Stream.of("collation", "let", "explain").anyMatch(command::containsKey)) {
            throw unsupported(collection);
        }
        if (accounts == null) {
            return onVersions();
        }
        if (READS.contains(name)) {
            StoredAccounts stored = gate.accounts().current().stored();
            return CompletableFuture.supplyAsync(
                    () -> read(accounts.collection(), accounts.of(stored)), gate.workers());
        }
        return write(accounts, scratch -> scratch.run(name, command));
    }

    private CommandError unsupported(Resource collection) {
        return ErrorCode.COMMAND_NOT_SUPPORTED.error(
                collection + " is mongogate's own account store, which cannot serve this " + name
                        + "; plain reads and writes of it alone work");
    }

    private BsonDocument read(String collection, List<BsonDocument> documents) {
        BsonDocument reply = new ScratchCollection(documents).run(name, command);
        return reply.containsKey("cursor") ? cursor(collection, Lookups.batch(reply)) : reply;
    }

    private BsonDocument cursor(String collection, List<BsonDocument> documents) {
        Facts.OpenCursor facts =
                new Facts.OpenCursor(exchange.caller().userIds(), session, Namespaces.ADMIN + "." + collection, needed);
        return gate.heldCursors().open(facts, documents, command);
    }

    private CompletableFuture<BsonDocument> write(
            AccountDocuments accounts, Function<ScratchCollection, BsonDocument> write) {
        ConnectionAudit audit = exchange.connection().login().audit();
        return gate.accounts()
                .change(stored -> {
                    ScratchCollection scratch = new ScratchCollection(accounts.of(stored));
                    List<BsonDocument> before = scratch.documents();
                    BsonDocument reply = write.apply(scratch);
                    return new AccountCommands.Outcome(accounts.difference(before, scratch.documents()), reply);
                })
                .thenApply(reply -> {
                    needed.stream()
                            .filter(DryRun::writesAccounts)
                            .forEach(need -> AccountEvents.recordDirectWrite(audit, need));
                    return reply;
                });
    }

    /** mongorestore replays one entry at a time. */
    private CompletableFuture<BsonDocument> applyOps(Resource collection) {
        AccountDocuments accounts = requireNonNull(AccountDocuments.in(collection));
        BsonArray entries = command.getArray("applyOps");
        boolean alone = entries.stream()
                .allMatch(entry -> new BsonString(collection.toString())
                        .equals(entry.asDocument().get("ns")));
        if (!alone || command.containsKey("preCondition")) {
            throw unsupported(collection);
        }
        boolean upserts = Documents.flag(command, "alwaysUpsert", true);
        List<OplogWrite> writes = entries.stream()
                .map(entry -> OplogWrite.of(entry.asDocument(), upserts))
                .toList();
        return write(accounts, scratch -> {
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
    private CompletableFuture<BsonDocument> onVersions() {
        BsonDocument schema = new BsonDocument("_id", SCHEMA_ID).append("currentVersion", new BsonInt32(5));
        return exchange.consult(
                        link -> link.askAll(Namespaces.ADMIN, new BsonDocument("find", new BsonString(VERSIONS))))
                .thenApply(found -> {
                    List<BsonDocument> documents = new ArrayList<>(found);
                    documents.removeIf(document -> SCHEMA_ID.equals(document.get("_id")));
                    boolean hasSchema = !exchange.deployment().allFrom(Release.V8_1);
                    if (hasSchema) {
                        documents.add(schema);
                    }
                    if (READS.contains(name)) {
                        return read(VERSIONS, documents);
                    }
                    ScratchCollection scratch = new ScratchCollection(documents);
                    List<BsonDocument> before = scratch.documents();
                    BsonDocument reply = scratch.run(name, command);
                    List<BsonDocument> after = scratch.documents();
                    if (hasSchema
                            && after.stream()
                                    .noneMatch(document -> SCHEMA_ID.equals(document.get("_id"))
                                            && document.get("currentVersion") instanceof BsonNumber version
                                            && version.intValue() == 5)) {
                        throw ErrorCode.ILLEGAL_OPERATION.error(
                                "the authSchema document describes mongogate's own account store, and cannot be changed");
                    }
                    Stream.of(before, after)
                            .forEach(list -> list.removeIf(document -> SCHEMA_ID.equals(document.get("_id"))));
                    return before.equals(after) ? reply : LocalCommands.FORWARD;
                });
    }

    private CompletableFuture<BsonDocument> listCollections() {
        boolean nameOnly = exchange.command().truthy("nameOnly");
        BsonDocument filter = exchange.changes().ownScope()
                ? Listings.both(
                        exchange.command(), new Visibility(exchange.caller()).collectionFilter(Namespaces.ADMIN))
                : command.get("filter") instanceof BsonDocument given ? given : new BsonDocument();
        BsonDocument asked = LocalCommands.onBehalf(exchange).append("filter", filter);
        asked.keySet().removeAll(List.of("lsid", "cursor", "apiVersion", "apiStrict", "apiDeprecationErrors"));
        StoredAccounts stored = gate.accounts().current().stored();
        return exchange.consult(link -> link.askAll(Namespaces.ADMIN, asked)).thenApply(found -> {
            List<BsonDocument> entries = new ArrayList<>(found);
            entries.removeIf(entry -> ACCOUNTS.contains(entry.getString("name").getValue()));
            Stream.of(AccountDocuments.values())
                    .filter(accounts -> !accounts.isEmptyIn(stored))
                    .map(accounts -> entry(accounts, nameOnly))
                    .filter(entry -> EmbeddedDatabase.matches(entry, filter))
                    .forEach(entries::add);
            return cursor("$cmd.listCollections", entries);
        });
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
