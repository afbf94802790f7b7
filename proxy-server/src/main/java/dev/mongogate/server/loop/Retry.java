package dev.mongogate.server.loop;

import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A loop whose steps wait without blocking. */
public final class Retry {
    private Retry() {}

    /** Attempts until there is a result, and pauses after each null. A failure of either step ends the loop. */
    public static <T> CompletableFuture<T> untilResult(
            Supplier<CompletableFuture<@Nullable T>> attempt, Supplier<CompletableFuture<?>> pause) {
        return attempt.get()
                .thenCompose(result -> result != null
                        ? CompletableFuture.completedFuture(result)
                        : pause.get().thenCompose(paused -> untilResult(attempt, pause)));
    }
}
