package dev.mongogate.server.cli;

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
        PolicyReader.Review review;
        try {
            review = PolicyReader.review(file, skipSecrets ? null : System.getenv());
        } catch (InputException e) {
            err().println(e.getMessage());
            return e.isUnreadable() ? Main.WRONG_USAGE : Main.NO;
        }
        review.warnings().forEach(err()::println);
        out().printf(
                        "%s is valid: %d roles, %d users, %d warnings%n",
                        file,
                        review.policy().roles().size(),
                        review.policy().users().size(),
                        review.warnings().size());
        return strict && !review.warnings().isEmpty() ? Main.NO : Main.YES;
    }
}
