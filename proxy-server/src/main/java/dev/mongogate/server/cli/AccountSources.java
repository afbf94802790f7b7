package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.LocalStore;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.text.Words;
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

    @CommandLine.Option(
            names = "--server-version",
            paramLabel = "VERSION",
            description = "Judge as this version of MongoDB does, such as 8.0, with its built-in roles.")
    private @Nullable String serverVersion;

    Deployment deployment() {
        Release release = release();
        return release == null ? Deployment.UNKNOWN : Deployment.of(release);
    }

    /** Those of the version that was named, or else of each. */
    List<BuiltinRoles> possibleBuiltInRoles() {
        Release release = release();
        return release == null ? BuiltinRoles.ofAllVersions() : List.of(BuiltinRoles.of(release));
    }

    boolean isGiven() {
        return policy != null || stateDir != null;
    }

    Accounts read() {
        if (!isGiven()) {
            throw new UsageException("give --policy, --state-dir or both");
        }
        Release release = release();
        Accounts accounts = Accounts.of(
                policy == null ? Policy.NONE : PolicyReader.read(policy, null),
                stateDir == null ? StoredAccounts.EMPTY : LocalStore.read(stateDir));
        return release == null ? accounts : accounts.with(BuiltinRoles.of(release));
    }

    private @Nullable Release release() {
        if (serverVersion == null) {
            return null;
        }
        Release release = Release.parse(serverVersion);
        if (release == null || !release.isFrom(Release.ofWireVersion(0))) {
            throw new UsageException("--server-version: " + Words.quote(serverVersion)
                    + " is not a version of MongoDB from 3.6 on, such as 8.0");
        }
        return release;
    }

    static String chain(List<Name> roles) {
        return roles.stream().map(Name::toString).collect(Collectors.joining(" -> "));
    }
}
