package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.text.TextFile;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A server process on loopback, which can be stopped and started again on the same port. */
class Child implements AutoCloseable {
    /** Each of two forks has its own range, below the manual's ports. A port is silent while its server starts or restarts. */
    private static final AtomicInteger NEXT_PORT =
            new AtomicInteger((Integer.getInteger("fork", 1) % 2 == 1 ? 20_000 : 14_000) + new Random().nextInt(1000));

    final int port;
    final Path folder;
    private List<String> command = List.of();
    private Process process;

    Child(Path parent, int port) {
        this.port = port;
        try {
            this.folder = Files.createTempDirectory(parent, "server");
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** The first of five free ports, below the range that outgoing connections take theirs from. */
    static int freePort() {
        int first = NEXT_PORT.getAndAdd(5);
        return IntStream.range(first, first + 5).anyMatch(Child::isListening) ? freePort() : first;
    }

    static boolean isListening(int port) {
        try (Socket probe = new Socket("127.0.0.1", port)) {
            return probe.isConnected();
        } catch (IOException e) {
            return false;
        }
    }

    static String jdkTool(String name) {
        return Path.of(System.getProperty("java.home"), "bin", name).toString();
    }

    /** Runs a program to its end, requires success, and returns its standard output. */
    static String run(Path directory, String... command) throws IOException, InterruptedException {
        Path errors = Files.createTempFile(directory, "stderr", ".txt");
        Process process = new ProcessBuilder(command)
                .directory(directory.toFile())
                .redirectError(errors.toFile())
                .start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        assertThat(process.waitFor())
                .as("%s%n%s%s", List.of(command), output, Files.readString(errors))
                .isZero();
        return output;
    }

    void start(List<String> arguments) {
        command = arguments;
        restart();
    }

    void restart() {
        try {
            process = new ProcessBuilder(command)
                    .redirectErrorStream(true)
                    .redirectOutput(ProcessBuilder.Redirect.appendTo(
                            folder.resolve("output.log").toFile()))
                    .start();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        Eventually.holds("the port opens", () -> !process.isAlive() || isListening(port));
        assertThat(process.isAlive()).as(this::output).isTrue();
    }

    String address() {
        return "127.0.0.1:" + port;
    }

    String output() {
        return TextFile.read(folder.resolve("output.log"));
    }

    Process process() {
        return process;
    }

    void signal(String name) throws IOException, InterruptedException {
        run(folder, "sh", "-c", "kill -" + name + " " + process.pid());
        Path threads = Path.of("/proc", String.valueOf(process.pid()), "task");
        if (name.equals("STOP") && Files.isDirectory(threads)) {
            // kill returns before they have, and one that still runs could answer.
            Eventually.holds("each thread has stopped", () -> haveStopped(threads));
        }
    }

    private static boolean haveStopped(Path threads) throws IOException {
        try (Stream<Path> all = Files.list(threads)) {
            for (Path thread : all.toList()) {
                if (!Files.readString(thread.resolve("status")).matches("(?s).*\\nState:\\s+[TZX].*")) {
                    return false;
                }
            }
            return true;
        }
    }

    /** SIGTERM. Returns the exit status. */
    int stop() {
        process.destroy();
        return process.onExit().orTimeout(90, TimeUnit.SECONDS).join().exitValue();
    }

    void kill() {
        process.destroyForcibly().onExit().join();
    }

    @Override
    public void close() {
        kill();
    }
}
