package dev.mongogate.server.app;

import dev.mongogate.core.model.CommandError;
import dev.mongogate.server.backend.CapabilityReader;
import dev.mongogate.server.transport.BackendUri;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Follows the settings file for the two things that a migration changes: the mode, and the gate's login to its backend.
 * A restart would cut every client's cursors. A bad edit leaves the old settings in force.
 */
final class SettingsReloader {
    private static final Logger LOG = LoggerFactory.getLogger(SettingsReloader.class);

    private final Configuration.Source source;
    private final FileWatch watch;
    private volatile boolean observing;
    private Runnable modeListener = () -> {};
    private Configuration.Live seen;
    private @Nullable BackendUri waiting;
    private @Nullable String lastFailure;
    private long triedAt;

    SettingsReloader(Configuration configuration) {
        this.source = configuration.source();
        this.seen = configuration.live();
        this.observing = seen.observe();
        this.watch = new FileWatch(source::files, this::reload);
    }

    static String describe(boolean observe) {
        return observe ? "OBSERVE: NOTHING IS ENFORCED; refusals are only logged" : "enforce";
    }

    boolean isObserving() {
        return observing;
    }

    void onModeChange(Runnable listener) {
        modeListener = listener;
    }

    /** A login that the backend does not take yet is tried again each second. */
    void poll(CapabilityReader capabilities) throws InterruptedException {
        watch.poll();
        BackendUri next = waiting;
        if (next == null || (lastFailure != null && System.nanoTime() - triedAt < TimeUnit.SECONDS.toNanos(1))) {
            return;
        }
        triedAt = System.nanoTime();
        try {
            capabilities.changeLogin(next).get(2, TimeUnit.SECONDS);
            waiting = null;
            LOG.info("The backend has accepted the gate's new login.");
        } catch (ExecutionException | TimeoutException e) {
            String failure =
                    e.getCause() instanceof CommandError error ? error.getMessage() : "the backend did not answer";
            if (!failure.equals(lastFailure)) {
                LOG.error("The new login in the settings is not in use: {}. The previous one stays.", failure);
            }
            lastFailure = failure;
        }
    }

    void reload() {
        if (source.files().isEmpty()) {
            return;
        }
        Configuration.Live next;
        try {
            next = source.read().get();
        } catch (RuntimeException e) {
            LOG.error("{}; the previous settings stay in force.", e.getMessage());
            return;
        }
        if (next.observe() != observing) {
            observing = next.observe();
            modeListener.run();
            LOG.info("Switched to mode {}", describe(observing));
        }
        List<String> ignored = new ArrayList<>(next.others().keySet());
        ignored.removeIf(
                key -> Objects.equals(next.others().get(key), seen.others().get(key)));
        BackendUri before = seen.backend();
        BackendUri after = next.backend();
        if ((before != null && after != null) ? !before.differsOnlyInLogin(after) : !Objects.equals(before, after)) {
            ignored.add("backend");
        } else if (before != null && after != null && !before.text().equals(after.text())) {
            waiting = after;
            lastFailure = null;
            seen = new Configuration.Live(observing, after, seen.others());
        }
        if (!ignored.isEmpty()) {
            LOG.warn("These changed settings take a restart: {}.", String.join(", ", ignored));
        }
    }
}
