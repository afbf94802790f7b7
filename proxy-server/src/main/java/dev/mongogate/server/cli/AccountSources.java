package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.LocalStore;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

/** The options that say where a command finds accounts. */
final class AccountSources {
    @CommandLine.Option(names = "--policy", paramLabel = "POLICY", description = "A policy file.")
    private @Nullable Path policy;

    @CommandLine.Option(
            names = "--state-dir",
            paramLabel = "DIR",
            description = "A state folder with a local account store. It may be in use.")
    private @Nullable Path stateDir;

    boolean isGiven() {
        return policy != null || stateDir != null;
    }

    Accounts read() {
        if (!isGiven()) {
            throw new UsageException("give --policy, --state-dir or both");
        }
        return Accounts.of(
                policy == null ? Policy.NONE : PolicyReader.read(policy, null),
                stateDir == null ? StoredAccounts.EMPTY : LocalStore.read(stateDir));
    }

    static String chain(List<Name> roles) {
        return roles.stream().map(Name::toString).collect(Collectors.joining(" -> "));
    }
}
