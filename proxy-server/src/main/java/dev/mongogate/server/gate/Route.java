package dev.mongogate.server.gate;

import com.mongodb.ReadPreference;
import com.mongodb.ServerAddress;
import com.mongodb.Tag;
import com.mongodb.TagSet;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Row;
import dev.mongogate.core.model.Action;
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
record Route(
        @Nullable ServerAddress member,
        @Nullable ReadPreference preference,
        @Nullable UUID session) {
    static final Route PRIMARY = new Route(null, null, null);

    static Route to(ServerAddress member) {
        return new Route(member, null, null);
    }

    static Route of(Exchange exchange) {
        Topology topology = exchange.gate().backend().topology();
        Command command = exchange.command();
        if (topology.isSharded()) {
            return new Route(null, null, command.session());
        }
        if (!topology.followsPrimary() || !exchange.row().isRead() || command.has("autocommit")) {
            return PRIMARY;
        }
        ReadPreference preference = preference(exchange.request());
        boolean writes = preference != null
                && exchange.record().needed.stream()
                        .anyMatch(need -> need.action() == Action.INSERT
                                || need.action() == Action.UPDATE
                                || need.action() == Action.REMOVE);
        return preference == null || writes ? PRIMARY : new Route(null, preference, null);
    }

    /** The label that makes a driver try again when the command could not be delivered. */
    static @Nullable String retryLabel(Command command, Row row) {
        if (!command.has("txnNumber")) {
            return null;
        }
        boolean ends = row.name().equals("commitTransaction") || row.name().equals("abortTransaction");
        return command.has("autocommit") && !ends ? "TransientTransactionError" : "RetryableWriteError";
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
