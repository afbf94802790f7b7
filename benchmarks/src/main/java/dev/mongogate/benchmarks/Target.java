package dev.mongogate.benchmarks;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** Something to send load to. It has no process if it is the backend itself. */
record Target(String name, int port, @Nullable Process process, boolean logsIn, boolean tls) implements AutoCloseable {
    static final String JAR = "proxy-server/target/mongogate.jar";

    /** Below the ports of outgoing connections, and with room for one for each member. */
    private static final AtomicInteger NEXT_PORT = new AtomicInteger(15_000);

    static Target direct(int port) {
        return new Target("direct", port, null, false, false);
    }

    static Target haproxy(Path folder, int backend, @Nullable Path pem) throws IOException, InterruptedException {
        int port = freePort();
        Path config = Files.writeString(folder.resolve("haproxy" + port + ".cfg"), """
                defaults
                  mode tcp
                  timeout connect 5s
                  timeout client 10m
                  timeout server 10m
                listen relay
                  bind 127.0.0.1:%d %s
                  server backend 127.0.0.1:%d
                """.formatted(
                        port, pem == null ? "" : "ssl crt " + pem, backend));
        return new Target(
                "HAProxy",
                port,
                start(folder, port, List.of("haproxy", "-db", "-f", config.toString())),
                false,
                pem != null);
    }

    /** Plain {@code java -jar}. {@code GATE_JAVA_OPTS} adds JVM options, for experiments and profiles. */
    static Target gate(Path folder, int backend, Path policy, String audit, String... flags)
            throws IOException, InterruptedException {
        return gate(JAR, folder, backend, policy, audit, flags);
    }

    static Target gate(String jar, Path folder, int backend, Path policy, String audit, String... flags)
            throws IOException, InterruptedException {
        int port = freePort();
        String line =
                "java %s -jar %s serve --listen 127.0.0.1:%d --backend mongodb://127.0.0.1:%d --policy %s --state-dir %s --audit %s %s %s"
                        .formatted(
                                System.getenv().getOrDefault("GATE_JAVA_OPTS", ""),
                                jar,
                                port,
                                backend,
                                policy,
                                folder.resolve("state" + port),
                                audit,
                                String.join(" ", flags).contains("--audit-keep") ? "" : "--audit-keep 1",
                                String.join(" ", flags));
        return new Target(
                (jar.equals(JAR) ? "mongogate" : "baseline") + ", audit " + audit,
                port,
                start(folder, port, List.of(line.split(" +"))),
                true,
                line.contains("--tls-cert"));
    }

    static int freePort() throws IOException {
        int port = NEXT_PORT.getAndAdd(3);
        try (ServerSocket probe = new ServerSocket(port, 1, InetAddress.getLoopbackAddress())) {
            return probe.getLocalPort();
        } catch (java.net.BindException taken) {
            return freePort();
        }
    }

    static Process start(Path folder, int port, List<String> command) throws IOException, InterruptedException {
        Path output = folder.resolve("output" + port);
        Process process = new ProcessBuilder(command)
                .redirectErrorStream(true)
                .redirectOutput(output.toFile())
                .start();
        for (int i = 0; i < 600 && process.isAlive(); i++) {
            try {
                new Socket("127.0.0.1", port).close();
                return process;
            } catch (ConnectException notYet) {
                Thread.sleep(100);
            }
        }
        throw new IOException(command.get(0) + " did not start: " + Files.readString(output));
    }

    static String output(String... command) throws IOException {
        return new String(
                new ProcessBuilder(command)
                        .redirectErrorStream(true)
                        .start()
                        .getInputStream()
                        .readAllBytes(),
                UTF_8);
    }

    static double metric(int adminPort, String name) throws IOException {
        try (InputStream in =
                URI.create("http://127.0.0.1:" + adminPort + "/metrics").toURL().openStream()) {
            return new String(in.readAllBytes(), UTF_8)
                    .lines()
                    .filter(line -> line.startsWith("mongogate_" + name + " "))
                    .mapToDouble(line -> Double.parseDouble(line.split(" ")[1]))
                    .findFirst()
                    .orElseThrow();
        }
    }

    long cpuNanos() {
        return process == null
                ? 0
                : process.info().totalCpuDuration().orElseThrow().toNanos();
    }

    long residentBytes() throws IOException {
        return process == null
                ? 0
                : 4096
                        * Long.parseLong(Files.readString(Path.of("/proc/" + process.pid() + "/statm"))
                                .split(" ")[1]);
    }

    long peakResidentBytes() throws IOException {
        String status =
                Files.readString(Path.of("/proc/" + requireNonNull(process).pid() + "/status"));
        return 1024 * Long.parseLong(status.replaceFirst("(?s).*VmHWM:\\s*(\\d+).*", "$1"));
    }

    /** After a full collection. */
    long liveHeapBytes() throws IOException {
        String[] words = output("jcmd", String.valueOf(requireNonNull(process).pid()), "GC.class_histogram")
                .strip()
                .split("\\s+");
        return Long.parseLong(words[words.length - 1]);
    }

    @Override
    public void close() {
        if (process != null) {
            // A member of a replica set would take 15 s to leave.
            process.destroy();
            process.onExit()
                    .completeOnTimeout(process, 3, TimeUnit.SECONDS)
                    .join()
                    .destroyForcibly()
                    .onExit()
                    .join();
        }
    }
}
