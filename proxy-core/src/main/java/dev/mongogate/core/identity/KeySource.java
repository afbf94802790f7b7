package dev.mongogate.core.identity;

import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Where an issuer's signing keys come from, and how they are reached. With neither a file nor an address, its discovery
 * document says.
 *
 * @param bearerTokenFile read for each fetch, since Kubernetes replaces it
 * @param proxy unresolved
 * @param poll zero for never
 */
public record KeySource(
        String issuer,
        @Nullable Path file,
        @Nullable URI address,
        @Nullable Path bearerTokenFile,
        @Nullable URI proxy,
        @Nullable Authorities authorities,
        Duration poll) {}
