package dev.mongogate.server.backend;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.PrivilegeIndex;
import dev.mongogate.server.transport.CommandRunner;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonArray;
import org.bson.BsonDocument;

/** What the gate is to its backend. */
public enum OwnLogin {
    /** The backend is open. */
    NONE,
    /** An ordinary account, which the backend takes every client for. */
    SHARED,
    /** An account that may do all that an open backend lets anyone do, such as naming each session's user. */
    UNLIMITED;

    /** Asks a connection that has logged in. */
    static CompletableFuture<OwnLogin> of(CommandRunner connection) {
        return connection
                .ask(Namespaces.ADMIN, BsonDocument.parse("{connectionStatus: 1, showPrivileges: true}"))
                .thenApply(status -> isUnlimited(status) ? UNLIMITED : SHARED);
    }

    private static boolean isUnlimited(BsonDocument status) {
        try {
            PrivilegeIndex held = new PrivilegeIndex(status
                    .getDocument("authInfo", new BsonDocument())
                    .getArray("authenticatedUserPrivileges", new BsonArray())
                    .stream()
                    .map(Privilege::fromStored)
                    .toList());
            return held.holds(Action.IMPERSONATE, Resource.CLUSTER)
                    && held.holds(Action.INTERNAL, Resource.CLUSTER)
                    && held.holds(Action.FIND, Resource.ANY);
        } catch (CommandError notUnderstood) {
            return false;
        }
    }
}
