package dev.mongogate.benchmarks;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.Documents;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.HdrHistogram.Histogram;

/** Latency at a fixed rate while the accounts change, beside latency while they do not. */
final class Disturbances {
    private static final String NONE = "undisturbed";
    private static final int WARM_UP_ROUNDS = 3;

    private final Path policy;
    private final String text;
    private final Client admin;
    private int changes;

    private Disturbances(Path policy, Client admin) throws IOException {
        this.policy = policy;
        this.text = Files.readString(policy);
        this.admin = admin;
    }

    static void measure(Target gate, Path policy) throws IOException {
        try (PacedClient client = new PacedClient(gate);
                Client admin = Client.connect(gate)) {
            client.run(10 * PacedClient.RATE, Comparison.WARM_UP / 2);
            new Disturbances(policy, admin).alternate(client);
        }
    }

    private void alternate(PacedClient client) {
        Map<String, Runnable> kinds = new LinkedHashMap<>();
        kinds.put(NONE, () -> {});
        kinds.put("an account change", this::createRole);
        kinds.put("a reload", this::editPolicy);
        Map<String, Rounds> p99 = new LinkedHashMap<>();
        Map<String, Rounds> longest = new LinkedHashMap<>();
        for (int round = -WARM_UP_ROUNDS; round < Comparison.ROUNDS; round++) {
            for (Map.Entry<String, Runnable> kind : kinds.entrySet()) {
                CompletableFuture<?> disturbance = CompletableFuture.runAsync(
                        kind.getValue(), CompletableFuture.delayedExecutor(100, TimeUnit.MILLISECONDS));
                Histogram nanos = client.run(PacedClient.RATE, Comparison.SECONDS);
                disturbance.join();
                requireInForce();
                if (round >= 0) {
                    p99.computeIfAbsent(kind.getKey(), key -> new Rounds()).add(nanos.getValueAtPercentile(99) / 1e3);
                    longest.computeIfAbsent(kind.getKey(), key -> new Rounds()).add(nanos.getMaxValue() / 1e3);
                }
            }
        }
        Comparison.print(
                "%n10,000 users and 1,000 roles, one connection at %d/s%n%n| in each round | p99 µs | of undisturbed | longest µs |%n|---|--:|--:|--:|%n",
                PacedClient.RATE);
        p99.forEach((kind, rounds) -> Comparison.print(
                "| %s | %.0f | %s | %.0f |%n",
                kind,
                rounds.median(),
                rounds.over(requireNonNull(p99.get(NONE))),
                requireNonNull(longest.get(kind)).median()));
    }

    private void createRole() {
        admin.ask("{createRole: 'new" + ++changes + "', roles: [], privileges: [], $db: 'shop'}");
    }

    private void editPolicy() {
        String role = "roles:\n  - {role: new" + ++changes + ", db: shop}\n";
        try {
            Path next = Files.writeString(policy.resolveSibling("next.yaml"), text.replaceFirst("roles:\n", role));
            Files.move(next, policy, StandardCopyOption.ATOMIC_MOVE);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private void requireInForce() {
        if (changes > 0
                && Documents.array(admin.ask("{rolesInfo: 'new" + changes + "', $db: 'shop'}"), "roles")
                        .isEmpty()) {
            throw new IllegalStateException("a change did not take hold within its round; raise SECONDS_PER_ROUND");
        }
    }
}
