package dev.mongogate.server.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.mongogate.server.analysis.CollectionFilter;
import dev.mongogate.server.analysis.LogReader;
import dev.mongogate.server.analysis.Report;
import dev.mongogate.server.app.Server;
import dev.mongogate.server.app.Signals;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.slf4j.LoggerFactory;
import picocli.CommandLine;

@CommandLine.Command(
        name = "demo",
        description = "Starts the embedded database behind the gate, shows it at work, and stays up for you to try.")
final class DemoCommand extends Subcommand {
    private static final int USUAL_PORT = 27018;

    @CommandLine.Option(names = "--exit", description = "Stop after the tour.")
    private boolean exit;

    @Override
    public Integer call() throws IOException, InterruptedException {
        ((ch.qos.logback.classic.Logger) LoggerFactory.getLogger("dev.mongogate"))
                .setLevel(ch.qos.logback.classic.Level.WARN);
        Path folder = Files.createTempDirectory("mongogate-demo");
        Path policy = Files.writeString(
                folder.resolve("policy.yaml"), sample("/policy.yaml") + "---\n" + sample("/tenants.yaml"));
        Map<Setting, String> flags = Map.of(
                Setting.BACKEND,
                "embedded",
                Setting.LISTEN,
                "127.0.0.1:" + (exit || !isFree(USUAL_PORT) ? 0 : USUAL_PORT),
                Setting.POLICY,
                policy.toString(),
                Setting.STATE_DIR,
                folder.toString());
        try (Server server =
                Server.start(ConfigurationReader.read(new Settings(flags, Map.of(), null)), starting -> {})) {
            DemoTour tour = new DemoTour(server.address().getPort(), out());
            if (!tour.run()) {
                err().println("mongogate: the tour did not go as it should");
                return Main.NO;
            }
            tour.printConnectionStrings();
            out().println("\nThe policy, which reloads when you edit it: " + policy);
            out().println("The access log: " + folder.resolve("audit.jsonl"));
            server.awaitLog();
            Path report = Files.writeString(
                    folder.resolve("report.html"),
                    Report.render(
                            new LogReader(List.of(folder), LogReader.Window.ALL, err(), false), CollectionFilter.ALL));
            out().println("A report of this tour: " + report.toUri());
            if (!exit) {
                out().println("\nStill serving. Press Ctrl-C to stop.");
                Signals signals = new Signals();
                signals.takeFor(server);
                signals.serveUntilStopped(server);
            }
        }
        return Main.YES;
    }

    private static String sample(String name) throws IOException {
        try (InputStream in = requireNonNull(DemoCommand.class.getResourceAsStream(name))) {
            return new String(in.readAllBytes(), UTF_8);
        }
    }

    private static boolean isFree(int port) {
        try (ServerSocket probe = new ServerSocket(port, 1, InetAddress.getLoopbackAddress())) {
            return probe.isBound();
        } catch (IOException e) {
            return false;
        }
    }
}
