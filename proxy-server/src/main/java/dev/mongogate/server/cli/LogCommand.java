package dev.mongogate.server.cli;

import dev.mongogate.server.analysis.LogReader;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine;

/** A command that reads access logs. */
abstract class LogCommand extends Subcommand {
    @CommandLine.Parameters(
            paramLabel = "LOG",
            arity = "1..*",
            description = "Access logs, plain or gzipped, in any order; or a folder of them.")
    private List<Path> logs = List.of();

    LogReader log() {
        return new LogReader(logs, err(), Terminal.showsErrors());
    }
}
