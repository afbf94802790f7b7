package dev.mongogate.server.gate;

import io.netty.channel.EventLoop;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;

/** Waiting without blocking. */
final class Delay {
    private Delay() {}

    /** Completes on the loop. */
    static CompletableFuture<Boolean> on(EventLoop loop, long millis) {
        CompletableFuture<Boolean> elapsed = new CompletableFuture<>();
        loop.schedule(() -> elapsed.complete(true), millis, TimeUnit.MILLISECONDS);
        return elapsed;
    }

    /** What a future failed with, without the wrapper. */
    static Throwable cause(Throwable failure) {
        return failure instanceof CompletionException && failure.getCause() != null ? failure.getCause() : failure;
    }
}
