package dev.mongogate.server.app;

import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.text.InputException;
import dev.mongogate.core.text.Words;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.history.GateEvents;
import dev.mongogate.server.logfile.Chain;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.DigestOutputStream;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Follows the policy file and every file that it names. A bad edit leaves the old policy in force, and is tried again
 * until it loads, since it may hold a revocation.
 */
final class PolicyReloader {
    /** About ten seconds. A retry is for a cause that no file shows, such as a lack of descriptors. */
    static final int POLLS_BEFORE_RETRY = 40;

    private static final Logger LOG = LoggerFactory.getLogger(PolicyReloader.class);

    private final Path file;
    private final Metrics metrics;
    private final Map<String, String> environment;
    /** Those of the last attempt, whether it failed or not. */
    private final List<Path> files = new ArrayList<>();

    private final FileWatch watch;
    private Policy policy = Policy.NONE;
    private String sha256 = "";
    private Consumer<Policy> listener = next -> {};
    private volatile boolean stale;
    private int pollsUntilRetry;
    private boolean retrying;
    private String reported = "";

    PolicyReloader(Path file, Metrics metrics) {
        this(file, metrics, System.getenv());
    }

    PolicyReloader(Path file, Metrics metrics, Map<String, String> environment) {
        this.file = file;
        this.metrics = metrics;
        this.environment = environment;
        this.watch = new FileWatch(() -> files, this::attempt);
        this.policy = PolicyReader.withinMemory(file, this::read);
    }

    Policy policy() {
        return policy;
    }

    /** The file as it was when it was last read without a mistake. */
    GateEvents.PolicyFile lastRead() {
        return new GateEvents.PolicyFile(file.toAbsolutePath().normalize().toString(), sha256);
    }

    /** Whether the file differs from the policy in force. */
    boolean isStale() {
        return stale;
    }

    void onReload(Consumer<Policy> next) {
        listener = next;
    }

    void poll() {
        if (pollsUntilRetry > 0 && --pollsUntilRetry == 0) {
            retrying = true;
            watch.forget();
        }
        watch.poll();
    }

    void reload() {
        retrying = false;
        attempt();
    }

    private void attempt() {
        boolean repeated = false;
        boolean loaded = false;
        pollsUntilRetry = POLLS_BEFORE_RETRY;
        try {
            Policy next = read();
            listener.accept(next);
            policy = next;
            loaded = true;
            pollsUntilRetry = 0;
            LOG.info(
                    "Reloaded the policy {}: {} roles, {} users.",
                    file,
                    policy.roles().size(),
                    policy.users().size());
        } catch (InputException e) {
            repeated = retrying && e.getMessage().equals(reported);
            if (!repeated) {
                report(e.getMessage());
            }
        } catch (OutOfMemoryError | StackOverflowError e) {
            // Each retry would take the heap from the clients again.
            pollsUntilRetry = 0;
            report(file + ": too large for this process: " + Words.lackOfMemory());
        } finally {
            retrying = false;
            stale = !loaded;
            if (!repeated) {
                metrics.policyReload(loaded);
            }
        }
    }

    /** The hash must be of what was read, so a file that changes meanwhile is read again. */
    private Policy read() {
        while (true) {
            String before = hash();
            files.clear();
            watch.forget();
            Policy read = PolicyReader.reread(file, environment, policy, named -> {
                files.add(named);
                watch.note(named);
            });
            if (before.equals(hash())) {
                sha256 = before;
                return read;
            }
        }
    }

    /** Empty for a pipe, which can be read only once, and for what cannot be read at all. */
    private String hash() {
        if (!Files.isRegularFile(file)) {
            return "";
        }
        MessageDigest digest = Chain.sha256();
        try (OutputStream out = new DigestOutputStream(OutputStream.nullOutputStream(), digest)) {
            Files.copy(file, out);
            return HexFormat.of().formatHex(digest.digest());
        } catch (IOException reportedByTheReader) {
            return "";
        }
    }

    private void report(String problems) {
        reported = problems;
        problems.lines().forEach(LOG::error);
        LOG.error("The policy was not reloaded; the previous one stays in force.");
    }
}
