package dev.mongogate.benchmarks;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Clients that connect, do one thing and leave, in alternating rounds. The first kind is the peer. */
final class Visits {
    private static final int CLIENTS = 4;

    record Kind(String name, Target target, Consumer<BlockingClient> visit) {}

    private Visits() {}

    static void compare(String title, List<Kind> kinds) {
        // A visit runs far more code than a command does, and far less often, so it is compiled later.
        kinds.forEach(
                kind -> drive(kind, Comparison.WARM_UP * (kind.target.name().startsWith("mongod ") ? 0.25 : 3)));
        List<Rounds> rates = Stream.generate(Rounds::new).limit(kinds.size()).toList();
        List<Rounds> costs = Stream.generate(Rounds::new).limit(kinds.size()).toList();
        for (int round = 0; round < Comparison.ROUNDS; round++) {
            for (int turn = 0; turn < kinds.size(); turn++) {
                int i = (round + turn) % kinds.size();
                long cpu = kinds.get(i).target.cpuNanos();
                long start = System.nanoTime();
                long visits = drive(kinds.get(i), Comparison.SECONDS);
                rates.get(i).add(visits * 1e9 / (System.nanoTime() - start));
                costs.get(i).add((kinds.get(i).target.cpuNanos() - cpu) / 1e3 / visits);
            }
        }
        Comparison.print(
                "%n%s, %d at a time%n%n| | visits/s | of the peer's | CPU µs/visit | of the peer's |%n|---|--:|--:|--:|--:|%n",
                title, CLIENTS);
        for (int i = 0; i < kinds.size(); i++) {
            Comparison.print(
                    "| %s | %,.0f | %s | %.0f | %s |%n",
                    kinds.get(i).name,
                    rates.get(i).median(),
                    i == 0 ? "" : rates.get(i).over(rates.get(0)),
                    costs.get(i).median(),
                    i == 0 ? "" : costs.get(i).over(costs.get(0)));
        }
    }

    private static long drive(Kind kind, double seconds) {
        long deadline = System.nanoTime() + (long) (seconds * 1e9);
        List<CompletableFuture<Long>> clients = Stream.generate(() -> CompletableFuture.supplyAsync(
                        () -> visitUntil(kind, deadline), work -> new Thread(work).start()))
                .limit(CLIENTS)
                .toList();
        return clients.stream().mapToLong(CompletableFuture::join).sum();
    }

    private static long visitUntil(Kind kind, long deadline) {
        long visits = 0;
        for (; System.nanoTime() - deadline < 0; visits++) {
            try (BlockingClient client = new BlockingClient(kind.target.port())) {
                kind.visit.accept(client);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
        return visits;
    }
}
