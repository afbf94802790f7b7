package dev.mongogate.server.analysis;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.policy.Superuser;
import dev.mongogate.core.roles.PrivilegeIndex;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Says why a grant deserves a reviewer's attention. */
final class Dangers {
    private static final Map<String, ActionSet> BY_ACTION = new TreeMap<>(Map.of(
            "changes accounts",
                    ActionSet.of(
                            Action.CREATE_USER,
                            Action.CREATE_ROLE,
                            Action.GRANT_ROLE,
                            Action.REVOKE_ROLE,
                            Action.DROP_USER,
                            Action.DROP_ROLE,
                            Action.CHANGE_PASSWORD,
                            Action.SET_AUTHENTICATION_RESTRICTION),
            "destroys data wholesale",
                    ActionSet.of(
                            Action.DROP_DATABASE, Action.DROP_COLLECTION, Action.CONVERT_TO_CAPPED, Action.EMPTYCAPPED),
            "can stop or reconfigure the server",
                    ActionSet.of(
                            Action.SHUTDOWN,
                            Action.SET_PARAMETER,
                            Action.FSYNC,
                            Action.REPL_SET_CONFIGURE,
                            Action.REPL_SET_STATE_CHANGE,
                            Action.ADD_SHARD,
                            Action.REMOVE_SHARD,
                            Action.SET_FEATURE_COMPATIBILITY_VERSION,
                            Action.SET_CLUSTER_PARAMETER),
            "sees or ends other users' work",
                    ActionSet.of(
                            Action.INPROG,
                            Action.KILLOP,
                            Action.KILL_ANY_CURSOR,
                            Action.KILL_ANY_SESSION,
                            Action.GET_LOG,
                            Action.TRAFFIC_RECORD),
            "acts as another user or a cluster member", ActionSet.of(Action.IMPERSONATE, Action.INTERNAL)));

    private Dangers() {}

    static @Nullable String of(Privilege privilege) {
        String superuser = Superuser.reason(new PrivilegeIndex(List.of(privilege)));
        if (superuser != null) {
            return "amounts to a superuser: " + superuser;
        }
        List<String> reasons = new ArrayList<>();
        BY_ACTION.forEach((reason, actions) -> {
            if (privilege.actions().toList().stream().anyMatch(actions::contains)) {
                reasons.add(reason);
            }
        });
        Resource resource = privilege.resource();
        if (resource.db().isEmpty() && resource.kind() != Resource.Kind.CLUSTER) {
            reasons.add("reaches every database");
        } else if (!resource.isNormalCollection() || Namespaces.isReserved(resource.db())) {
            reasons.add("reaches the server's own data");
        }
        return reasons.isEmpty() ? null : String.join("; ", reasons);
    }
}
