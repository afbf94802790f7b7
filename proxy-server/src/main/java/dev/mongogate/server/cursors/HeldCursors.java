package dev.mongogate.server.cursors;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.bson.Field;
import dev.mongogate.core.command.Command;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt64;
import org.bson.BsonNumber;
import org.bson.BsonString;
import org.bson.RawBsonDocument;
import org.jspecify.annotations.Nullable;

/** Cursors over results that the gate has made itself. One that is left alone ends, as on mongod, after ten minutes. */
public final class HeldCursors {
    private static final int FIRST_BATCH = 101;
    private static final int MAX_BATCH_BYTES = 8 << 20;
    private static final SecureRandom IDS = new SecureRandom();

    private final Cache<Long, Held> open = Caffeine.newBuilder()
            .maximumWeight(64 << 20)
            .weigher((Long id, Held held) -> Math.min(held.bytes, 16 << 20))
            .expireAfterAccess(Duration.ofMinutes(10))
            .executor(Runnable::run)
            .build();

    private record Held(Facts.OpenCursor facts, Deque<RawBsonDocument> rest, int bytes) {}

    /** The first reply, for a command whose batch size and {@code singleBatch} are in {@code options}. */
    public BsonDocument open(Facts.OpenCursor facts, List<BsonDocument> documents, BsonDocument options) {
        Deque<RawBsonDocument> rest = new ArrayDeque<>();
        documents.forEach(document -> rest.add(new RawBsonDocument(BsonView.encode(document))));
        BsonDocument sized = options.get("cursor") instanceof BsonDocument cursor ? cursor : options;
        BsonArray batch =
                take(rest, sized.get("batchSize") instanceof BsonNumber size ? size.longValue() : FIRST_BATCH);
        long id = rest.isEmpty() || Documents.flag(options, "singleBatch", false) ? 0 : IDS.nextLong(1, Long.MAX_VALUE);
        if (id != 0) {
            open.put(
                    id,
                    new Held(
                            facts,
                            rest,
                            1024 + rest.stream().mapToInt(HeldCursors::size).sum()));
        }
        return reply("firstBatch", batch, id, facts);
    }

    public Facts.@Nullable OpenCursor facts(long id) {
        Held held = open.getIfPresent(id);
        return held == null ? null : held.facts;
    }

    public boolean holds(Field id) {
        return id.type() == Field.INT64 && facts(id.longValue()) != null;
    }

    public BsonDocument more(Command getMore) {
        long id = getMore.first().longValue();
        Held held = open.getIfPresent(id);
        if (held == null) {
            throw ErrorCode.CURSOR_NOT_FOUND.error("cursor id " + id + " not found");
        }
        Field size = getMore.given("batchSize");
        synchronized (held.rest) {
            BsonArray batch =
                    take(held.rest, size == null || size.longValue() <= 0 ? Long.MAX_VALUE : size.longValue());
            if (held.rest.isEmpty()) {
                remove(id);
            }
            return reply("nextBatch", batch, held.rest.isEmpty() ? 0 : id, held.facts);
        }
    }

    public void removeAllOf(Set<UUID> owners) {
        open.asMap().values().removeIf(held -> !Collections.disjoint(held.facts.owners(), owners));
    }

    public void remove(long id) {
        open.invalidate(id);
    }

    private static BsonArray take(Deque<RawBsonDocument> rest, long count) {
        BsonArray batch = new BsonArray();
        for (long bytes = 0; !rest.isEmpty() && batch.size() < count; batch.add(rest.remove())) {
            bytes += size(rest.element());
            if (bytes > MAX_BATCH_BYTES && !batch.isEmpty()) {
                break;
            }
        }
        return batch;
    }

    private static int size(RawBsonDocument document) {
        return document.getByteBuffer().remaining();
    }

    private static BsonDocument reply(String name, BsonArray batch, long id, Facts.OpenCursor facts) {
        return new BsonDocument(
                "cursor",
                new BsonDocument(name, batch)
                        .append("id", new BsonInt64(id))
                        .append("ns", new BsonString(facts.namespace())));
    }
}
