package dev.mongogate.server.cli;

import dev.mongogate.server.analysis.LogReader;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

/** A command that reads access logs. */
abstract class LogCommand extends Subcommand {
    @CommandLine.Parameters(
            paramLabel = "LOG",
            arity = "1..*",
            description = "Access logs, plain or gzipped, in any order; a folder of them; or - for standard input.")
    private List<Path> logs = List.of();

    @CommandLine.Option(
            names = "--since",
            paramLabel = "TIME",
            description = "Leave out what came before this: " + TimeOption.FORMS + ".")
    private @Nullable String since;

    @CommandLine.Option(
            names = "--until",
            paramLabel = "TIME",
            description = "Leave out what came from this on. A date is the start of that day.")
    private @Nullable String until;

    LogReader log() {
        LogReader.Window window = new LogReader.Window(
                TimeOption.millis("--since", since, Long.MIN_VALUE),
                TimeOption.millis("--until", until, Long.MAX_VALUE));
        if (window.sinceMillis() >= window.untilMillis()) {
            throw new UsageException("--since must be before --until; a date alone is the start of that day");
        }
        return new LogReader(logs, window, err(), Terminal.showsErrors());
    }
}
