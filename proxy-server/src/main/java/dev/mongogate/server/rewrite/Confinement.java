package dev.mongogate.server.rewrite;

import dev.mongogate.core.command.Command;
import dev.mongogate.core.decision.Cleared;
import dev.mongogate.server.wire.Edits;
import java.util.Optional;

/** Makes the changes that hold a command to its user's rows, fields and time. */
final class Confinement {

    private Confinement() {}

    static void apply(Cleared cleared, Edits edits) {
        if (!cleared.caller().isGuarded() || cleared.dryRun()) {
            return;
        }
        Command command = cleared.command();
        String newName = cleared.restriction().newName(command);
        cleared.restriction().changes().forEach((key, value) -> {
            if (value == null) {
                if (!key.equals(command.name())) {
                    edits.remove(command.require(key));
                }
            } else if (key.equals(newName)) {
                edits.replace(command.first(), key, value);
            } else {
                Command.Sequence sequence = command.sequence(key);
                if (sequence == null) {
                    edits.set(key, value);
                } else {
                    edits.replace(sequence, value.asArray());
                }
            }
        });
        Optional.ofNullable(cleared.timeLimit()).ifPresent(limit -> edits.set("maxTimeMS", limit));
    }
}
