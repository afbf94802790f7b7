package dev.mongogate.server.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.text.InputException;
import dev.mongogate.server.analysis.LogReader;
import dev.mongogate.server.analysis.Report;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import picocli.CommandLine;

@CommandLine.Command(name = "report", description = "Writes one self-contained HTML page on who does what.")
final class ReportCommand extends LogCommand {
    @CommandLine.Option(names = "--out", paramLabel = "FILE", required = true, description = "The page to write.")
    private Path page = Path.of("");

    @Override
    public Integer call() throws IOException {
        LogReader log = log();
        for (Path file : log.files()) {
            if (Files.exists(page) && Files.isSameFile(file, page)) {
                throw new UsageException("--out would overwrite the log " + file);
            }
        }
        if (!Files.isDirectory(requireNonNull(page.toAbsolutePath().getParent()))) {
            throw new UsageException("--out: the folder of " + page + " does not exist");
        }
        String html = Report.render(log);
        try {
            Files.write(page, html.getBytes(UTF_8));
        } catch (IOException e) {
            throw new IOException("cannot write " + page + ": " + InputException.reason(e), e);
        }
        out().println("Wrote " + page);
        return Main.YES;
    }
}
