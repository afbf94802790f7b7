package dev.mongogate.core.auth;

import dev.mongogate.core.model.Credentials;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.ScramKeys;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Credentials beside which an earlier password still works. SCRAM sends the salt before it knows the password, so both share it. */
public final class TwoPasswords implements Credentials {
    private final Credentials current;
    private final PasswordCredentials previous;

    /** The previous password's keys, with those that they were derived beside. It outlives a change of the current password. */
    private final Map<Mechanism, List<ScramKeys>> derived;

    public TwoPasswords(Credentials current, PasswordCredentials previous) {
        this(current, previous, new ConcurrentHashMap<>(2));
    }

    private TwoPasswords(Credentials current, PasswordCredentials previous, Map<Mechanism, List<ScramKeys>> derived) {
        this.current = current;
        this.previous = previous;
        this.derived = derived;
    }

    @Override
    public List<Mechanism> mechanisms() {
        return current.mechanisms();
    }

    @Override
    public ScramKeys keys(Mechanism mechanism) {
        return current.keys(mechanism);
    }

    @Override
    public boolean hasKeysAtHand(Mechanism mechanism) {
        List<ScramKeys> known = derived.get(mechanism);
        return known != null && current.hasKeysAtHand(mechanism) && known.get(0).equals(keys(mechanism));
    }

    @Override
    public List<Password> passwords(Mechanism mechanism) {
        ScramKeys beside = keys(mechanism);
        if (!previous.mechanisms().contains(mechanism)) {
            return current.passwords(mechanism);
        }
        List<ScramKeys> both = derived.compute(
                mechanism,
                (key, known) -> known != null && known.get(0).equals(beside)
                        ? known
                        : List.of(beside, previous.keysLike(mechanism, beside)));
        return List.of(new Password(current, beside, false), new Password(previous, both.get(1), true));
    }

    @Override
    public boolean stillHas(Credentials used) {
        return current.equals(used) || previous.equals(used) || (used instanceof Stored && previous.isBehind(used));
    }

    @Override
    public Credentials withCurrent(Credentials stored) {
        return new TwoPasswords(stored, previous, derived);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof TwoPasswords that && current.equals(that.current) && previous.equals(that.previous);
    }

    @Override
    public int hashCode() {
        return current.hashCode();
    }
}
