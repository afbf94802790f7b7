package dev.mongogate.benchmarks;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** What an operator waits for: a comparison of two large policies, and the end of a user's connections. */
final class Operating {
    private static final int CONNECTIONS = 32;

    private Operating() {}

    /** Each chain of roles changes at its end, so every user is compared. Both are timed from start to exit. */
    static void diff(Path folder) throws IOException {
        String text = Policies.of(10_000, 2000);
        String before = Files.writeString(folder.resolve("old.yaml"), text).toString();
        String after = Files.writeString(
                        folder.resolve("new.yaml"), text.replace("roles: [readWrite]", "roles: [readWrite, dbAdmin]"))
                .toString();
        Rounds checks = new Rounds();
        Rounds diffs = new Rounds();
        for (int round = 0; round < Comparison.ROUNDS; round++) {
            checks.add(seconds("is valid", "check", before));
            diffs.add(seconds("gains", "diff", before, after));
        }
        Comparison.print(
                "%n10,000 users and 2,000 roles: check %.1f s, diff %.1f s, %s%n",
                checks.median(), diffs.median(), diffs.over(checks));
    }

    /** The user streams large replies over all its connections. The time runs until the last of them has seen its end. */
    static void disconnect(Path folder, int backend) throws IOException, InterruptedException {
        String users =
                "users:\n- {user: bench, db: shop, password: pw, roles: [read], locked: %s}\n- {user: boss, db: admin, roles: [root]}\n"
                        + "trust: [{network: 127.0.0.1, user: boss, db: admin}]";
        Path policy = Files.writeString(folder.resolve("locks.yaml"), users.formatted(false));
        Rounds commands = new Rounds();
        Rounds locks = new Rounds();
        try (Target gate = Target.gate(folder, backend, policy, "all");
                BlockingClient boss = new BlockingClient(gate.port())) {
            for (int round = 0; round < Comparison.ROUNDS; round++) {
                commands.add(millisToTheEnd(
                        gate, () -> boss.ask("{mongogateDisconnect: 1, user: 'bench', db: 'shop', $db: 'admin'}")));
                locks.add(millisToTheEnd(gate, () -> Files.writeString(policy, users.formatted(true))));
                Files.writeString(policy, users.formatted(false));
                Thread.sleep(1500);
            }
        }
        Comparison.print(
                "%nThe last byte to %d busy connections: %.0f ms after disconnect, %.0f ms after a lock is saved%n",
                CONNECTIONS, commands.median(), locks.median());
    }

    private interface Step {
        void take() throws IOException;
    }

    private static double millisToTheEnd(Target gate, Step step) throws IOException, InterruptedException {
        long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(30);
        Workload work = Workload.find("large", Workload.LARGE_DOCUMENTS);
        List<CompletableFuture<Long>> ends = Comparison.connect(gate, CONNECTIONS).stream()
                .map(client -> client.repeat(work, deadline).handle((replies, closed) -> System.nanoTime()))
                .toList();
        Thread.sleep(1000);
        long start = System.nanoTime();
        step.take();
        return (ends.stream().mapToLong(CompletableFuture::join).max().orElseThrow() - start) / 1e6;
    }

    private static double seconds(String expected, String... arguments) throws IOException {
        long start = System.nanoTime();
        String output = Target.output(Stream.concat(Stream.of("java", "-jar", Target.JAR), Stream.of(arguments))
                .toArray(String[]::new));
        if (!output.contains(expected)) {
            throw new IOException(output.lines().findFirst().orElse("no output"));
        }
        return (System.nanoTime() - start) / 1e9;
    }
}
