package dev.mongogate.core.decision;

import dev.mongogate.core.command.Changes;
import dev.mongogate.core.command.Narrowing;
import dev.mongogate.core.command.Row;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.restrict.Restriction;
import java.util.List;

/** The verdict on one command. Only {@link Allowed} lets it go on. */
public sealed interface Decision {
    Row row();

    /** What the command needs, as far as it was read. */
    List<Need> needed();

    Narrowing narrowing();

    record Allowed(Row row, List<Need> needed, Changes changes, Narrowing narrowing, Restriction restriction)
            implements Decision {}

    /** A denial if the caller lacks something, nearly always with code 13. Otherwise the command makes no sense. */
    record Refused(Row row, List<Need> needed, List<Need> missing, CommandError error, Narrowing narrowing)
            implements Decision {
        public Refused(Row row, List<Need> needed, List<Need> missing, CommandError error) {
            this(row, needed, missing, error, Narrowing.NONE);
        }

        public boolean isDenial() {
            return error.code() == ErrorCode.UNAUTHORIZED
                    || error.code() == ErrorCode.REAUTHENTICATION_REQUIRED
                    || !missing.isEmpty();
        }
    }
}
