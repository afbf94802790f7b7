package dev.mongogate.benchmarks;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;

/** Light mixed load for an hour, or for {@code SOAK_MINUTES}. It compares the gate's heap and tables at the end with those at a twelfth of it. */
record Soak(Path folder, Path policy, int port) {
    private static final double MINUTES = Double.parseDouble(System.getenv().getOrDefault("SOAK_MINUTES", "60"));

    void measure() throws IOException, InterruptedException {
        int admin = Target.freePort();
        Comparison.print(
                "%nMixed load%n%n| minutes | visits | live heap, KB | cursors | pooled connections | buffered bytes |%n|--:|--:|--:|--:|--:|--:|%n");
        try (Target gate = Target.gate(
                        folder, port, policy, "all", "--backend-pool", "8", "--admin-listen", "127.0.0.1:" + admin);
                BlockingClient direct = new BlockingClient(port)) {
            direct.ask("{setParameter: 1, cursorTimeoutMillis: 5000, $db: 'admin'}");
            direct.ask("{insert: 'small', documents: [{}, {}, {}], $db: 'shop'}");
            long start = System.nanoTime();
            int visits = 0;
            for (double minutes : List.of(MINUTES / 12, MINUTES)) {
                for (; System.nanoTime() - start < minutes * 60e9; visits++) {
                    visit(gate, visits);
                    Thread.sleep(50);
                }
                Comparison.print(
                        "| %.0f | %,d | %,d | %.0f | %.0f | %.0f |%n",
                        minutes,
                        visits,
                        gate.liveHeapBytes() >> 10,
                        Target.metric(admin, "cursors"),
                        Target.metric(admin, "backend_pool_connections"),
                        Target.metric(admin, "buffered_bytes"));
            }
        }
    }

    /** A new connection logs in, reads, writes, commits a transaction, and leaves a cursor to time out. */
    private static void visit(Target gate, int number) throws IOException {
        String session = "lsid: {id: UUID('" + new UUID(0x4000, Long.MIN_VALUE + number % 100)
                + "')}, txnNumber: NumberLong(" + number + ")";
        try (BlockingClient client = new BlockingClient(gate.port())) {
            client.logIn();
            client.ask("{find: 'small', batchSize: 1, $db: 'shop'}");
            client.ask("{aggregate: 'small', pipeline: [{$limit: 1}], cursor: {}, $db: 'shop'}");
            client.ask(
                    "{update: 'small', updates: [{q: {_id: 1}, u: {$inc: {n: 1}}}], startTransaction: true, autocommit: false, "
                            + session + ", $db: 'shop'}");
            client.ask("{commitTransaction: 1, autocommit: false, " + session + ", $db: 'admin'}");
        }
    }
}
