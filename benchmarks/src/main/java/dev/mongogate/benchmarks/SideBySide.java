package dev.mongogate.benchmarks;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/** The scenarios of {@code benchmarks/run}. */
public final class SideBySide {
    private static final List<String> ON_A_STUB = List.of(
            "small",
            "latency",
            "large",
            "tls",
            "idle",
            "slow-reader",
            "reload",
            "login",
            "seals",
            "diff",
            "disconnect");
    private static final int CONNECTIONS = 32;
    /** The JVM returns free heap to the system some time after a collection. */
    private static final long RELEASE_MILLIS = 3000;
    /** Each takes two descriptors here and in the proxy, so a low limit on open files allows fewer. */
    private static final int IDLE_CONNECTIONS = (int) Math.min(
            10_000,
            (((com.sun.management.UnixOperatingSystemMXBean)
                                            java.lang.management.ManagementFactory.getOperatingSystemMXBean())
                                    .getMaxFileDescriptorCount()
                            - 600)
                    / 200
                    * 100);

    private final Path folder;
    private final int stub = Stub.start();
    private final Path policy;
    private final List<Target> running = new ArrayList<>();

    private SideBySide(Path folder) throws IOException {
        this.folder = folder;
        this.policy = Files.writeString(folder.resolve("policy.yaml"), Policies.of(1, 1));
    }

    public static void main(String[] names) throws Exception {
        Runtime.getRuntime()
                .addShutdownHook(
                        new Thread(() -> ProcessHandle.current().descendants().forEach(ProcessHandle::destroy)));
        Path folder = Files.createTempDirectory("mongogate-benchmark");
        SideBySide benchmark = new SideBySide(folder);
        Comparison.print(
                "%d processors, Java %s; medians of %d rounds of %.0f s, with the range of each ratio%n",
                Runtime.getRuntime().availableProcessors(), Runtime.version(), Comparison.ROUNDS, Comparison.SECONDS);
        try {
            for (String name : names.length == 0
                    ? Stream.concat(ON_A_STUB.stream(), RealServers.SCENARIOS.stream())
                            .toList()
                    : List.of(names)) {
                benchmark.run(name);
                benchmark.running.forEach(Target::close);
                benchmark.running.clear();
            }
        } finally {
            try (Stream<Path> files = Files.walk(folder)) {
                files.sorted(Comparator.reverseOrder())
                        .forEach(file -> file.toFile().delete());
            }
        }
    }

    private void run(String name) throws Exception {
        switch (name) {
            case "small" ->
                Comparison.throughput("Small find", lineUp(stub, "denied", "all"), Workload.smallFind(), CONNECTIONS);
            case "latency" -> Comparison.latency("Small find", lineUp(stub, "denied", "all"), PacedClient.RATE);
            case "large" -> {
                List<Target> targets = lineUp(stub, "all");
                Comparison.throughput("4 MB replies", targets, Workload.find("large", Workload.LARGE_DOCUMENTS), 4);
                Comparison.throughput(
                        "4 MB insert batches", targets, Workload.insert(Workload.LARGE_DOCUMENT_BYTES), 4);
            }
            case "tls" -> tls();
            case "idle" -> idle();
            case "slow-reader" -> slowReader();
            case "reload" -> reload();
            case "login" -> Logins.measure(folder, stub);
            case "seals" -> new LogCosts(folder, policy, stub).seals();
            case "diff" -> Operating.diff(folder);
            case "disconnect" -> Operating.disconnect(folder, stub);

            default -> {
                if (!RealServers.SCENARIOS.contains(name) && !name.equals("soak")) {
                    throw new IllegalArgumentException(
                            "unknown scenario " + name + "; there are " + ON_A_STUB + " and " + RealServers.SCENARIOS);
                }
                String binary = System.getenv().getOrDefault("MONGOD", "");
                if (binary.isEmpty()) {
                    Comparison.print("%nMONGOD is not set, so %s is not measured.%n", name);
                } else {
                    new RealServers(folder, binary, policy, this::keep).run(name);
                }
            }
        }
    }

