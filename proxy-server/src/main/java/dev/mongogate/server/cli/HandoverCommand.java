package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.LocalStore;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.server.backend.BackendAccounts;
import dev.mongogate.server.handover.Handover;
import dev.mongogate.server.handover.LoginFiles;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

@CommandLine.Command(
        name = "handover",
        sortOptions = false,
        description =
                "Writes the policy's and the local store's roles and users into the backend, ready for --auth. It can be run again.")
final class HandoverCommand extends Subcommand {
    @CommandLine.Option(names = "--policy", paramLabel = "FILE", description = "The policy file.")
    private @Nullable Path policy;

    @CommandLine.Option(
            names = "--state-dir",
            paramLabel = "DIR",
            description = "A state folder with a local account store. It may be in use.")
    private @Nullable Path stateDir;

    @CommandLine.Option(names = "--backend", paramLabel = "URI", description = BackendOption.DESCRIPTION)
    private @Nullable String backend;

    @CommandLine.Option(names = "--dry-run", description = "Show what would be done, and write nothing.")
    private boolean dryRun;

    @CommandLine.Option(names = "--overwrite", description = "Replace the backend's accounts where they differ.")
    private boolean overwrite;

    @CommandLine.Option(
            names = "--gate-account",
            description = "Also make mongogate@admin, a superuser for the gate itself to log in as.")
    private boolean gateAccount;

    @CommandLine.Option(
            names = "--logins",
            paramLabel = "DIR",
            description = "Where the connection strings with new passwords go. Default: ./mongogate-logins.")
    private Path logins = Path.of("mongogate-logins");

    @Override
    public Integer call() throws IOException, InterruptedException {
        if (policy == null && stateDir == null && !gateAccount) {
            throw new UsageException("give --policy, --state-dir or both");
        }
        Policy read = policy == null ? Policy.NONE : PolicyReader.read(policy, System.getenv());
        StoredAccounts local = localStore();
        try (BackendAccounts accounts = BackendOption.connect(backend)) {
            Handover handover = new Handover(
                    accounts,
                    new LoginFiles(logins, accounts.uri()),
                    new Handover.Options(dryRun, overwrite, gateAccount),
                    out(),
                    err());
            return handover.run(read, local) ? Main.YES : Main.NO;
        }
    }

    /** A gate with {@code --accounts backend} has a state folder too, for its log. */
    private @Nullable StoredAccounts localStore() {
        if (stateDir != null && Files.isDirectory(stateDir) && !LocalStore.isIn(stateDir)) {
            err().println("warning: " + stateDir + " has no local account store, so only the policy is handed over");
            return null;
        }
        return stateDir == null ? null : LocalStore.read(stateDir);
    }
}
