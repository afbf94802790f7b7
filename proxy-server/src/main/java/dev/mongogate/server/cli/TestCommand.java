package dev.mongogate.server.cli;

import dev.mongogate.core.model.Documents;
import dev.mongogate.core.policy.Expectation;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.review.PolicyTester;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.bson.BsonArray;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import picocli.CommandLine;

@CommandLine.Command(
        name = "test",
        description = "Checks files of expectations against a policy, with no server.",
        footer = "%nExit status: 0 if all hold; 1 if one fails; 2 for bad input.")
final class TestCommand extends Subcommand {
    @CommandLine.Mixin
    private AccountSources sources = new AccountSources();

    @CommandLine.Option(names = "--json", description = "Answer as JSON.")
    private boolean json;

    @CommandLine.Parameters(paramLabel = "TESTS", arity = "1..*")
    private List<Path> files = List.of();

    @Override
    public Integer call() throws IOException, InterruptedException {
        PolicyTester tester = new PolicyTester(sources.read(), sources.hasStore());
        List<Expectation> all = files.stream()
                .flatMap(file -> Expectation.read(file, tester.names()).stream())
                .toList();
        BsonArray failures = new BsonArray();
        for (Expectation expected : all) {
            List<String> reasons = tester.failures(expected);
            if (!reasons.isEmpty()) {
                failures.add(new BsonDocument("place", new BsonString(expected.place()))
                        .append("expected", new BsonString(expected.toString()))
                        .append("reasons", Documents.strings(reasons)));
            }
            if (!reasons.isEmpty() && !json) {
                out().println(Words.printable(expected.place() + ": failed: " + expected));
                reasons.forEach(reason -> out().println("  " + Words.printable(reason)));
            }
        }
        int passed = all.size() - failures.size();
        out().println(
                        json
                                ? new BsonDocument("passed", new BsonInt32(passed))
                                        .append("failed", new BsonInt32(failures.size()))
                                        .append("failures", failures)
                                        .toJson()
                                : passed + " passed, " + failures.size() + " failed");
        if (!sources.hasStore() && all.stream().anyMatch(each -> each.kind() == Expectation.Kind.ONLY)) {
            err().println(
                            "note: \"only\" did not cover stored users; if the gate has any, give --state-dir or --backend");
        }
        return failures.isEmpty() ? Main.YES : Main.NO;
    }
}
