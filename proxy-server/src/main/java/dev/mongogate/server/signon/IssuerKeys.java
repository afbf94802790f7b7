package dev.mongogate.server.signon;

import com.nimbusds.jwt.SignedJWT;
import dev.mongogate.core.identity.KeySource;
import io.github.bucket4j.Bucket;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The current keys of one issuer. A thread of its own fetches them, so a slow issuer holds up only the tokens whose key is
 * not here. While it cannot be reached, the last keys stay.
 */
final class IssuerKeys implements AutoCloseable {
    private static final Duration RETRY = Duration.ofSeconds(5);
    private static final int FETCHES_IN_A_BURST = 3;

    private final ScheduledExecutorService thread =
            Executors.newSingleThreadScheduledExecutor(new DefaultThreadFactory("oidc", true));
    /** Anyone can send a token with an unknown key, so those may cause only a few fetches. */
    private final Bucket unplanned = Bucket.builder()
            .addLimit(limit -> limit.capacity(FETCHES_IN_A_BURST).refillGreedy(1, RETRY))
            .build();

    private final Discovery discovery;
    private final Duration poll;
    private final ProviderHealth health;
    private volatile Map<String, List<SigningKey>> byThumbprint = Map.of();
    private volatile long fetchedAt;
    private CompletableFuture<?> fetching = CompletableFuture.completedFuture(true);

    IssuerKeys(KeySource source) {
        this.discovery = new Discovery(source);
        this.poll = source.poll();
        this.health = new ProviderHealth("oidc", source.issuer());
        beginFetch();
        thread.scheduleWithFixedDelay(this::fetchIfDue, 1, 1, TimeUnit.SECONDS);
    }

    ProviderHealth health() {
        return health;
    }

    boolean has(SigningKey key) {
        return byThumbprint.containsKey(key.thumbprint());
    }

    @Nullable
    SigningKey signerOf(SignedJWT token) {
        return byThumbprint.values().stream()
                .flatMap(List::stream)
                .filter(key -> key.hasSigned(token))
                .findFirst()
                .orElse(null);
    }

    /** Completes when the keys are as new as they can be had for now. */
    synchronized CompletableFuture<?> refresh() {
        return fetching.isDone() && unplanned.tryConsume(1) ? beginFetch() : fetching;
    }

    @Override
    public synchronized void close() {
        thread.shutdownNow();
        fetching.complete(null);
    }

    private synchronized void fetchIfDue() {
        Duration interval = health.problem() == null || (!poll.isZero() && poll.compareTo(RETRY) < 0) ? poll : RETRY;
        if (fetching.isDone() && !interval.isZero() && System.nanoTime() - fetchedAt >= interval.toNanos()) {
            beginFetch();
        }
    }

    private synchronized CompletableFuture<?> beginFetch() {
        if (!thread.isShutdown()) {
            fetching = CompletableFuture.runAsync(this::fetch, thread);
        }
        return fetching;
    }

    private void fetch() {
        long startedAt = System.nanoTime();
        try {
            byThumbprint = discovery.read().keys().stream().collect(Collectors.groupingBy(SigningKey::thumbprint));
            health.note(startedAt, byThumbprint.isEmpty() ? Discovery.NO_KEYS : null);
        } catch (IOException | RuntimeException e) {
            health.note(startedAt, e instanceof IOException ? e.getMessage() : e.toString());
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        fetchedAt = System.nanoTime();
    }
}
