package dev.mongogate.server.app;

import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.admin.Metrics;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Follows the policy file and the password files that it names. A bad edit leaves the old policy in force. */
final class PolicyReloader {
    private static final Logger LOG = LoggerFactory.getLogger(PolicyReloader.class);

    private final Path file;
    private final Metrics metrics;
    private final FileWatch policyWatch;
    private FileWatch secretsWatch;
    private Policy policy;
    private Consumer<Policy> listener = next -> {};
    private volatile boolean stale;

    PolicyReloader(Path file, Metrics metrics) {
        this.file = file;
        this.metrics = metrics;
        this.policyWatch = new FileWatch(() -> List.of(file), this::reload);
        this.policy = PolicyReader.read(file, System.getenv());
        this.secretsWatch = new FileWatch(policy::secretFiles, this::reload);
    }

    Policy policy() {
        return policy;
    }

    /** Whether the file differs from the policy in force. */
    boolean isStale() {
        return stale;
    }

    void onReload(Consumer<Policy> next) {
        listener = next;
    }

    void poll() {
        policyWatch.poll();
        secretsWatch.poll();
    }

    void reload() {
        boolean loaded = false;
        try {
            Policy next = PolicyReader.reread(file, System.getenv(), policy);
            listener.accept(next);
            policy = next;
            secretsWatch = new FileWatch(policy::secretFiles, this::reload);
            loaded = true;
            LOG.info(
                    "Reloaded the policy {}: {} roles, {} users.",
                    file,
                    policy.roles().size(),
                    policy.users().size());
        } catch (InputException | OutOfMemoryError | StackOverflowError e) {
            if (e instanceof InputException mistakes) {
                mistakes.getMessage().lines().forEach(LOG::error);
            } else {
                LOG.error("{}: too large for this process: {}", file, Words.lackOfMemory());
            }
            LOG.error("The policy was not reloaded; the previous one stays in force.");
        } finally {
            stale = !loaded;
            metrics.policyReload(loaded);
        }
    }
}
