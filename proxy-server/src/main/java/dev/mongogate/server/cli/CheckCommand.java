package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.text.InputException;
import dev.mongogate.server.signon.ProviderTrial;
import java.nio.file.Path;
import java.util.EnumSet;
import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

@CommandLine.Command(name = "check", description = "Validates a policy file, and warns of risky grants.")
final class CheckCommand extends Subcommand {
    @CommandLine.Parameters(paramLabel = "POLICY")
    private Path file = Path.of("");

    @CommandLine.Option(names = "--skip-secrets", description = "Do not look up passwordEnv and passwordFile.")
    private boolean skipSecrets;

    @CommandLine.Option(names = "--strict", description = "Fail on warnings too.")
    private boolean strict;

    @CommandLine.Option(names = "--connect", description = "Try the identity providers too.")
    private boolean connect;

    @CommandLine.Option(
            names = "--user",
            paramLabel = "NAME",
            description = "With --connect, show the DN and the groups that LDAP has for this name.")
    private @Nullable String user;

    @Override
    public Integer call() throws InterruptedException {
        if (connect && skipSecrets) {
            throw new UsageException("--connect needs the passwords and certificates that --skip-secrets leaves out");
        }
        if (user != null && !connect) {
            throw new UsageException("--user needs --connect");
        }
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
        Set<ProviderTrial.Kind> found = connect ? tryProviders(review.policy()) : Set.of();
        boolean warned = !review.warnings().isEmpty() || found.contains(ProviderTrial.Kind.WARNING);
        return found.contains(ProviderTrial.Kind.ERROR) || (strict && warned) ? Main.NO : Main.YES;
    }

    private Set<ProviderTrial.Kind> tryProviders(Policy policy) throws InterruptedException {
        if (user != null && policy.identity().ldap() == null) {
            throw new UsageException("--user asks a directory, and the policy has no identity.ldap");
        }
        if (policy.identity().isEmpty()) {
            out().println("It has no identity provider to try.");
        }
        Set<ProviderTrial.Kind> found = EnumSet.noneOf(ProviderTrial.Kind.class);
        for (ProviderTrial.Finding finding : ProviderTrial.run(Accounts.of(policy, StoredAccounts.EMPTY), user)) {
            found.add(finding.kind());
            (finding.kind() == ProviderTrial.Kind.OK ? out() : err())
                    .println(finding.kind().name().toLowerCase(Locale.ROOT) + ": " + finding.text());
        }
        return found;
    }
}
