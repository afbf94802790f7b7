package dev.mongogate.core.model;

import static java.util.Objects.requireNonNull;

import java.util.Collection;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.bson.BsonDocument;

/** A user's SCRAM keys, for each mechanism that the user may log in with. */
public interface Credentials {
    /** Keys that are at hand. */
    record Stored(Map<Mechanism, ScramKeys> byMechanism) implements Credentials {
        public Stored {
            byMechanism = Map.copyOf(byMechanism);
        }

        @Override
        public List<Mechanism> mechanisms() {
            return byMechanism.keySet().stream().sorted().toList();
        }

        @Override
        public ScramKeys keys(Mechanism mechanism) {
            return requireNonNull(byMechanism.get(mechanism));
        }
    }

    /** One password that a user may log in with, and its keys for one mechanism. */
    record Password(Credentials source, ScramKeys keys, boolean isPrevious) {}

    static Credentials none() {
        return new Stored(Map.of());
    }

    static Credentials fromBson(BsonDocument document) {
        Map<Mechanism, ScramKeys> keys = new EnumMap<>(Mechanism.class);
        for (Mechanism mechanism : Mechanism.values()) {
            BsonDocument entry = Documents.optionalDocument(document, mechanism.toString());
            if (entry != null) {
                keys.put(mechanism, ScramKeys.fromBson(entry, mechanism));
            }
        }
        return new Stored(keys);
    }

    List<Mechanism> mechanisms();

    /** The keys for one of {@link #mechanisms}. This may derive them, so it is not for an event loop. */
    ScramKeys keys(Mechanism mechanism);

    /** The current password, and any other that still works. All have the same salt. This may derive keys too. */
    default List<Password> passwords(Mechanism mechanism) {
        return List.of(new Password(this, keys(mechanism), false));
    }

    /** Whether the source of a password that was proved a moment ago is still good. */
    default boolean stillHas(Credentials used) {
        return equals(used);
    }

    /** For a user whose current password is in the store. */
    default Credentials withCurrent(Credentials stored) {
        return stored;
    }

    /** Whether {@link #keys} returns at once. */
    default boolean hasKeysAtHand(Mechanism mechanism) {
        return true;
    }

    /** Whether the other has the same mechanisms, with keys for the same password. Keys under another salt cannot be compared. */
    default boolean isKeptBy(Credentials other) {
        return mechanisms().equals(other.mechanisms())
                && mechanisms().stream().allMatch(each -> keys(each).equals(other.keys(each)));
    }

    default Credentials only(Collection<Mechanism> kept) {
        return new Stored(kept.stream().distinct().collect(Collectors.toMap(each -> each, this::keys)));
    }

    default BsonDocument toBson() {
        BsonDocument document = new BsonDocument();
        mechanisms().forEach(each -> document.append(each.toString(), keys(each).toBson()));
        return document;
    }
}
