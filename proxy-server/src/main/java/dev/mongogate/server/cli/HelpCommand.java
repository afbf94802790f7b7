package dev.mongogate.server.cli;

import static java.util.Objects.requireNonNull;

import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

/** Unlike picocli's own, it reports a wrong name as any other unknown command is reported. */
@CommandLine.Command(name = "help", description = "Describes a command, or lists them all.")
final class HelpCommand extends Subcommand {
    @CommandLine.Parameters(paramLabel = "COMMAND", arity = "0..1")
    private @Nullable String name;

    @Override
    public Integer call() {
        CommandLine main = requireNonNull(spec().parent()).commandLine();
        CommandLine command = name == null ? main : main.getSubcommands().get(name);
        if (command == null) {
            throw new CommandLine.UnmatchedArgumentException(main, List.of(requireNonNull(name)));
        }
        command.usage(out(), main.getColorScheme());
        return Main.YES;
    }
}
