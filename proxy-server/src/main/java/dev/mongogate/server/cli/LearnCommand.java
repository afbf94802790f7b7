package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.text.ExtendedJson;
import dev.mongogate.core.text.NodeReader;
import dev.mongogate.server.analysis.LearnedPolicy;
import dev.mongogate.server.analysis.PolicyDifference;
import dev.mongogate.server.analysis.Usage;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Path;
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

    @CommandLine.Option(
            names = "--json",
            description = "Print JSON. A learned policy's notes then go to standard error.")
    private boolean json;

    @CommandLine.Option(
            names = "--fail-on-refusal",
            description = "Exit 1 if the given accounts would refuse some of the traffic.")
    private boolean failOnRefusal;

    @Override
    public Integer call() throws IOException, InterruptedException {
        if (failOnRefusal && !sources.isGiven()) {
            throw new UsageException("--fail-on-refusal needs --policy, --state-dir or --backend");
        }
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
            StringWriter policy = new StringWriter();
            LearnedPolicy.write(
                    usage, sources.possibleBuiltInRoles(), patterns, json ? new PrintWriter(policy) : out());
            if (json) {
                printAsJson(policy.toString());
            }
            return Main.YES;
        }
        PolicyDifference difference = new PolicyDifference(usage, accounts);
        if (json) {
            out().println(difference.toBson().toJson());
        } else {
            difference.write(out());
        }
        return failOnRefusal && difference.refusesAny() ? Main.NO : Main.YES;
    }

    /** JSON has no comments, and those of a learned policy warn of its dangers. */
    private void printAsJson(String yaml) {
        yaml.lines()
                .map(String::strip)
                .filter(line -> line.startsWith("#"))
                .forEach(line -> err().println("note:" + line.substring(1)));
        out().println(ExtendedJson.of(
                NodeReader.read(Path.of("the learned policy"), yaml).get(0)));
    }
}
