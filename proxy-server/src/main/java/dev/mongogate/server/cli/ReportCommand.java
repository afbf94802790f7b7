package dev.mongogate.server.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.analysis.CollectionFilter;
import dev.mongogate.server.analysis.LogReader;
import dev.mongogate.server.analysis.Report;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

@CommandLine.Command(name = "report", description = "Writes one self-contained HTML page on who does what.")
final class ReportCommand extends LogCommand {
    @CommandLine.Option(names = "--out", paramLabel = "FILE", required = true, description = "The page to write.")
    private Path page = Path.of("");

    @CommandLine.Option(
            names = "--collection",
            paramLabel = "DB.COLLECTION",
            description =
                    "Show only what touched this collection or database, also through a view, the oplog or a change stream.")
    private @Nullable String collection;

    @Override
    public Integer call() throws IOException {
        LogReader log = log();
        for (Path file : log.files()) {
            if (Files.exists(page) && Files.isSameFile(file, page)) {
                throw new UsageException("--out would overwrite the log " + file);
            }
        }
        if (Files.isDirectory(page)) {
            throw new UsageException("--out: " + page + " is a folder; name the page to write");
        }
        if (!Files.isDirectory(requireNonNull(page.toAbsolutePath().getParent()))) {
            throw new UsageException("--out: the folder of " + page + " does not exist");
        }
        String html = Report.render(log, filter());
        try {
            Files.write(page, html.getBytes(UTF_8));
        } catch (IOException e) {
            throw new IOException("cannot write " + page + ": " + InputException.reason(e), e);
        }
        out().println("Wrote " + page);
        return Main.YES;
    }

    private CollectionFilter filter() {
        if (collection == null) {
            return CollectionFilter.ALL;
        }
        Resource target = Resource.parse(collection);
        if (!Namespaces.isValidDatabase(target.db()) || target.kind() == Resource.Kind.BUCKETS) {
            throw new UsageException(
                    "--collection: " + Words.quote(collection) + " is not DB.COLLECTION, such as hr.salaries");
        }
        return new CollectionFilter(target);
    }
}
