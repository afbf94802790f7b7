package dev.mongogate.server.loop;

import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A sequence of steps, each given the result of the one before. Steps run at once for as long as none has to wait, which
 * costs next to nothing. After a wait they resume on the work's own thread. None runs after a failure, or once the work is
 * over.
 */
public final class Flow<T> {
    private final Lifetime lifetime;
    private Object value;
    private @Nullable CompletableFuture<?> waiting;
    private @Nullable Throwable failed;

    private Flow(Lifetime lifetime, Object value) {
        this.lifetime = lifetime;
        this.value = value;
    }

    public static <T> Flow<T> from(T value, Lifetime lifetime) {
        return new Flow<>(lifetime, value);
    }

    public <U> Flow<U> map(Function<T, U> step) {
        if (waiting != null) {
            return await(result -> CompletableFuture.completedFuture(step.apply(result)));
        }
        try {
            value = failed != null || lifetime.isOver() ? value : step.apply(value());
        } catch (RuntimeException | OutOfMemoryError e) {
            failed = e;
        }
        return next();
    }

    public <U> Flow<U> await(Function<T, CompletableFuture<U>> step) {
        if (waiting != null) {
            waiting = lifetime.resume(awaited(waiting), step);
        } else if (failed == null && !lifetime.isOver()) {
            try {
                CompletableFuture<U> result = step.apply(value());
                boolean ready = result.isDone() && !result.isCompletedExceptionally();
                value = ready ? result.join() : value;
                waiting = ready ? null : result;
            } catch (RuntimeException | OutOfMemoryError e) {
                failed = e;
            }
        }
        return next();
    }

    /** A failure of the last step is a failure like any other. */
    public void end(Consumer<T> last, Consumer<Throwable> onFailure) {
        if (waiting == null) {
            conclude(value(), failed, last, onFailure);
        } else {
            awaited(waiting)
                    .whenCompleteAsync((result, failure) -> conclude(result, failure, last, onFailure), lifetime);
        }
    }

    private void conclude(T result, @Nullable Throwable failure, Consumer<T> last, Consumer<Throwable> onFailure) {
        if (lifetime.isOver()) {
            return;
        }
        if (failure != null) {
            onFailure.accept(Delay.cause(failure));
            return;
        }
        try {
            last.accept(result);
        } catch (RuntimeException | OutOfMemoryError e) {
            onFailure.accept(e);
        }
    }

    @SuppressWarnings("unchecked") // The type of what is held follows the steps.
    private T value() {
        return (T) value;
    }

    @SuppressWarnings("unchecked")
    private CompletableFuture<T> awaited(CompletableFuture<?> future) {
        return (CompletableFuture<T>) future;
    }

    @SuppressWarnings("unchecked")
    private <U> Flow<U> next() {
        return (Flow<U>) this;
    }
}
