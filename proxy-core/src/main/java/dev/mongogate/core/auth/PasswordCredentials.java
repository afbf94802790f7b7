package dev.mongogate.core.auth;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.ScramKeys;
import java.util.Collection;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Credentials from a password. Keys are derived at first use, so that a large policy loads at once. */
public final class PasswordCredentials implements Credentials {
    private final Map<Mechanism, String> secrets = new EnumMap<>(Mechanism.class);
    private final Map<Mechanism, ScramKeys> derived = new ConcurrentHashMap<>(2);

    public PasswordCredentials(String user, String password, Collection<Mechanism> mechanisms) {
        mechanisms.forEach(mechanism -> secrets.put(mechanism, Scram.secret(mechanism, user, password)));
    }

    /** From a password that is digested already, which only SCRAM-SHA-1 can use. */
    public static PasswordCredentials ofDigest(String digest) {
        PasswordCredentials credentials = new PasswordCredentials("", "", List.of());
        credentials.secrets.put(Mechanism.SCRAM_SHA_1, digest);
        return credentials;
    }

    @Override
    public List<Mechanism> mechanisms() {
        return List.copyOf(secrets.keySet());
    }

    @Override
    public ScramKeys keys(Mechanism mechanism) {
        return derived.computeIfAbsent(mechanism, key -> Scram.derive(key, requireNonNull(secrets.get(key))));
    }

    @Override
    public boolean hasKeysAtHand(Mechanism mechanism) {
        return derived.containsKey(mechanism);
    }

    @Override
    public boolean isKeptBy(Credentials other) {
        return mechanisms().equals(other.mechanisms()) && isBehind(other);
    }

    /** Whether each of the other's keys is of this password. */
    boolean isBehind(Credentials other) {
        return other.mechanisms().stream()
                .allMatch(
                        each -> secrets.containsKey(each) && other.keys(each).equals(keysLike(each, other.keys(each))));
    }

    /** Its keys under the salt of others. It takes milliseconds. */
    public ScramKeys keysLike(Mechanism mechanism, ScramKeys others) {
        return Scram.derive(mechanism, requireNonNull(secrets.get(mechanism)), others.salt(), others.iterationCount());
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof PasswordCredentials that && secrets.equals(that.secrets);
    }

    @Override
    public int hashCode() {
        return secrets.keySet().hashCode();
    }
}
