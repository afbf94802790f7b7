package dev.mongogate.server.audit;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Need;
import java.util.List;

/** Tells which commands {@code --audit-sync} holds back. An action that is not known to change nothing counts as a write. */
public final class WriteActions {
    private static final ActionSet CHANGE_NOTHING = ActionSet.of(
            Action.FIND,
            Action.CHANGE_STREAM,
            Action.KILL_CURSORS,
            Action.USE_UUID,
            Action.LIST_COLLECTIONS,
            Action.LIST_DATABASES,
            Action.LIST_INDEXES,
            Action.LIST_SEARCH_INDEXES,
            Action.LIST_SESSIONS,
            Action.LIST_SHARDS,
            Action.COLL_STATS,
            Action.DB_STATS,
            Action.DB_HASH,
            Action.INDEX_STATS,
            Action.PLAN_CACHE_READ,
            Action.SERVER_STATUS,
            Action.CONN_POOL_STATS,
            Action.HOST_INFO,
            Action.TOP,
            Action.INPROG,
            Action.GET_LOG,
            Action.GET_PARAMETER,
            Action.GET_CMD_LINE_OPTS,
            Action.GET_DEFAULT_RW_CONCERN,
            Action.REPL_SET_GET_STATUS,
            Action.REPL_SET_GET_CONFIG,
            Action.VIEW_USER,
            Action.VIEW_ROLE);

    private WriteActions() {}

    public static boolean anyIn(List<Need> needed) {
        for (int i = 0; i < needed.size(); i++) {
            if (!CHANGE_NOTHING.contains(needed.get(i).action())) {
                return true;
            }
        }
        return false;
    }
}
