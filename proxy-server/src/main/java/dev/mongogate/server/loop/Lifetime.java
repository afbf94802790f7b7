package dev.mongogate.server.loop;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;

/** The time for which some work may go on, and the thread that it belongs to. */
public interface Lifetime extends Executor {
    /** Once it is, the bytes that the work was reading may be gone. */
    boolean isOver();

    /** Keeps those bytes for another thread, until what it returns is run. */
    default Runnable keepBytes() {
        return () -> {};
    }

    /** Goes on with a result on the work's own thread. If the work is over by then, the future never completes. */
    default <T, U> CompletableFuture<U> resume(CompletableFuture<T> awaited, Function<T, CompletableFuture<U>> next) {
        return awaited.thenComposeAsync(result -> isOver() ? new CompletableFuture<>() : next.apply(result), this);
    }
}
