package dev.mongogate.core.command;

import dev.mongogate.core.bson.Field;
import java.util.ArrayList;
import java.util.List;

/**
 * What must be changed in an allowed command, for a backend that knows no users to answer it as mongod would. The
 * fields lie in the command's bytes.
 *
 * @param ownScope what the command lists must be narrowed to what its caller may see
 * @param listsOperations operations are listed, and must be given their users' names
 * @param scripts each {@code $where} that must get a scope of its own
 * @param roleVariables each use of {@code $$USER_ROLES}
 */
public record Changes(boolean ownScope, boolean listsOperations, List<Script> scripts, List<Field> roleVariables) {
    public static final Changes NONE = new Changes(false, false, List.of(), List.of());

    /** A {@code $where}, and the database whose stored functions it may call. */
    public record Script(Field where, String db) {}

    Changes withOwnScope() {
        return new Changes(true, listsOperations, scripts, roleVariables);
    }

    Changes withOperations() {
        return new Changes(ownScope, true, scripts, roleVariables);
    }

    /** The lists are the decision's own once they hold something, and grow in place, since a batch may add to them often. */
    Changes with(List<Script> moreScripts, List<Field> moreVariables) {
        return new Changes(ownScope, listsOperations, grown(scripts, moreScripts), grown(roleVariables, moreVariables));
    }

    private static <T> List<T> grown(List<T> fields, List<T> more) {
        List<T> all = fields.isEmpty() ? new ArrayList<>() : fields;
        all.addAll(more);
        return all;
    }
}
