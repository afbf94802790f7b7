package dev.mongogate.server.signon;

import dev.mongogate.core.text.Words;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** How one issuer or directory server last answered. Each change is logged once. */
public final class ProviderHealth {
    private static final Logger LOG = LoggerFactory.getLogger(ProviderHealth.class);

    private final String kind;
    private final String address;
    private volatile @Nullable String problem;
    private volatile long nanos;

    ProviderHealth(String kind, String address) {
        this.kind = kind;
        this.address = address;
    }

    /** {@code oidc} or {@code ldap}. */
    public String kind() {
        return kind;
    }

    public String address() {
        return address;
    }

    /** With the address in it; null if all is well. */
    public @Nullable String problem() {
        return problem;
    }

    public double lastSeconds() {
        return nanos / 1e9;
    }

    synchronized void note(long startedAt, @Nullable String failure) {
        nanos = System.nanoTime() - startedAt;
        String now = failure == null ? null : Words.printable(address + ": " + failure);
        if (now != null && problem == null) {
            LOG.warn("The identity provider {}.", now);
        } else if (now == null && problem != null) {
            LOG.info("The identity provider {} answers again.", address);
        }
        problem = now;
    }
}
