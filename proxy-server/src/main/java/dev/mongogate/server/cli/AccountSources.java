package dev.mongogate.server.cli;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.LocalStore;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.backend.BackendAccounts;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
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
            names = "--accounts",
            paramLabel = "local|backend",
            description = "Which store to read, as for serve. --state-dir or --backend implies it.")
    private @Nullable String store;

    @CommandLine.Option(names = "--backend", paramLabel = "URI", description = BackendOption.DESCRIPTION)
    private @Nullable String backend;

    @CommandLine.Option(
            names = "--server-version",
            paramLabel = "VERSION",
            description = "Judge as this version of MongoDB does, such as 8.0, with its built-in roles.")
    private @Nullable String serverVersion;

    private @Nullable Release ofBackend;
    private final Map<Resource, Set<String>> views = new HashMap<>();

    /** Once the accounts have been read. */
    Deployment deployment() {
        Release release = serverVersion != null ? release() : ofBackend;
        return release == null ? Deployment.UNKNOWN : Deployment.of(release);
    }

    /** Those of the version that was named, or else of each. */
    List<BuiltinRoles> possibleBuiltInRoles() {
        Release release = release();
        return release == null ? BuiltinRoles.ofAllVersions() : List.of(BuiltinRoles.of(release));
    }

    boolean isGiven() {
        return policy != null || stateDir != null || backend != null || store != null;
    }

    boolean hasStore() {
        return stateDir != null || isInBackend();
    }

    /** Those that {@link #readWithViewsOf} has found. */
    Map<Resource, Set<String>> views() {
        return views;
    }

    boolean hasBackend() {
        return ofBackend != null;
    }

    Accounts read() throws IOException, InterruptedException {
        if (backend != null && !isInBackend()) {
            throw new UsageException("a gate has one store: give --state-dir for the local one, or --accounts backend");
        }
        return readWithViewsOf(null);
    }

    /** With this file in the place of {@code --policy}. */
    Accounts readWith(Path file) throws IOException, InterruptedException {
        policy = file;
        return read();
    }

    boolean hasPolicy() {
        return policy != null;
    }

    /** Here a backend may stand beside a local store, and then gives only its version, its built-in roles and its views. */
    Accounts readWithViewsOf(@Nullable String db) throws IOException, InterruptedException {
        boolean inBackend = isInBackend();
        if (policy == null && stateDir == null && !inBackend) {
            throw new UsageException(
                    "give --policy, --state-dir or both; or --backend, for the accounts that it keeps");
        }
        Release release = release();
        Policy read = policy == null ? Policy.NONE : PolicyReader.read(policy, null);
        Accounts accounts =
                Accounts.of(read, inBackend || stateDir == null ? StoredAccounts.EMPTY : LocalStore.read(stateDir));
        if (inBackend || backend != null) {
            try (BackendAccounts server = BackendOption.connect(backend)) {
                accounts = (inBackend ? Accounts.of(read, server.stored()) : accounts).with(server.builtInRoles());
                ofBackend = server.release();
                if (db != null) {
                    server.views(db).allSources().forEach((name, sources) -> views.put(Resource.of(db, name), sources));
                }
            }
        }
        return release == null ? accounts : accounts.with(BuiltinRoles.of(release));
    }

    private boolean isInBackend() {
        List<String> stores = List.of("local", "backend");
        if (store != null && !stores.contains(store)) {
            throw new UsageException("--accounts: " + Words.unknown("value", store, stores));
        }
        return store == null ? backend != null && stateDir == null : store.equals("backend");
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
