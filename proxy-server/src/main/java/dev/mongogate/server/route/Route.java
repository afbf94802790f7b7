package dev.mongogate.server.route;

import com.mongodb.ReadPreference;
import com.mongodb.ServerAddress;
import com.mongodb.Tag;
import com.mongodb.TagSet;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.wire.Request;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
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
            JudgedCommand judged,
            Request request,
            Topology topology,
            @Nullable ServerAddress cursorMember,
            @Nullable ServerAddress lastMember) {
        Route primary = topology.isSharded() ? primaryFor(judged.command()) : PRIMARY;
        return switch (judged.spec().routing()) {
            case PRIMARY -> primary;
            case CURSOR -> cursorMember == null ? primary : to(cursorMember);
            case LAST_WRITE -> lastMember == null ? PRIMARY : to(lastMember);
            case BY_PREFERENCE -> {
                ReadPreference preference = topology.followsPrimary()
                                && !judged.command().transaction().isInTransaction()
                        ? preference(request)
                        : null;
                yield preference == null || judged.writes() ? primary : new Route(null, preference, null);
            }
        };
    }

    /** Whether the member must be the primary, so that what the monitors say of it is not enough. */
    public boolean needsPrimary(Topology topology, @Nullable ServerAddress pinned) {
        return topology.followsPrimary() && !isFixed(pinned) && preference == null;
    }

    /** Whether no other member would do. */
    public boolean isFixed(@Nullable ServerAddress pinned) {
        return member != null || pinned != null;
    }

    /**
     * Null if no member suits now.
     *
     * @param pinned the member that the client's port stands for, if any
     * @param client keeps a client without a session on one of several members
     */
    public @Nullable ServerAddress choose(Topology topology, @Nullable ServerAddress pinned, int client) {
        if (isFixed(pinned)) {
            return member != null ? member : pinned;
        }
        List<ServerAddress> suitable = preference == null ? topology.writable() : topology.readable(preference);
        if (suitable.size() < 2) {
            return suitable.isEmpty() ? null : suitable.get(0);
        }
        // Rendezvous hashing: the choice holds, on every proxy, for as long as that member is up.
        long key = session == null ? client : session.hashCode();
        return Collections.max(
                suitable,
                Comparator.comparingLong(each -> new SplittableRandom(key << 32 ^ each.hashCode()).nextLong()));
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
