package dev.mongogate.benchmarks;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.HdrHistogram.Histogram;

/** Measures targets in alternating rounds after a warm-up, and prints a table. The second is the peer, unless one is named. */
final class Comparison {
    static final int ROUNDS = Integer.parseInt(System.getenv().getOrDefault("ROUNDS", "5"));
    static final double SECONDS = Double.parseDouble(System.getenv().getOrDefault("SECONDS_PER_ROUND", "2"));
    static final double WARM_UP = Double.parseDouble(System.getenv().getOrDefault("WARM_UP_SECONDS", "12"));

    private static final int WARM_UP_TURNS = 4;

    private Comparison() {}

    static void throughput(String title, List<Target> targets, Workload work, int connections) throws IOException {
        throughput(title, targets, 1, work, connections);
    }

    static void throughput(String title, List<Target> targets, int peer, Workload work, int connections)
            throws IOException {
        throughput(title, targets, peer, Collections.nCopies(targets.size(), work), connections);
    }

    /** Each target gets its own work. */
    static void throughput(String title, List<Target> targets, int peer, List<Workload> works, int connections)
            throws IOException {
        List<List<Client>> clients = new ArrayList<>();
        for (Target target : targets) {
            clients.add(connect(target, connections));
        }
        // In turns, as in the rounds. A JVM that has only seen steady load compiles its code anew after the first
        // pause.
        for (int turn = 0; turn < WARM_UP_TURNS; turn++) {
            for (int i = 0; i < targets.size(); i++) {
                drive(clients.get(i), works.get(i), (targets.get(i).logsIn() ? WARM_UP : 2) / WARM_UP_TURNS);
            }
        }
        List<Rounds> rates = Stream.generate(Rounds::new).limit(targets.size()).toList();
        List<Rounds> costs = Stream.generate(Rounds::new).limit(targets.size()).toList();
        for (int round = 0; round < ROUNDS; round++) {
            for (int turn = 0; turn < targets.size(); turn++) {
                int i = (round + turn) % targets.size();
                long cpu = targets.get(i).cpuNanos();
                long start = System.nanoTime();
                long operations = drive(clients.get(i), works.get(i), SECONDS);
                rates.get(i).add(operations * 1e9 / (System.nanoTime() - start));
                costs.get(i).add((targets.get(i).cpuNanos() - cpu) / 1e3 / operations);
            }
        }
        print(
                "%n%s, %d connections%n%n| | operations/s | of the peer's | CPU µs/operation | of the peer's | resident MB |%n|---|--:|--:|--:|--:|--:|%n",
                title, connections);
        for (int i = 0; i < targets.size(); i++) {
            print(
                    "| %s | %,.0f | %s | %.1f | %s | %d |%n",
                    targets.get(i).name(),
                    rates.get(i).median(),
                    i == peer ? "" : rates.get(i).over(rates.get(peer)),
                    costs.get(i).median(),
                    i <= peer ? "" : costs.get(i).over(costs.get(peer)),
                    targets.get(i).residentBytes() >> 20);
        }
        clients.forEach(each -> each.forEach(Client::close));
    }

    static void latency(String title, List<Target> targets, int rate) throws IOException {
        double[] percentiles = {50, 99, 99.9};
        List<PacedClient> clients = new ArrayList<>();
        for (Target target : targets) {
            clients.add(new PacedClient(target));
            clients.get(clients.size() - 1).run(10 * rate, target.logsIn() ? WARM_UP / 2 : 1);
        }
        List<List<Rounds>> micros = targets.stream()
                .map(target ->
                        Stream.generate(Rounds::new).limit(percentiles.length).toList())
                .toList();
        for (int round = 0; round < ROUNDS; round++) {
            for (int turn = 0; turn < targets.size(); turn++) {
                int i = (round + turn) % targets.size();
                Histogram nanos = clients.get(i).run(rate, SECONDS);
                IntStream.range(0, percentiles.length)
                        .forEach(p -> micros.get(i).get(p).add(nanos.getValueAtPercentile(percentiles[p]) / 1e3));
            }
        }
        print(
                "%n%s, one connection at %d/s%n%n| | p50 µs | p99 µs | p99.9 µs | added p50, of the peer's | added p99, of the peer's |%n|---|--:|--:|--:|--:|--:|%n",
                title, rate);
        BiFunction<Integer, Integer, Rounds> added =
                (i, p) -> micros.get(i).get(p).with(micros.get(0).get(p), (through, direct) -> through - direct);
        for (int i = 0; i < targets.size(); i++) {
            List<Rounds> own = micros.get(i);
            print(
                    "| %s | %.0f | %.0f | %.0f | %s | %s |%n",
                    targets.get(i).name(),
                    own.get(0).median(),
                    own.get(1).median(),
                    own.get(2).median(),
                    i < 2 ? "" : added.apply(i, 0).over(added.apply(1, 0)),
                    i < 2 ? "" : added.apply(i, 1).over(added.apply(1, 1)));
            clients.get(i).close();
        }
    }

    static List<Client> connect(Target target, int count) throws IOException {
        List<Client> clients = new ArrayList<>();
        while (clients.size() < count) {
            clients.add(Client.connect(target));
        }
        return clients;
    }

    static long drive(List<Client> clients, Workload work, double seconds) {
        long deadline = System.nanoTime() + (long) (seconds * 1e9);
        List<CompletableFuture<Long>> running =
                clients.stream().map(client -> client.repeat(work, deadline)).toList();
        return running.stream().mapToLong(CompletableFuture::join).sum();
    }

    @SuppressWarnings("AnnotateFormatMethod")
    static void print(String format, Object... values) {
        System.out.writeBytes(String.format(Locale.ROOT, format, values).getBytes(UTF_8));
        System.out.flush();
    }
}
