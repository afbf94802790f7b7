package dev.mongogate.server.cli;

import dev.mongogate.core.policy.PolicySchema;
import picocli.CommandLine;

@CommandLine.Command(
        name = "schema",
        description = "Prints a JSON Schema of the policy file, for an editor to complete and check it.")
final class SchemaCommand extends Subcommand {
    @Override
    public Integer call() {
        out().println(PolicySchema.json());
        return Main.YES;
    }
}
