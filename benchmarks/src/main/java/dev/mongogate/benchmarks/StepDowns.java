package dev.mongogate.benchmarks;

import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.bson.Document;

/** The longest gap in each client's writes at a step-down. All write through the same ones, by the Java driver. */
final class StepDowns {
    private static final long ROUND_MILLIS = 6000;

    private StepDowns() {}

    static void awaitPrimary(String uri, int members) {
        try (MongoClient client = MongoClients.create(uri + "&w=" + members)) {
            client.getDatabase("shop").getCollection("writes").insertOne(new Document());
        }
    }

    /** The URIs by name. The first is the peer's, and goes straight to the set. */
    static void measure(Map<String, String> uris) throws InterruptedException {
        Map<String, MongoClient> clients = new LinkedHashMap<>();
        uris.forEach((name, uri) -> clients.put(name, MongoClients.create(uri)));
        Map<String, Rounds> gaps = new LinkedHashMap<>();
        try (MongoClient operator = MongoClients.create(uris.values().iterator().next())) {
            for (int round = -2; round < Comparison.ROUNDS; round++) {
                long end = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(ROUND_MILLIS);
                Map<String, CompletableFuture<Long>> longest = new LinkedHashMap<>();
                clients.forEach((name, client) -> longest.put(
                        name,
                        CompletableFuture.supplyAsync(
                                () -> longestGap(client, end), work -> new Thread(work).start())));
                Thread.sleep(ROUND_MILLIS / 4);
                operator.getDatabase("admin")
                        .runCommand(Document.parse("{replSetStepDown: 3, secondaryCatchUpPeriodSecs: 2}"));
                for (Map.Entry<String, CompletableFuture<Long>> gap : longest.entrySet()) {
                    double millis = gap.getValue()
                                    .exceptionally(failure -> {
                                        throw new IllegalStateException("a write failed: " + gap.getKey(), failure);
                                    })
                                    .join()
                            / 1e6;
                    if (round >= 0) {
                        gaps.computeIfAbsent(gap.getKey(), name -> new Rounds()).add(millis);
                    }
                }
            }
        } finally {
            clients.values().forEach(MongoClient::close);
        }
        Comparison.print("%nA step-down%n%n| | longest gap, ms | of the peer's |%n|---|--:|--:|%n");
        Rounds peer = gaps.values().iterator().next();
        gaps.forEach((name, own) -> Comparison.print("| %s | %.0f | %s |%n", name, own.median(), own.over(peer)));
    }

    /** A write that fails after the driver's retry fails the run. */
    private static long longestGap(MongoClient client, long end) {
        long longest = 0;
        for (long last = System.nanoTime(); last - end < 0; ) {
            client.getDatabase("shop").getCollection("writes").insertOne(new Document());
            long now = System.nanoTime();
            longest = Math.max(longest, now - last);
            last = now;
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(5));
        }
        return longest;
    }
}
