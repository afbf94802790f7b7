package dev.mongogate.server.embedded;

import de.bwaldvogel.mongo.MongoCollection;
import de.bwaldvogel.mongo.bson.Document;
import de.bwaldvogel.mongo.wire.bson.BsonEncoder;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.model.Documents;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.embedded.EmbeddedChannel;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.bson.BsonArray;
import org.bson.BsonBinarySubType;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonType;
import org.bson.BsonValue;

/** A few documents in the embedded engine, for running commands on them. One thread uses it. */
final class ScratchCollection {
    private static final String NAME = "scratch";
    private static final String OPAQUE = "\1opaque ";
    /** What bears on a result and the engine understands. */
    private static final Set<String> ARGUMENTS = Set.of(
            "filter",
            "query",
            "key",
            "projection",
            "fields",
            "sort",
            "skip",
            "limit",
            "pipeline",
            "documents",
            "updates",
            "deletes",
            "ordered",
            "update",
            "upsert",
            "remove",
            "new",
            "arrayFilters");

    private final EmbeddedEngine engine = new EmbeddedEngine();
    private final MongoCollection<?> collection = engine.resolveDatabase(NAME).createCollectionOrThrowIfExists(NAME);
    private final Channel nobody = new EmbeddedChannel();
    /** Values of types that the engine would reject or change. Each goes through it as a string with its number. */
    private final List<BsonValue> opaque = new ArrayList<>();

    private final Map<BsonValue, Integer> numbers = new HashMap<>();

    ScratchCollection(List<BsonDocument> documents) {
        documents.forEach(document -> collection.addDocument(toEngine(document)));
    }

    static List<Boolean> matches(List<BsonDocument> documents, BsonDocument filter) {
        ScratchCollection scratch = new ScratchCollection(List.of());
        Document query = scratch.toEngine(filter);
        EmbeddedEngine.spellOutPatterns(query);
        return documents.stream()
                .map(document -> EmbeddedDatabase.matches(scratch.toEngine(document), query))
                .toList();
    }

    /** What of a command bears on its result. */
    static BsonDocument arguments(BsonDocument command) {
        BsonDocument kept = new BsonDocument();
        command.forEach((key, value) -> {
            if (ARGUMENTS.contains(key) && !value.isNull()) {
                kept.put(key, value);
            }
        });
        return kept;
    }

    /** Runs a command on this collection, whichever it names. A cursor comes whole, in its first batch. */
    BsonDocument run(BsonDocument command) {
        String name = command.getFirstKey();
        BsonDocument kept = new BsonDocument(name, new BsonString(NAME));
        arguments(command).forEach(kept::putIfAbsent);
        Document arguments = toEngine(kept);
        if (name.equals("aggregate")) {
            arguments.put("cursor", new Document());
        }
        return fromEngine(engine.run(nobody, NAME, name, arguments));
    }

    List<BsonDocument> documents() {
        List<BsonDocument> all = new ArrayList<>();
        collection.queryAll().forEach(document -> all.add(fromEngine(document)));
        return all;
    }

    private Document toEngine(BsonDocument document) {
        return EmbeddedDatabase.convert(map(document, this::disguise).asDocument());
    }

    private BsonDocument fromEngine(Document document) {
        ByteBuf encoded = Unpooled.buffer();
        try {
            BsonEncoder.encodeDocument(document, encoded);
            return map(BsonView.of(ByteBufUtil.getBytes(encoded)).toDocument(), this::reveal)
                    .asDocument();
        } finally {
            encoded.release();
        }
    }

    private BsonValue disguise(BsonValue value) {
        boolean foreign = value.isBinary()
                ? value.asBinary().getType() != BsonBinarySubType.UUID_STANDARD.getValue()
                        || value.asBinary().getData().length != 16
                : value.isJavaScript()
                        || value.isJavaScriptWithScope()
                        || value.isSymbol()
                        || value.isDBPointer()
                        || value.getBsonType() == BsonType.UNDEFINED
                        || (value.isString() && value.asString().getValue().startsWith(OPAQUE));
        if (foreign && numbers.putIfAbsent(value, opaque.size()) == null) {
            opaque.add(value);
        }
        return foreign ? new BsonString(OPAQUE + numbers.get(value)) : value;
    }

    private BsonValue reveal(BsonValue value) {
        if (value instanceof BsonString text
                && text.getValue().startsWith(OPAQUE)
                && text.getValue().substring(OPAQUE.length()).matches("\\d{1,9}")) {
            int number = Integer.parseInt(text.getValue().substring(OPAQUE.length()));
            return number < opaque.size() ? opaque.get(number) : value;
        }
        return value;
    }

    private static BsonValue map(BsonValue value, UnaryOperator<BsonValue> leaf) {
        if (value instanceof BsonDocument document) {
            BsonDocument mapped = new BsonDocument();
            document.forEach((key, each) -> mapped.put(key, map(each, leaf)));
            return mapped;
        }
        return value instanceof BsonArray array ? Documents.array(array, each -> map(each, leaf)) : leaf.apply(value);
    }
}
