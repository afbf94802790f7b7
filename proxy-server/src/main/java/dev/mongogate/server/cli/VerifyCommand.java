package dev.mongogate.server.cli;

import dev.mongogate.core.text.Words;
import dev.mongogate.server.logfile.LogSets;
import dev.mongogate.server.logfile.SealKey;
import dev.mongogate.server.logfile.Verification;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import picocli.CommandLine;

@CommandLine.Command(
        name = "verify",
        description = "Checks that an access log is as the gate wrote and sealed it.",
        footer =
                "%nExit status: 0 whole; 1 not whole; 2 bad input; 3 whole as far as it is sealed, as while the gate runs, or after a crash or a cut."
                        + "%nWhoever holds the private key can write a log that passes, unless its seals were also shipped elsewhere.")
final class VerifyCommand extends Subcommand {
    private static final int PARTLY_SEALED = 3;

    @CommandLine.Option(
            names = "--key",
            paramLabel = "PUBLIC.pem",
            required = true,
            description = "The public half of --audit-key. Repeat it if the key was changed.")
    private List<Path> keyFiles = List.of();

    @CommandLine.Option(
            names = "--from",
            paramLabel = "SEQ",
            description = "Records before this number are kept elsewhere, and need not be there.")
    private long from = 1;

    @CommandLine.Parameters(
            paramLabel = "PATH",
            arity = "1..*",
            description =
                    "All files of the log, plain or gzipped, in any order; or their folder. Logs of several gates are checked one by one.")
    private List<Path> paths = List.of();

    @Override
    public Integer call() {
        if (from < 1) {
            throw new UsageException("--from: records are numbered from 1");
        }
        List<SealKey.Public> keys = keyFiles.stream().map(SealKey.Public::read).toList();
        Map<String, Verification> results = LogSets.verify(paths, keys, from);
        results.forEach((name, result) -> print(results.size() == 1 ? "" : name + ": ", result));
        return switch (Collections.max(
                results.values().stream().map(Verification::outcome).toList())) {
            case WHOLE -> Main.YES;
            case PARTLY_SEALED -> PARTLY_SEALED;
            case NOT_WHOLE -> Main.NO;
        };
    }

    private void print(String name, Verification result) {
        String word = switch (result.outcome()) {
            case WHOLE -> "whole: ";
            case PARTLY_SEALED -> "not all sealed: ";
            case NOT_WHOLE -> "NOT WHOLE: ";
        };
        out().println(Words.printable(name + word + result.finding()));
        result.notes().forEach(note -> out().println(Words.printable("note: " + note)));
    }
}
