package dev.mongogate.server.loop;

import io.netty.util.concurrent.EventExecutor;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;

/** Waiting without blocking. */
public final class Delay {
    private Delay() {}

    /** Completes on the loop. */
    public static CompletableFuture<Boolean> on(EventExecutor loop, long millis) {
        CompletableFuture<Boolean> elapsed = new CompletableFuture<>();
        loop.schedule(() -> elapsed.complete(true), millis, TimeUnit.MILLISECONDS);
        return elapsed;
    }

    /** What a future failed with, without the wrapper. */
    public static Throwable cause(Throwable failure) {
        return failure instanceof CompletionException && failure.getCause() != null ? failure.getCause() : failure;
    }
}
