package dev.mongogate.server.limits;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.mongogate.core.command.Answer;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Transactions;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.UserLimits;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.loop.Delay;
import io.github.bucket4j.Bucket;
import io.github.bucket4j.TimeMeter;
import io.netty.util.concurrent.EventExecutor;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Holds each user to its rate, with a burst of one second's worth. A wait is a timer, so it costs other users nothing. */
public final class Throttle {
    private static final Duration PATIENCE = Duration.ofSeconds(1);
    private static final CompletableFuture<Boolean> AT_ONCE = CompletableFuture.completedFuture(true);

    private final TimeMeter clock;
    private final Cache<Key, Bucket> buckets = Caffeine.newBuilder()
            .expireAfterAccess(Duration.ofMinutes(1))
            .executor(Runnable::run)
            .build();

    private record Key(Name user, int rate) {}

    public Throttle(TimeMeter clock) {
        this.clock = clock;
    }

    /** Heartbeats and logins are free, and so is what ends work, since holding that back would only keep more open. */
    public static boolean counts(CommandSpec spec, UserLimits limits) {
        return limits.commandsPerSecond() != UserLimits.UNLIMITED
                && spec.needsLogin(Deployment.UNKNOWN)
                && !spec.isSentOnClosing()
                && spec.transactions() != Transactions.ENDS
                && spec.answer() != Answer.KILL_CURSORS;
    }

    /** Completes when it is the command's turn, or fails with {@link Overloaded} if that does not come within a second. */
    public CompletableFuture<Boolean> admit(Caller caller, EventExecutor loop) {
        Bucket bucket = bucket(caller);
        return bucket.tryConsume(1)
                ? AT_ONCE
                : bucket.asScheduler()
                        .tryConsume(1, PATIENCE, loop)
                        .thenCompose(admitted -> admitted
                                ? AT_ONCE
                                : Delay.on(loop, PATIENCE.toMillis()).thenApply(waited -> {
                                    if (!bucket.tryConsume(1)) {
                                        throw exceeded(caller);
                                    }
                                    return true;
                                }));
    }

    /** For observe mode, which holds nothing back: the error that a command over the rate might have got, or null. */
    public @Nullable CommandError excess(Caller caller) {
        return bucket(caller).tryConsume(1) ? null : exceeded(caller);
    }

    private Bucket bucket(Caller caller) {
        return buckets.get(
                new Key(caller.mostLimitedUser(), caller.limits().commandsPerSecond()),
                key -> Bucket.builder()
                        .addLimit(limit -> limit.capacity(key.rate).refillGreedy(key.rate, Duration.ofSeconds(1)))
                        .withCustomTimePrecision(clock)
                        .build());
    }

    private static Overloaded exceeded(Caller caller) {
        int rate = caller.limits().commandsPerSecond();
        return new Overloaded("too many commands: the role " + caller.roleWith(own -> own.commandsPerSecond() == rate)
                + " has the limit commandsPerSecond: " + rate);
    }
}
