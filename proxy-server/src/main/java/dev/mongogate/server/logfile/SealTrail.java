package dev.mongogate.server.logfile;

import dev.mongogate.core.text.Words;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Follows the seals of a log as it is checked, and says how far they vouch for it. Anyone can chain a record while the gate is
 * down, so what a record says of retention is believed only once its own run has sealed it.
 */
final class SealTrail {
    private final Map<String, SealKey.Public> keys;
    private final Consumer<String> notes;
    private @Nullable Seal last;
    private @Nullable Seal unchecked;
    private long claimedByRun;
    private long claimedBeforeSeal;
    private long claimed;
    private long believed;

    record Seal(LogLines.Place place, long seq, String time, String key) {}

    SealTrail(List<SealKey.Public> keys, Consumer<String> notes) {
        this.keys = keys.stream().collect(Collectors.toMap(SealKey.Public::id, key -> key, (one, same) -> one));
        this.notes = notes;
    }

    /** The last whose signature is good. */
    @Nullable
    Seal last() {
        return last;
    }

    long sealedUpTo() {
        return last == null ? 0 : last.seq;
    }

    /** The first since {@link #last} whose key was not given. */
    @Nullable
    Seal unchecked() {
        return unchecked;
    }

    String keyIds() {
        return String.join(" or ", keys.keySet());
    }

    /** The last record that retention has deleted, by a record that its own run has sealed. */
    long deletedUpTo() {
        return believed;
    }

    /** The same by any record, but for those after the last seal of a log that has one. */
    long claimedDeletedUpTo() {
        return last == null ? claimed : claimedBeforeSeal;
    }

    void noteRetention(long lastSeq) {
        claimedByRun = Math.max(claimedByRun, lastSeq);
        claimed = Math.max(claimed, lastSeq);
    }

    void noteNewRun() {
        claimedByRun = 0;
    }

    /** False if it is by one of the keys, and its signature is wrong. */
    boolean take(OwnRecord own, LineReader line, LogLines.Place place) {
        Seal found = new Seal(place, line.seq(), own.time(), own.text("key"));
        if (!keys.containsKey(found.key)) {
            unchecked = unchecked == null ? found : unchecked;
            return true;
        }
        if (!isTrue(own, line)) {
            return false;
        }
        if (unchecked != null) {
            notes.accept("%s: seals by the key %s were not checked; a later seal covers their records"
                    .formatted(unchecked.place, Words.quote(unchecked.key)));
        }
        last = found;
        unchecked = null;
        believed = Math.max(believed, claimedByRun);
        claimedBeforeSeal = claimed;
        return true;
    }

    boolean isTrue(@Nullable OwnRecord own, LineReader line) {
        SealKey.Public key = own == null || !own.is("auditSeal") ? null : keys.get(own.text("key"));
        return key != null && key.signed(line.text());
    }
}
