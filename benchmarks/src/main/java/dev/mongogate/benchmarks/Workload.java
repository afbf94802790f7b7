package dev.mongogate.benchmarks;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.server.wire.Frames;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.UnpooledByteBufAllocator;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.bson.BsonBinary;
import org.bson.BsonDocument;

/** Requests as a driver would send them, and how many documents each reply must report. */
record Workload(List<ByteBuf> requests, int documents) {
    static final int LARGE_DOCUMENTS = 1000;
    static final int LARGE_DOCUMENT_BYTES = 4000;

    private static final String SESSION = "lsid: {id: UUID('00000000-0000-4000-8000-000000000001')}, $db: 'shop'";

    Workload(ByteBuf request, int documents) {
        this(List.of(request), documents);
    }

    /** Any one of them. */
    ByteBuf request() {
        return requests.get(
                requests.size() == 1 ? 0 : ThreadLocalRandom.current().nextInt(requests.size()));
    }

    /** A find for each tenant, whose name stands in the place of {@code TENANT}. */
    static Workload ofTenants(int tenants, String options) {
        return new Workload(
                IntStream.range(0, tenants)
                        .mapToObj(i ->
                                frame("{find: 'tenants', " + options.replace("TENANT", "t" + i) + ", " + SESSION + "}"))
                        .toList(),
                1);
    }

    static Workload find(String collection, int documents) {
        return new Workload(
                frame("{find: '" + collection + "', filter: {_id: {$gte: 0}}, batchSize: 100000, " + SESSION + "}"),
                documents);
    }

    static Workload smallFind() {
        return find("small", 1);
    }

    /** With whatever more the client puts in the filter, and in the command. */
    static Workload byId(String condition, String options) {
        return new Workload(frame("{find: 'small', filter: {_id: 1" + condition + "}, " + options + SESSION + "}"), 1);
    }

    static Workload insert(int documentBytes) {
        byte[] document = BsonView.encode(new BsonDocument("pad", new BsonBinary(new byte[documentBytes])));
        ByteBuf frame = frame("{insert: 'sink', ordered: true, " + SESSION + "}");
        frame.writeByte(1).writeIntLE(14 + LARGE_DOCUMENTS * document.length).writeBytes("documents\0".getBytes(UTF_8));
        IntStream.range(0, LARGE_DOCUMENTS).forEach(i -> frame.writeBytes(document));
        return new Workload(frame.setIntLE(0, frame.writerIndex()), LARGE_DOCUMENTS);
    }

    /** Stages in pairs: a {@code $match}, and a {@code $lookup} that has a pipeline of its own. */
    static Workload pipeline(int stages) {
        String pairs = IntStream.range(0, stages / 2)
                .mapToObj(i -> "{$match: {a: 1}}, {$lookup: {from: 'c" + i + "', as: 'j', pipeline: [{$unionWith: 'd"
                        + i + "'}]}}")
                .collect(Collectors.joining(","));
        return new Workload(frame("{aggregate: 'small', cursor: {}, pipeline: [" + pairs + "], " + SESSION + "}"), 0);
    }

    static ByteBuf frame(String json) {
        return Frames.message(UnpooledByteBufAllocator.DEFAULT, 0, BsonView.encode(BsonDocument.parse(json)));
    }
}
