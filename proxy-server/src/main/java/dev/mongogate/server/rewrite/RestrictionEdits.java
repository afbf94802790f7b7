package dev.mongogate.server.rewrite;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.command.Command;
import dev.mongogate.core.decision.JudgedCommand;
import dev.mongogate.core.restrict.Restriction;
import dev.mongogate.server.wire.Edits;
import java.util.Optional;

/** Makes the changes that hold a command to its user's rows, fields and time. */
public final class RestrictionEdits {

    private RestrictionEdits() {}

    static void apply(JudgedCommand judged, Edits edits) {
        if (!judged.caller().hasExtendedRules()) {
            return;
        }
        apply(judged.restriction(), judged.command(), edits);
        Optional.ofNullable(judged.timeLimit()).ifPresent(limit -> edits.set("maxTimeMS", limit));
    }

    public static void apply(Restriction restriction, Command command, Edits edits) {
        String newName = restriction.newName(command);
        restriction.changes().forEach((key, value) -> {
            if (value == null) {
                if (!key.equals(command.name())) {
                    edits.remove(command.require(key));
                }
            } else if (restriction.sequences().contains(key)) {
                edits.moveToSequence(command.require(key), value);
            } else if (command.sequence(key) != null) {
                edits.replace(requireNonNull(command.sequence(key)), value);
            } else {
                edits.put(key.equals(newName) ? command.first() : command.get(key), value);
            }
        });
    }
}