    private List<Target> lineUp(int backend, String... auditLevels) throws IOException, InterruptedException {
        String baseline = System.getenv().getOrDefault("BASELINE_JAR", "");
        Target peer = baseline.isEmpty()
                ? Target.haproxy(folder, backend, null)
                : Target.gate(baseline, folder, backend, policy, auditLevels[auditLevels.length - 1]);
        List<Target> targets = new ArrayList<>(List.of(Target.direct(backend), keep(peer)));
        for (String level : auditLevels) {
            targets.add(keep(Target.gate(folder, backend, policy, level)));
        }
        return targets;
    }

    private void tls() throws IOException, InterruptedException {
        Path pem = folder.resolve("server.pem");
        Target.output(
                "openssl",
                "req",
                "-x509",
                "-newkey",
                "rsa:2048",
                "-nodes",
                "-subj",
                "/CN=localhost",
                "-keyout",
                pem.toString(),
                "-out",
                pem.toString());
        List<Target> targets = List.of(
                Target.direct(stub),
                keep(Target.haproxy(folder, stub, pem)),
                keep(Target.gate(folder, stub, policy, "denied", "--tls-cert", pem.toString())));
        Comparison.throughput("Small find over TLS (direct is without)", targets, Workload.smallFind(), CONNECTIONS);
    }

    /** The peer is a second gate that has no idle connections. Each idle one has run a command, so it has its backend side. */
    private void idle() throws IOException, InterruptedException {
        Target quiet = keep(Target.gate(folder, stub, policy, "denied"));
        Target crowded = keep(Target.gate(folder, stub, policy, "denied"));
        // Logins too are compiled before the first reading, or the compiler's memory would count as the connections'.
        for (int i = 0; i < 20; i++) {
            List<Client> passing = Comparison.connect(crowded, 100);
            Comparison.drive(passing, Workload.smallFind(), Comparison.WARM_UP / 40);
            passing.forEach(Client::close);
        }
        long heap = crowded.liveHeapBytes();
        Thread.sleep(RELEASE_MILLIS);
        long resident = crowded.residentBytes();
        List<Client> idle = new ArrayList<>();
        while (idle.size() < IDLE_CONNECTIONS) {
            List<Client> more = Comparison.connect(crowded, 100);
            Comparison.drive(more, Workload.smallFind(), 0);
            idle.addAll(more);
        }
        long grownHeap = crowded.liveHeapBytes();
        Thread.sleep(RELEASE_MILLIS);
        Comparison.print(
                "%n%,d idle connections, each: %.1f KB of live heap, %.1f KB resident after a collection%n",
                IDLE_CONNECTIONS,
                (grownHeap - heap) / 1e3 / IDLE_CONNECTIONS,
                (crowded.residentBytes() - resident) / 1e3 / IDLE_CONNECTIONS);
        Comparison.throughput(
                "Small find; the last has the idle connections",
                List.of(Target.direct(stub), quiet, crowded),
                Workload.smallFind(),
                CONNECTIONS);
        idle.forEach(Client::close);
    }

    private void slowReader() throws IOException, InterruptedException {
        int admin = Target.freePort();
        Target gate = keep(Target.gate(folder, stub, policy, "all", "--admin-listen", "127.0.0.1:" + admin));
        List<Client> readers = Comparison.connect(gate, 50);
        double before = Target.metric(admin, "direct_memory_bytes");
        readers.forEach(reader -> reader.sendAndStall(Workload.find("huge", 0)));
        Thread.sleep(3000);
        Comparison.print(
                "%nA 16 MB reply to each of %d readers that have stopped: %.0f KB held for each%n",
                readers.size(), (Target.metric(admin, "direct_memory_bytes") - before) / 1e3 / readers.size());
        readers.forEach(Client::close);
    }

    private void reload() throws IOException, InterruptedException {
        Path large = Files.writeString(folder.resolve("large.yaml"), Policies.of(10_000, 1000));
        Disturbances.measure(keep(Target.gate(folder, stub, large, "denied")), large);
    }

    private Target keep(Target target) {
        running.add(target);
        return target;
    }
}
