package dev.mongogate.server.wire;

import dev.mongogate.server.loop.Lifetime;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Supplier;

/**
 * Where work that grows with a message is done: at once if the message is small, and else on a fixed number of threads, so
 * that it holds up no event loop. A connection reads no more while it has such work, and its bytes count against the budget.
 */
public record Workers(Executor threads, MemoryBudget budget) {
    private static final int LARGE_FROM = 64 * 1024;

    /** For a program that serves no clients. */
    public static Workers inline() {
        return new Workers(Runnable::run, new MemoryBudget(Long.MAX_VALUE));
    }

    public static boolean isLarge(long bytes) {
        return bytes >= LARGE_FROM;
    }

    /** For work that reads a request's bytes. Those stay until it is done, even if the client leaves. */
    public <T> CompletableFuture<T> run(long bytes, Lifetime request, Supplier<T> work) {
        if (!isLarge(bytes)) {
            return CompletableFuture.completedFuture(work.get());
        }
        Runnable release = request.keepBytes();
        return CompletableFuture.supplyAsync(work, threads).whenComplete((result, failure) -> release.run());
    }
}
