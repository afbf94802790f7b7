package dev.mongogate.server.route;

import com.mongodb.ReadPreference;
import com.mongodb.ServerAddress;
import com.mongodb.Tag;
import com.mongodb.TagSet;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Routing;
import dev.mongogate.core.command.Transactions;
import dev.mongogate.core.decision.Cleared;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.wire.Request;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import org.bson.BSONException;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.jspecify.annotations.Nullable;

/**
 * Which member a command goes to: a fixed one, one that suits a read preference, or else the primary.
 *
 * @param session keeps a session on one mongos when there are several
 */
public record Route(
        @Nullable ServerAddress member,
        @Nullable ReadPreference preference,
        @Nullable UUID session) {
    public static final Route PRIMARY = new Route(null, null, null);

    static final ActionSet WRITES = ActionSet.of(Action.INSERT, Action.UPDATE, Action.REMOVE);

    public static Route to(ServerAddress member) {
        return new Route(member, null, null);
    }

    /** For a command that the gate runs in a client's place. */
    public static Route primaryFor(Command command) {
        return new Route(null, null, command.session());
    }

    /** For a read of the gate's own, which should not fail for want of a primary. */
    public static Route nearPrimaryFor(Command command) {
        return new Route(null, ReadPreference.primaryPreferred(), command.session());
    }

    /**
     * Where a client's command goes.
     *
     * @param cursorMember that of the cursor which it continues, if any
     * @param lastMember where the connection's last command went, if anywhere
     */
    public static Route of(
            Cleared cleared,
            Request request,
            Topology topology,
            @Nullable ServerAddress cursorMember,
            @Nullable ServerAddress lastMember) {
        Route primary = topology.isSharded() ? primaryFor(cleared.command()) : PRIMARY;
        return switch (cleared.row().routing()) {
            case PRIMARY -> primary;
            case CURSOR -> cursorMember == null ? primary : to(cursorMember);
            case LAST_WRITE -> lastMember == null ? PRIMARY : to(lastMember);
            case BY_PREFERENCE -> {
                ReadPreference preference =
                        topology.followsPrimary() && !cleared.command().has("autocommit") ? preference(request) : null;
                yield preference == null || cleared.needsAny(WRITES) ? primary : new Route(null, preference, null);
            }
        };
    }

    /** The label that makes a driver try again when the command could not be delivered. */
    public static @Nullable String retryLabel(Command command, CommandTable table) {
        if (!command.has("txnNumber")) {
            return null;
        }
        return command.has("autocommit") && table.rowFor(command.name()).transactions() != Transactions.ENDS
                ? "TransientTransactionError"
                : "RetryableWriteError";
    }

    /** Whether a driver that loses its connection during this command sends it, or the transaction that it begins, again. */
    public static boolean isRetriedByDrivers(Cleared cleared) {
        Command command = cleared.command();
        if (command.has("autocommit")) {
            return command.has("startTransaction");
        }
        return command.has("txnNumber")
                || (command.has("lsid")
                        && cleared.row().routing() == Routing.BY_PREFERENCE
                        && !cleared.needsAny(WRITES));
    }

    private static @Nullable ReadPreference preference(Request request) {
        Field field = request.readPreference();
        if (field == null) {
            return request.isSecondaryOk() ? ReadPreference.secondaryPreferred() : null;
        }
        BsonDocument given = field.document().toDocument();
        String mode = Documents.string(given, "mode");
        if (mode.equals("primary")) {
            return null;
        }
        try {
            List<TagSet> tags = given.getArray("tags", new BsonArray()).stream()
                    .map(set -> new TagSet(set.asDocument().entrySet().stream()
                            .map(tag -> new Tag(
                                    tag.getKey(), tag.getValue().asString().getValue()))
                            .toList()))
                    .toList();
            long staleness =
                    given.getNumber("maxStalenessSeconds", new BsonInt32(0)).longValue();
            return staleness > 0
                    ? ReadPreference.valueOf(mode, tags, staleness, TimeUnit.SECONDS)
                    : ReadPreference.valueOf(mode, tags);
        } catch (BSONException | IllegalArgumentException e) {
            throw ErrorCode.FAILED_TO_PARSE.error("$readPreference is not valid");
        }
    }
}
