package dev.mongogate.server.cli;

import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.text.InputException;
import java.nio.file.Path;
import picocli.CommandLine;

@CommandLine.Command(name = "check", description = "Validates a policy file, and warns of risky grants.")
final class CheckCommand extends Subcommand {
    @CommandLine.Parameters(paramLabel = "POLICY")
    private Path file = Path.of("");

    @CommandLine.Option(names = "--skip-secrets", description = "Do not look up passwordEnv and passwordFile.")
    private boolean skipSecrets;

    @CommandLine.Option(names = "--strict", description = "Fail on warnings too.")
    private boolean strict;

    @Override
    public Integer call() {
        Policy policy;
        try {
            policy = PolicyReader.read(file, skipSecrets ? null : System.getenv());
        } catch (InputException e) {
            err().println(e.getMessage());
            return e.isUnreadable() ? Main.WRONG_USAGE : Main.NO;
        }
        policy.warnings().forEach(err()::println);
        out().printf(
                        "%s is valid: %d roles, %d users, %d warnings%n",
                        file,
                        policy.roles().size(),
                        policy.users().size(),
                        policy.warnings().size());
        return strict && !policy.warnings().isEmpty() ? Main.NO : Main.YES;
    }
}
