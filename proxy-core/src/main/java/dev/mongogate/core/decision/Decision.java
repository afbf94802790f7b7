package dev.mongogate.core.decision;

import dev.mongogate.core.command.Row;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Need;
import java.util.List;

/** The verdict on one command. Only {@link Allowed} lets it go on. */
public sealed interface Decision {
    Row row();

    /** What the command needs, as far as it was read. */
    List<Need> needed();

    /** With {@code ownScope}, what the command lists must be narrowed to what its caller may see. */
    record Allowed(Row row, List<Need> needed, boolean ownScope) implements Decision {}

    /** Code 13 if the caller lacks something; another code if the command makes no sense. */
    record Refused(Row row, List<Need> needed, List<Need> missing, CommandError error) implements Decision {
        public boolean isDenial() {
            return error.code() == ErrorCode.UNAUTHORIZED;
        }
    }
}
