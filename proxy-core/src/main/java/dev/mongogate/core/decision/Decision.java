package dev.mongogate.core.decision;

import dev.mongogate.core.command.Changes;
import dev.mongogate.core.command.CommandSpec;
import dev.mongogate.core.command.Narrowing;
import dev.mongogate.core.model.CommandError;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.restrict.Restriction;
import dev.mongogate.core.rows.RequestContext;
import java.util.List;

/** The verdict on one command. Only {@link Allowed} lets it go on. */
public sealed interface Decision {
    CommandSpec spec();

    /** What the command needs, as far as it was read. */
    List<Need> needed();

    Narrowing narrowing();

    RequestContext context();

    record Allowed(
            CommandSpec spec,
            List<Need> needed,
            Changes changes,
            Narrowing narrowing,
            Restriction restriction,
            RequestContext context)
            implements Decision {}

    /** A denial if the caller lacks something, nearly always with code 13. Otherwise the command makes no sense. */
    record Refused(
            CommandSpec spec,
            List<Need> needed,
            List<Need> missing,
            CommandError error,
            Narrowing narrowing,
            RequestContext context)
            implements Decision {
        public Refused(CommandSpec spec, List<Need> needed, List<Need> missing, CommandError error) {
            this(spec, needed, missing, error, Narrowing.NONE, RequestContext.NONE);
        }

        public boolean isDenial() {
            return error.code() == ErrorCode.UNAUTHORIZED
                    || error.code() == ErrorCode.REAUTHENTICATION_REQUIRED
                    || !missing.isEmpty();
        }
    }
}
