package dev.mongogate.core.model;

import java.time.Instant;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** When a user of the policy file ends, and when each of those roles does that it holds for a time. */
public record Expiry(@Nullable Instant ofUser, Map<Name, Instant> ofRoles) {
    public static final Expiry NEVER = new Expiry(null, Map.of());

    public boolean hasEnded(Instant now) {
        return ofUser != null && !now.isBefore(ofUser);
    }

    public boolean hasEnded(Name role, Instant now) {
        Instant end = ofRoles.get(role);
        return end != null && !now.isBefore(end);
    }

    /** When something next ends, in milliseconds of the epoch; or never. */
    public long nextAfter(Instant now) {
        return Stream.concat(Stream.ofNullable(ofUser), ofRoles.values().stream())
                .filter(now::isBefore)
                .mapToLong(Instant::toEpochMilli)
                .min()
                .orElse(Long.MAX_VALUE);
    }
}
