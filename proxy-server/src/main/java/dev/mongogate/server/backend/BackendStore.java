package dev.mongogate.server.backend;

import static java.util.Objects.requireNonNull;

import com.mongodb.ErrorCategory;
import com.mongodb.MongoException;
import com.mongodb.MongoSecurityException;
import com.mongodb.MongoServerException;
import com.mongodb.MongoWriteException;
import com.mongodb.WriteConcern;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.UpdateOptions;
import com.mongodb.client.model.Updates;
import dev.mongogate.core.accounts.AccountStore;
import dev.mongogate.core.accounts.Change;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.text.Words;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.Supplier;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonValue;
import org.bson.RawBsonDocument;
import org.bson.codecs.BsonDocumentCodec;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Accounts in the backend's own {@code admin.system.users} and {@code admin.system.roles}. Other proxies write there
 * too, so each write names the values that it expects to replace, and misses if they have changed.
 */
public final class BackendStore implements AccountStore {
    private static final Logger LOG = LoggerFactory.getLogger(BackendStore.class);
    private static final int SCRAM_SCHEMA_VERSION = 5;
    private static final List<String> CHANGEABLE =
            List.of("userId", "credentials", "roles", "privileges", "customData", "authenticationRestrictions");

    private final Supplier<MongoDatabase> admin;
    private final Table<User> users;
    private final Table<Role> roles;
    private StoredAccounts accounts = StoredAccounts.UNKNOWN;

    public BackendStore(Supplier<MongoClient> driver) {
        // A reader that is behind must not bring back a dropped user, so reads go to the primary.
        this.admin = () -> driver.get()
                .getDatabase(Namespaces.ADMIN)
                .withWriteConcern(WriteConcern.MAJORITY.withWTimeout(15, TimeUnit.SECONDS));
        this.users = new Table<>(admin, "system.users", User::fromBson, User::name, User::toBson);
        this.roles = new Table<>(admin, "system.roles", Role::fromBson, Role::name, Role::toBson);
    }

    @Override
    @SuppressWarnings("ReferenceEquality") // A table keeps its map until its documents change.
    public StoredAccounts load() throws IOException {
        try {
            roles.read();
            users.read();
        } catch (MongoException e) {
            throw failure(e);
        }
        if (users.accounts != accounts.users() || roles.accounts != accounts.roles() || !accounts.isKnown()) {
            accounts = new StoredAccounts(users.accounts, roles.accounts, true, users.unusable + roles.unusable);
        }
        return accounts;
    }

    /** In mongod's order: holders lose a role before it goes, so a failure half way grants nothing extra. */
    @Override
    public boolean apply(Change change) throws IOException {
        try {
            admin.get()
                    .getCollection("system.version")
                    .updateOne(
                            Filters.eq("_id", "authSchema"),
                            Updates.setOnInsert("currentVersion", SCRAM_SCHEMA_VERSION),
                            new UpdateOptions().upsert(true));
            return change.users().stream().allMatch(users::put)
                    && change.roles().stream().allMatch(roles::put)
                    && users.drop(change.droppedUsers())
                    && roles.drop(change.droppedRoles());
        } catch (MongoWriteException e) {
            if (e.getError().getCategory() == ErrorCategory.DUPLICATE_KEY) {
                return false;
            }
            throw failure(e);
        } catch (MongoException e) {
            throw failure(e);
        }
    }

    @Override
    public void close() {}

    /** The driver's own messages list members' addresses, and this one may reach a client. */
    public static IOException failure(MongoException cause) {
        return new IOException(
                cause instanceof MongoServerException refusal
                        ? "the backend answered with error " + refusal.getCode()
                        : cause instanceof MongoSecurityException
                                ? "the backend refused mongogate's login"
                                : "the backend's primary is out of reach",
                cause);
    }

    private static final class Table<T> {
        private final Supplier<MongoCollection<RawBsonDocument>> collection;
        private final Function<BsonDocument, T> parse;
        private final Function<T, Name> nameOf;
        private final Function<T, BsonDocument> encode;
        // By content, so that only new documents are parsed.
        private Map<ByteBuffer, Optional<T>> parsed = Map.of();
        private Map<Name, RawBsonDocument> documents = Map.of();
        private Map<Name, T> accounts = Map.of();
        private int unusable;

        Table(
                Supplier<MongoDatabase> admin,
                String name,
                Function<BsonDocument, T> parse,
                Function<T, Name> nameOf,
                Function<T, BsonDocument> encode) {
            this.collection = () -> admin.get().getCollection(name, RawBsonDocument.class);
            this.parse = parse;
            this.nameOf = nameOf;
            this.encode = encode;
        }

        void read() {
            Map<ByteBuffer, Optional<T>> nowParsed = new HashMap<>();
            Map<Name, RawBsonDocument> nowDocuments = new HashMap<>();
            Map<Name, T> nowAccounts = new HashMap<>();
            for (RawBsonDocument document : collection.get().find().into(new ArrayList<>())) {
                ByteBuffer content = document.getByteBuffer().asNIO();
                Optional<T> known = parsed.get(content);
                Optional<T> account = known != null ? known : understand(document);
                nowParsed.put(content, account);
                account.ifPresent(each -> {
                    nowDocuments.put(nameOf.apply(each), document);
                    nowAccounts.put(nameOf.apply(each), each);
                });
            }
            if (!nowParsed.keySet().equals(parsed.keySet())) {
                parsed = nowParsed;
                documents = nowDocuments;
                accounts = Collections.unmodifiableMap(nowAccounts);
                unusable = nowParsed.size() - nowAccounts.size();
            }
        }

        boolean put(T account) {
            BsonDocument after = encode.apply(account);
            RawBsonDocument before = documents.get(nameOf.apply(account));
            if (before == null) {
                collection.get().withDocumentClass(BsonDocument.class).insertOne(after);
                return true;
            }
            BsonDocument expected = new BsonDocument("_id", before.get("_id"));
            BsonDocument set = new BsonDocument();
            BsonDocument unset = new BsonDocument();
            for (String key : CHANGEABLE) {
                expected.put(
                        key,
                        before.containsKey(key)
                                ? new BsonDocument("$eq", before.get(key))
                                : new BsonDocument("$exists", BsonBoolean.FALSE));
                if (after.containsKey(key)) {
                    set.put(key, after.get(key));
                } else if (before.containsKey(key)) {
                    unset.put(key, BsonBoolean.TRUE);
                }
            }
            BsonDocument update = new BsonDocument("$set", set);
            return collection
                            .get()
                            .updateOne(expected, unset.isEmpty() ? update : update.append("$unset", unset))
                            .getMatchedCount()
                    == 1;
        }

        boolean drop(List<Name> names) {
            List<BsonValue> ids = names.stream()
                    .map(name -> requireNonNull(documents.get(name)).get("_id"))
                    .toList();
            return ids.isEmpty()
                    || collection.get().deleteMany(Filters.in("_id", ids)).getDeletedCount() > 0;
        }

        private Optional<T> understand(RawBsonDocument document) {
            try {
                return Optional.of(parse.apply(document.decode(new BsonDocumentCodec())));
            } catch (CommandError e) {
                LOG.warn(
                        "Ignoring {} in {}: {}",
                        Words.quote(String.valueOf(document.get("_id"))),
                        collection.get().getNamespace(),
                        Words.quote(e.getMessage()));
                return Optional.empty();
            }
        }
    }
}
