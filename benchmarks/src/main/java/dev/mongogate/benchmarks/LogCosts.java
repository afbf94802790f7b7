package dev.mongogate.benchmarks;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import java.util.zip.GZIPInputStream;

/** What the sealed access log costs: to write, to wait for, to check and to keep. */
record LogCosts(Path folder, Path policy, int backend) {
    private static final int CONNECTIONS = 32;
    private static final int WRITERS = 64;
    private static final long CHECKED_BYTES = 1_000_000_000;

    /** The peer is {@code BASELINE_JAR}, or else this build without a key. The log that the load leaves is then checked. */
    void seals() throws IOException, InterruptedException {
        String key = folder.resolve("audit.key").toString();
        String publicKey = folder.resolve("audit.pub").toString();
        Target.output("openssl", "genpkey", "-algorithm", "ed25519", "-out", key);
        Target.output("openssl", "pkey", "-in", key, "-pubout", "-out", publicKey);
        Path log = folder.resolve("sealed");
        try (Target peer = Target.gate(
                        System.getenv().getOrDefault("BASELINE_JAR", Target.JAR), folder, backend, policy, "all");
                Target sealed = gate(log, "--audit-key", key, "--audit-keep", "1000")) {
            Comparison.throughput(
                    "Small find; the last is sealed", List.of(peer, sealed), 0, Workload.smallFind(), CONNECTIONS);
            List<Client> clients = Comparison.connect(sealed, CONNECTIONS);
            while (bytesIn(log) < CHECKED_BYTES) {
                Comparison.drive(clients, Workload.smallFind(), 1);
            }
            clients.forEach(Client::close);
        }
        Rounds hashing = new Rounds();
        Rounds checking = new Rounds();
        for (int round = 0; round < 3; round++) {
            hashing.add(seconds("sh", "-c", "cat \"$0\"/* | sha256sum", log.toString()));
            checking.add(seconds("java", "-Xmx32m", "-jar", Target.JAR, "verify", "--key", publicKey, log.toString()));
        }
        Comparison.print(
                "%nverify of %.2f GB in a heap of 32 MB: %.1f s, %s of sha256sum's time%n",
                bytesIn(log) / 1e9, checking.median(), checking.over(hashing));
        compressed(key);
    }

    /** The backend must be a real server. */
    void sync() throws IOException, InterruptedException {
        try (Target plain = Target.gate(folder, backend, policy, "all");
                Target synced = Target.gate(folder, backend, policy, "all", "--audit-sync")) {
            Workload insert = new Workload(Workload.frame("{insert: 'sink', documents: [{a: 1}], $db: 'shop'}"), 1);
            Comparison.throughput(
                    "Small inserts; the last has --audit-sync", List.of(plain, synced), 0, insert, WRITERS);
        }
    }

    private void compressed(String key) throws IOException, InterruptedException {
        Path log = folder.resolve("compressed");
        try (Target gate = gate(log, "--audit-key", key, "--audit-compress", "--audit-max-size", "20MB")) {
            List<Client> clients = Comparison.connect(gate, CONNECTIONS);
            while (files(log).stream().noneMatch(LogCosts::isGzip)) {
                Comparison.drive(clients, Workload.smallFind(), 1);
            }
            clients.forEach(Client::close);
        }
        Path file = files(log).stream().filter(LogCosts::isGzip).findFirst().orElseThrow();
        try (InputStream in = new GZIPInputStream(Files.newInputStream(file))) {
            byte[] text = in.readAllBytes();
            long records = 0;
            for (byte each : text) {
                records += each == '\n' ? 1 : 0;
            }
            Comparison.print(
                    "%nA record takes %d bytes, and %.1f once it is compressed%n",
                    text.length / records, (double) Files.size(file) / records);
        }
    }

    private Target gate(Path log, String... flags) throws IOException, InterruptedException {
        return Target.gate(
                folder, backend, policy, "all", "--audit-log " + log.resolve("audit.jsonl"), String.join(" ", flags));
    }

    private static double seconds(String... command) throws IOException, InterruptedException {
        long start = System.nanoTime();
        Process process = new ProcessBuilder(command)
                .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                .start();
        if (process.waitFor() != 0) {
            throw new IOException(List.of(command) + " failed");
        }
        return (System.nanoTime() - start) / 1e9;
    }

    private static boolean isGzip(Path file) {
        return requireNonNull(file.getFileName()).toString().endsWith(".gz");
    }

    private static long bytesIn(Path log) throws IOException {
        return files(log).stream().mapToLong(file -> file.toFile().length()).sum();
    }

    private static List<Path> files(Path log) throws IOException {
        try (Stream<Path> files = Files.list(log)) {
            return files.toList();
        }
    }
}
