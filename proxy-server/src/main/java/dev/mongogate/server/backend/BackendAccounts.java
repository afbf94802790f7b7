package dev.mongogate.server.backend;

import com.mongodb.MongoCommandException;
import com.mongodb.MongoException;
import com.mongodb.MongoNodeIsRecoveringException;
import com.mongodb.MongoNotPrimaryException;
import com.mongodb.client.model.Filters;
import com.mongodb.connection.ServerDescription;
import dev.mongogate.core.accounts.AccountDocuments;
import dev.mongogate.core.accounts.Change;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.server.transport.BackendUri;
import dev.mongogate.server.wire.Workers;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** A backend's accounts, for a command that runs once. Every method blocks. */
public final class BackendAccounts implements AutoCloseable {
    private final Backend backend;
    private final BackendStore store;
    private final String absentRole = "mongogate-" + UUID.randomUUID();

    private BackendAccounts(Backend backend) {
        this.backend = backend;
        this.store = new BackendStore(backend::driver);
    }

    public static BackendAccounts connect(BackendUri uri) throws IOException, InterruptedException {
        Backend backend = new Backend(uri, Runnable::run, Workers.inline());
        backend.awaitDiscovery();
        String problem = backend.topology().problem();
        if (problem != null) {
            backend.close();
            throw new IOException(uri + ": " + problem);
        }
        return new BackendAccounts(backend);
    }

    public BackendUri uri() {
        return backend.uri();
    }

    /** That of its oldest member. */
    public Release release() throws IOException {
        ServerDescription oldest = backend.topology().presented(null);
        if (oldest == null) {
            throw new IOException(uri() + ": " + backend.topology().outage().getMessage());
        }
        return Release.ofWireVersion(oldest.getMaxWireVersion());
    }

    public StoredAccounts stored() throws IOException {
        try {
            return store.load();
        } catch (IOException e) {
            throw explained(e);
        }
    }

    /** Those that it lists, or else the bundled ones of its version. */
    public BuiltinRoles builtInRoles() throws IOException {
        try {
            BsonDocument question = BsonDocument.parse(MemberReport.ROLES);
            return BuiltinRoles.reported(
                    run(Namespaces.ADMIN, question), run(MemberReport.ORDINARY_DATABASE, question));
        } catch (MongoException | CommandError e) {
            return BuiltinRoles.of(release());
        }
    }

    public ViewCatalog views(String db) throws IOException {
        try {
            return ViewCatalog.ofListing(
                    db,
                    backend.driver()
                            .getDatabase(db)
                            .listCollections(BsonDocument.class)
                            .filter(Filters.in("type", "view", "timeseries"))
                            .into(new ArrayList<>()));
        } catch (MongoException e) {
            throw new IOException(uri() + ": cannot list the views of " + db + ": " + e.getMessage(), e);
        }
    }

    /** Whether the backend has a document with this account's id, be it understood or not. */
    public boolean has(AccountDocuments kind, Name name) throws IOException {
        try {
            return backend.driver()
                            .getDatabase(Namespaces.ADMIN)
                            .getCollection(kind.collection())
                            .find(Filters.eq("_id", name.documentId()))
                            .first()
                    != null;
        } catch (MongoException e) {
            throw explained(BackendStore.failure(e));
        }
    }

    /**
     * Whether the server's own parser takes these privileges. It is asked to revoke them from a role that does not exist,
     * which changes nothing.
     */
    public boolean understands(List<Privilege> privileges) throws IOException {
        try {
            run(
                    Namespaces.ADMIN,
                    new BsonDocument("revokePrivilegesFromRole", new BsonString(absentRole))
                            .append("privileges", Privilege.toBsonArray(privileges)));
            return true;
        } catch (MongoCommandException e) {
            if (e.getCode() == ErrorCode.UNAUTHORIZED.number()
                    || e.getCode() == ErrorCode.COMMAND_NOT_FOUND.number()
                    || e instanceof MongoNotPrimaryException
                    || e instanceof MongoNodeIsRecoveringException) {
                throw explained(BackendStore.failure(e));
            }
            return e.getCode() == ErrorCode.ROLE_NOT_FOUND.number();
        } catch (MongoException e) {
            throw explained(BackendStore.failure(e));
        }
    }

    /** False if an account is no longer as it was last read. */
    public boolean apply(Change change) throws IOException {
        try {
            return store.apply(change);
        } catch (IOException e) {
            throw explained(e);
        }
    }

    @Override
    public void close() {
        backend.close();
    }

    private BsonDocument run(String db, BsonDocument command) {
        return backend.driver().getDatabase(db).runCommand(command, BsonDocument.class);
    }

    private IOException explained(IOException failure) {
        boolean refused = failure.getCause() instanceof MongoException cause
                && cause.getCode() == ErrorCode.UNAUTHORIZED.number();
        String reason = !refused
                ? failure.getMessage()
                : uri().hasLogin()
                        ? "the URI's user may not read or write the account collections; use one with the roles backup and restore, or root"
                        : "the backend demands a login; put an administrator's in the URI";
        return new IOException(uri() + ": " + reason, failure);
    }
}
