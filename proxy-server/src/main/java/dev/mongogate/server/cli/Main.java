package dev.mongogate.server.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.app.Server;
import java.io.IOException;
import java.io.OutputStreamWriter;
import java.io.PrintWriter;
import java.nio.file.InvalidPathException;
import java.util.Collection;
import picocli.CommandLine;
import picocli.CommandLine.Command;

/** The entry point. Exit status: 0 yes or done, 1 no or failed, 2 wrong usage or an unreadable input. */
@Command(
        name = "mongogate",
        description = "MongoDB's role-based access control, in front of a mongod that has none.",
        mixinStandardHelpOptions = true,
        scope = CommandLine.ScopeType.INHERIT,
        versionProvider = Main.Version.class,
        subcommands = {
            ServeCommand.class,
            DemoCommand.class,
            CheckCommand.class,
            DiffCommand.class,
            TestCommand.class,
            SchemaCommand.class,
            PasswdCommand.class,
            CanICommand.class,
            WhoCanCommand.class,
            LearnCommand.class,
            ReportCommand.class,
            VerifyCommand.class,
            ClientsCommand.class,
            DisconnectCommand.class,
            HandoverCommand.class,
            CompletionCommand.class,
            HelpCommand.class
        })
public final class Main {
    static final int YES = 0;
    static final int NO = 1;
    static final int WRONG_USAGE = 2;

    private Main() {}

    static final class Version implements CommandLine.IVersionProvider {
        @Override
        public String[] getVersion() {
            return new String[] {"mongogate " + Server.version()};
        }
    }

    public static void main(String[] arguments) {
        // Before Netty loads: its default samples buffers for leaks, at a cost on every message.
        System.getProperties().putIfAbsent("io.netty.leakDetection.level", "disabled");
        System.exit(run(arguments));
    }

    private static int run(String[] arguments) {
        PrintWriter err = new PrintWriter(new OutputStreamWriter(System.err, UTF_8), true);
        try {
            return commandLine()
                    .setOut(new PrintWriter(new OutputStreamWriter(System.out, UTF_8), true))
                    .setErr(err)
                    .execute(arguments);
        } catch (OutOfMemoryError e) {
            err.println("mongogate: " + Words.lackOfMemory());
            return WRONG_USAGE;
        }
    }

    static CommandLine commandLine() {
        CommandLine main = new CommandLine(new Main());
        ServeCommand.addSettings(
                requireNonNull(main.getSubcommands().get("serve")).getCommandSpec());
        return main.setExpandAtFiles(false)
                .setUsageHelpWidth(110)
                .setUsageHelpLongOptionsMaxWidth(40)
                .setParameterExceptionHandler((problem, given) -> wrongUsage(problem))
                .setExecutionExceptionHandler((failure, command, parsed) -> failed(failure, command));
    }

    private static int wrongUsage(CommandLine.ParameterException problem) {
        CommandLine command = problem.getCommandLine();
        CommandLine.Model.CommandSpec spec = command.getCommandSpec();
        String message = String.valueOf(problem.getMessage());
        if (problem instanceof CommandLine.UnmatchedArgumentException unmatched
                && !unmatched.getUnmatched().isEmpty()) {
            // Only the name: a value may be a URI with a password.
            String typed = unmatched.getUnmatched().get(0).replaceFirst("[=:].*", "");
            Collection<String> valid = typed.startsWith("-")
                    ? spec.optionsMap().keySet()
                    : spec.subcommands().keySet();
            String nearest = Words.nearest(typed, valid);
            message = (typed.startsWith("-")
                            ? "unknown option "
                            : valid.isEmpty() ? "unexpected argument " : "unknown command ")
                    + Words.quote(typed)
                    + (nearest == null ? "" : "; did you mean " + nearest + "?");
        }
        command.getErr().println("mongogate: " + message + " (see " + spec.qualifiedName() + " --help)");
        return WRONG_USAGE;
    }

    private static int failed(Exception failure, CommandLine command) throws Exception {
        if (failure instanceof InputException) {
            command.getErr().println(failure.getMessage());
            return WRONG_USAGE;
        }
        if (failure instanceof UsageException
                || failure instanceof InvalidPathException
                || failure instanceof IOException) {
            command.getErr().println("mongogate: " + failure.getMessage());
            return failure instanceof IOException ? NO : WRONG_USAGE;
        }
        throw failure;
    }
}
