package dev.mongogate.benchmarks;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;

/** A quiet user's longest find while another sends queries of five seconds on more connections than the pool has. */
record BusyNeighbour(Path folder, int port) {
    private static final int BUSY_CONNECTIONS = 12;
    private static final String POLICY = """
            users: [{user: bench, db: shop, password: pw, roles: [read]}, {user: busy, db: shop, roles: [read]}]
            trust: [{network: 127.0.0.1/32, user: busy, db: shop}]
            """;
    private static final String SLOW = "{find: 'small', filter: {$where: 'sleep(5000) || true'}, $db: 'shop'%s}";

    /** The server must be a replica set's primary. */
    void measure() throws IOException, InterruptedException {
        Path policy = Files.writeString(folder.resolve("busy.yaml"), POLICY);
        Comparison.print(
                "%nA quiet user's longest find, in ms%n%n| the other sends | no pool | a pool of 8 | ratio |%n|---|--:|--:|--:|%n");
        try (Target plain = Target.gate(folder, port, policy, "all");
                Target pooled = Target.gate(folder, port, policy, "all", "--backend-pool", "8")) {
            for (boolean transactions : List.of(false, true)) {
                double without = longestMillis(plain, transactions);
                double with = longestMillis(pooled, transactions);
                Comparison.print(
                        "| %s | %.1f | %.1f | %.2fx |%n",
                        transactions ? "transactions" : "queries", without, with, with / without);
            }
        }
    }

    private static double longestMillis(Target gate, boolean transactions) throws IOException {
        List<BlockingClient> busy = new ArrayList<>();
        try (PacedClient quiet = new PacedClient(gate)) {
            quiet.run(500, 2);
            List<String> slow = new ArrayList<>();
            while (busy.size() < BUSY_CONNECTIONS) {
                String fields = transactions
                        ? ", txnNumber: NumberLong(1), autocommit: false, lsid: {id: UUID('" + UUID.randomUUID() + "')}"
                        : "";
                busy.add(new BlockingClient(gate.port()));
                busy.get(busy.size() - 1)
                        .ask("{find: 'small', $db: 'shop'" + fields
                                + (transactions ? ", startTransaction: true}" : "}"));
                slow.add(SLOW.formatted(fields));
            }
            for (int i = 0; i < busy.size(); i++) {
                busy.get(i).send(slow.get(i));
            }
            return quiet.run(100, 6).getMaxValue() / 1e6;
        } finally {
            for (BlockingClient each : busy) {
                each.close();
            }
        }
    }
}
