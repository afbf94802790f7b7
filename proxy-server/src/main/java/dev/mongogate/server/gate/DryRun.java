package dev.mongogate.server.gate;

import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Resource;
import java.util.Set;

/** What observe mode lets through in spite of a refusal. */
final class DryRun {
    private static final Set<Resource> ACCOUNT_COLLECTIONS =
            Set.of(Resource.of(Namespaces.ADMIN, "system.users"), Resource.of(Namespaces.ADMIN, "system.roles"));
    private static final ActionSet WRITES = ActionSet.of(
            Action.INSERT,
            Action.UPDATE,
            Action.REMOVE,
            Action.DROP_COLLECTION,
            Action.COLL_MOD,
            Action.CONVERT_TO_CAPPED);

    private DryRun() {}

    /** All but what changes accounts, since that would outlast the dry run. */
    static boolean forwards(Decision.Refused refused) {
        return refused.error().code() != ErrorCode.COMMAND_NOT_FOUND
                && !refused.row().isAccountCommand()
                && refused.missing().stream().noneMatch(DryRun::writesAccounts);
    }

    static boolean writesAccounts(Need need) {
        return need.resource().db().equals(Namespaces.ADMIN)
                && WRITES.contains(need.action())
                && ACCOUNT_COLLECTIONS.contains(need.resource());
    }
}
