package dev.mongogate.server.backend;

import dev.mongogate.core.command.Deployment;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** What the backend is and can do, as far as verdicts depend on it. Any thread may ask. */
public interface BackendCapabilities {
    /** The last that was known. It is another object whenever a verdict may have changed. */
    Deployment deployment();

    /** Null if {@link #deployment} is current. Otherwise the reading that it waits for. Nothing is to be forwarded meanwhile. */
    @Nullable
    CompletableFuture<?> pending();

    OwnLogin ownLogin();

    boolean requiresApiVersion();

    /** Whether a verdict that was given for these servers still stands. */
    @SuppressWarnings("ReferenceEquality")
    default boolean isCurrent(Deployment judgedFor) {
        return pending() == null && deployment() == judgedFor;
    }
}
