package dev.mongogate.server.cli;

import picocli.AutoComplete;
import picocli.CommandLine;

@CommandLine.Command(
        name = "completion",
        description = "Prints a completion script for bash and zsh: source <(mongogate completion)")
final class CompletionCommand extends Subcommand {
    @Override
    public Integer call() {
        out().println(AutoComplete.bash("mongogate", spec().root().commandLine()));
        return Main.YES;
    }
}
