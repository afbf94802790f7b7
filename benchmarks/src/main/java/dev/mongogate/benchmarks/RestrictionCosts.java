package dev.mongogate.benchmarks;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.bson.BsonView;
import io.netty.buffer.ByteBuf;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.HdrHistogram.Histogram;
import org.bson.BsonDocument;

/** What row filters, hidden fields and denials cost, before the open mongod at a port. Each peer is a gate too. */
record RestrictionCosts(Path folder, Path unrestricted, int port) {
    private static final int CONNECTIONS = 32;
    private static final int UPDATE_BYTES = 10 << 20;
    private static final String ROWS = "rows: {tenant: {$user: customData.tenant}}";

    /** The peer's user has no restriction, and writes the same filter by hand. */
    void finds() throws IOException, InterruptedException {
        for (boolean hides : List.of(false, true)) {
            Workload byHand = Workload.byId(", tenant: 'acme'", hides ? "projection: {card: 0}, " : "");
            try (Target plain = Target.gate(folder, port, unrestricted, "denied");
                    Target filtered = gate(Policies.restricted(ROWS + (hides ? ", hide: [card]" : "")))) {
                Comparison.throughput(
                        "find by _id on a real mongod; the last is by rows" + (hides ? " and hide" : ""),
                        List.of(Target.direct(port), plain, filtered),
                        1,
                        List.of(byHand, byHand, Workload.byId("", "")),
                        CONNECTIONS);
            }
        }
    }

    /** Each tenant has one order. The peer writes the same filter by hand. */
    void tenants() throws IOException, InterruptedException {
        int few = 1000;
        int many = 100_000;
        try (BlockingClient server = new BlockingClient(port)) {
            server.ask("{createIndexes: 'tenants', indexes: [{key: {tenant: 1, status: 1}, name: 't'}], $db: 'shop'}");
            server.ask(IntStream.range(0, many)
                    .mapToObj(i -> "{tenant: 't" + i + "', status: 'open'}")
                    .collect(Collectors.joining(",", "{insert: 'tenants', documents: [", "], $db: 'shop'}")));
        }
        String policy = Policies.restricted("rows: {tenant: {$context: tenant}}");
        String byContext = "filter: {status: 'open'}, comment: {mongogate: {tenant: 'TENANT'}}";
        String byHand = "filter: {tenant: 'TENANT', status: 'open'}";
        try (Target plain = Target.gate(folder, port, unrestricted, "denied");
                Target ofFew = gate(policy);
                Target ofMany = gate(policy)) {
            Comparison.throughput(
                    "Finds over 1,000 tenants by hand and by their context, and over 100,000 by their context",
                    List.of(plain, ofFew, ofMany),
                    1,
                    List.of(
                            Workload.ofTenants(few, byHand),
                            Workload.ofTenants(few, byContext),
                            Workload.ofTenants(many, byContext)),
                    CONNECTIONS);
            Comparison.print(
                    "%nLive heap after 100,000 tenants: %.2fx that after 1,000%n",
                    1.0 * ofMany.liveHeapBytes() / ofFew.liveHeapBytes());
        }
    }

    void largeUpdates() throws IOException, InterruptedException {
        for (int statements : List.of(1, 10_000)) {
            try (Target plain = Target.gate(folder, port, unrestricted, "denied", "--threads", "1");
                    Target filtered = Target.gate(
                            folder,
                            port,
                            file(Policies.restricted(ROWS + ", hide: [card]")),
                            "denied",
                            "--threads",
                            "1")) {
                largeUpdates(List.of(plain, filtered), statements);
            }
        }
    }

    void listings() throws IOException, InterruptedException {
        try (Target few = gate(Policies.denying(200));
                Target many = gate(Policies.denying(2000))) {
            Comparison.throughput(
                    "listDatabases for a user with 200 roles, and with 2,000",
                    List.of(few, many),
                    0,
                    new Workload(Workload.frame("{listDatabases: 1, nameOnly: true, $db: 'admin'}"), -1),
                    1);
        }
    }

    /** One client sends updates without a pause, while another sends small finds at a fixed rate. */
    private static void largeUpdates(List<Target> gates, int statements) throws IOException {
        ByteBuffer update = update(statements);
        List<Rounds> millis = Stream.generate(Rounds::new).limit(2).toList();
        List<Rounds> neighbours = Stream.generate(Rounds::new).limit(2).toList();
        for (int round = -2; round < Comparison.ROUNDS; round++) {
            for (int i = 0; i < 2; i++) {
                try (BlockingClient writer = new BlockingClient(gates.get(i).port());
                        PacedClient neighbour = new PacedClient(gates.get(i))) {
                    writer.logIn();
                    CompletableFuture<Histogram> finds =
                            CompletableFuture.supplyAsync(() -> neighbour.run(500, 2 * Comparison.SECONDS));
                    long start = System.nanoTime();
                    int sent = 0;
                    for (; !finds.isDone(); sent++) {
                        writer.exchange(update.duplicate());
                    }
                    if (round >= 0) {
                        millis.get(i).add((System.nanoTime() - start) / 1e6 / sent);
                        neighbours.get(i).add(finds.join().getValueAtPercentile(99) / 1e6);
                    }
                }
            }
        }
        long plain = gates.get(0).peakResidentBytes();
        long restricted = gates.get(1).peakResidentBytes();
        Comparison.print(
                "%nAn update of 10 MB in %,d statements%n%n| | unrestricted | restricted | ratio |%n|---|--:|--:|--:|%n",
                statements);
        Comparison.print(
                "| ms | %.1f | %.1f | %s |%n",
                millis.get(0).median(), millis.get(1).median(), millis.get(1).over(millis.get(0)));
        Comparison.print(
                "| peak resident MB | %d | %d | %.2fx |%n", plain >> 20, restricted >> 20, 1.0 * restricted / plain);
        Comparison.print(
                "| another client's p99, ms | %.1f | %.1f | %s |%n",
                neighbours.get(0).median(),
                neighbours.get(1).median(),
                neighbours.get(1).over(neighbours.get(0)));
    }

    /** Its values are arrays of small documents, which cost most to decode. Only the last statement matches a document. */
    private static ByteBuffer update(int statements) {
        String points = String.join(",", Collections.nCopies(UPDATE_BYTES / statements / 19, "{a: 1}"));
        byte[] large = BsonView.encode(BsonDocument.parse("{q: {_id: 2}, u: {$set: {points: [" + points + "]}}}"));
        ByteBuf frame = Workload.frame("{update: 'small', $db: 'shop'}");
        int start = frame.writeByte(1).writerIndex();
        frame.writeIntLE(0).writeBytes("updates\0".getBytes(UTF_8));
        IntStream.range(0, statements).forEach(i -> frame.writeBytes(large));
        frame.writeBytes(BsonView.encode(BsonDocument.parse("{q: {_id: 1}, u: {$inc: {n: 1}}}")));
        return frame.setIntLE(start, frame.writerIndex() - start)
                .setIntLE(0, frame.writerIndex())
                .nioBuffer();
    }

    private Target gate(String policy) throws IOException, InterruptedException {
        return Target.gate(folder, port, file(policy), "denied");
    }

    private Path file(String policy) throws IOException {
        return Files.writeString(Files.createTempFile(folder, "policy", ".yaml"), policy);
    }
}
