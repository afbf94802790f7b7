package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.analysis.LogReader;
import dev.mongogate.server.analysis.PolicyDifference;
import dev.mongogate.server.analysis.Usage;
import dev.mongogate.server.review.Finding;
import dev.mongogate.server.review.PolicyDiff;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;
import picocli.CommandLine;

@CommandLine.Command(
        name = "diff",
        description = "Says who gains and who loses what from one policy to another. It reads no secret.",
        footer = "%nExit status: 0; 1 for a gain under --fail-on-gain; 2 for bad input.")
final class DiffCommand extends Subcommand {
    private static final Map<String, String> HOLDERS = Map.of(
            "group",
            "members of ",
            "network",
            "clients from ",
            "role",
            "stored users who hold ",
            "provider",
            "people of ");

    private static final int NAMED_HOLDERS = 20;

    @CommandLine.Parameters(index = "0", paramLabel = "OLD")
    private Path before = Path.of("");

    @CommandLine.Parameters(index = "1", paramLabel = "NEW")
    private Path after = Path.of("");

    @CommandLine.Option(names = "--fail-on-gain", description = "Exit 1 if anyone gains, or may gain, anything.")
    private boolean failOnGain;

    @CommandLine.Option(
            names = "--log",
            paramLabel = "PATH",
            description = "An access log or a folder of them. Also name its commands that NEW would refuse.")
    private List<Path> logs = List.of();

    @CommandLine.Option(names = "--json", description = "Answer as JSON.")
    private boolean json;

    @CommandLine.Mixin
    private AccountSources sources = new AccountSources();

    @Override
    public Integer call() throws IOException, InterruptedException {
        if (sources.hasPolicy()) {
            throw new UsageException("diff takes its two policies as OLD and NEW, not as --policy");
        }
        boolean knowsTheStore = sources.hasStore();
        Accounts old = sources.readWith(before);
        Accounts next = old.with(PolicyReader.read(after, null), old.stored());
        List<PolicyDiff.Entry> entries = PolicyDiff.between(old, next, knowsTheStore, Instant.now());
        PolicyDifference replay = logs.isEmpty()
                ? null
                : new PolicyDifference(
                        new Usage(new LogReader(logs, LogReader.Window.ALL, err(), Terminal.showsErrors()), Set.of()),
                        next);
        boolean gains = entries.stream()
                .flatMap(entry -> entry.findings().stream())
                .anyMatch(finding -> finding.kind() == Finding.Kind.GAINS);
        if (json) {
            BsonDocument answer = new BsonDocument("hasGain", BsonBoolean.valueOf(gains))
                    .append("changes", Documents.array(entries, DiffCommand::toBson));
            out().println((replay == null ? answer : answer.append("refused", replay.refusalsAsBson())).toJson());
        } else {
            entries.forEach(this::print);
            if (replay != null) {
                replay.writeRefusals(out());
            }
            if (entries.isEmpty()) {
                err().println("The two policies have the same effect.");
            }
        }
        if (!knowsTheStore && !json) {
            err().println(
                            "note: stored accounts were not compared; if the gate has any, give --state-dir or --backend");
        }
        return failOnGain && gains ? Main.NO : Main.YES;
    }

    private void print(PolicyDiff.Entry entry) {
        int unnamed = entry.holders().size() - NAMED_HOLDERS;
        out().println(Words.printable(entry.holders().stream()
                        .limit(NAMED_HOLDERS)
                        .map(DiffCommand::describe)
                        .collect(Collectors.joining(", "))
                + (unnamed > 0 ? " and " + unnamed + " more (see --json)" : "")));
        entry.findings().forEach(finding -> out().println("  " + Words.printable(finding.toString())));
    }

    private static String describe(PolicyDiff.Holder holder) {
        return HOLDERS.getOrDefault(holder.kind(), "") + holder.name();
    }

    private static BsonDocument toBson(PolicyDiff.Entry entry) {
        BsonDocument document = new BsonDocument(
                "who",
                Documents.array(entry.holders(), each -> new BsonDocument(each.kind(), new BsonString(each.name()))));
        for (Finding.Kind kind : Finding.Kind.values()) {
            document.append(
                    kind.toString(),
                    Documents.array(
                            entry.findings().stream()
                                    .filter(each -> each.kind() == kind)
                                    .toList(),
                            each -> new BsonDocument("what", new BsonString(each.what()))
                                    .append("on", new BsonString(each.on()))
                                    .append("detail", new BsonString(each.detail()))
                                    .append("undecided", BsonBoolean.valueOf(each.undecided()))));
        }
        return document;
    }
}
