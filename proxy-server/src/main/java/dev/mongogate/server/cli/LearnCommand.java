package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.server.analysis.LearnedPolicy;
import dev.mongogate.server.analysis.PolicyDifference;
import dev.mongogate.server.analysis.Usage;
import java.io.IOException;
import java.util.Map;
import java.util.stream.Collectors;
import picocli.CommandLine;

@CommandLine.Command(
        name = "learn",
        description =
                "Prints the smallest policy that allows the logged traffic. With --policy, --state-dir or --backend, prints instead what "
                        + "those accounts would refuse or narrow, and which of their grants were never used.")
final class LearnCommand extends LogCommand {
    @CommandLine.Mixin
    private AccountSources sources = new AccountSources();

    @CommandLine.Option(names = "--include-refused", description = "Also grant what enforce mode refused.")
    private boolean refused;

    @CommandLine.Option(names = "--include-failed", description = "Also grant what the backend answered with an error.")
    private boolean failed;

    @CommandLine.Option(names = "--include-probes", description = "Also grant what shells ask on connecting.")
    private boolean probes;

    @CommandLine.Option(
            names = "--patterns",
            description = "Grant names that differ only in numbers or ids by a pattern, such as daily_*.")
    private boolean patterns;

    @Override
    public Integer call() throws IOException, InterruptedException {
        Accounts accounts = sources.isGiven() ? sources.read() : null;
        Map<Usage.Extra, Boolean> asked =
                Map.of(Usage.Extra.REFUSED, refused, Usage.Extra.FAILED, failed, Usage.Extra.PROBES, probes);
        Usage usage = new Usage(
                log(),
                asked.entrySet().stream()
                        .filter(Map.Entry::getValue)
                        .map(Map.Entry::getKey)
                        .collect(Collectors.toSet()));
        if (accounts == null) {
            LearnedPolicy.write(usage, sources.possibleBuiltInRoles(), patterns, out());
        } else {
            PolicyDifference.write(usage, accounts, out());
        }
        return Main.YES;
    }
}
