package dev.mongogate.server.login;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.mongogate.core.model.Name;
import java.net.InetAddress;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Slows down guessing. After a few failures, attempts for the same user from the same address wait before they are
 * checked, right or wrong, so that hanging up early tells nothing. The wait is capped and nobody is locked out.
 */
public final class LoginBackoff {
    private static final int FREE_FAILURES = 3;
    private static final long FIRST_DELAY_MILLIS = 100;

    private final long maxMillis;
    private final Cache<Key, Integer> failures = Caffeine.newBuilder()
            .maximumSize(50_000)
            .expireAfterWrite(Duration.ofMinutes(5))
            .executor(Runnable::run)
            .build();

    /** All names that do not exist count as one, so that a client cannot fill the table. */
    record Key(InetAddress address, @Nullable Name user) {}

    public LoginBackoff(Duration max) {
        this.maxMillis = max.toMillis();
    }

    long delayMillis(Key key) {
        int beyond = Objects.requireNonNullElse(failures.getIfPresent(key), 0) - FREE_FAILURES;
        return beyond < 0 ? 0 : Math.min(maxMillis, FIRST_DELAY_MILLIS << Math.min(beyond, 20));
    }

    void failed(Key key) {
        failures.asMap().merge(key, 1, (count, one) -> Math.min(count + one, 1000));
    }

    void succeeded(Key key) {
        failures.invalidate(key);
    }
}
