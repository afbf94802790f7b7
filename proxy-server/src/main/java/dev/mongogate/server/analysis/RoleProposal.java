package dev.mongogate.server.analysis;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.roles.RoleGraph;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;

/**
 * A built-in role that is meant for what an application did. Such work reaches databases that do not exist yet, which no
 * list of what was seen can cover. It is proposed only if the work bears the role's marks, and needs nothing beyond it.
 */
enum RoleProposal {
    BACKUP("backup", "reads every database, and every user's password keys"),
    RESTORE("restore", "writes to every database, and amounts to a superuser"),
    CLUSTER_MONITOR("clusterMonitor", "sees every user's operations, and the server's log");

    private static final ActionSet MONITORING = ActionSet.of(
            Action.SERVER_STATUS, Action.REPL_SET_GET_STATUS, Action.TOP, Action.INPROG, Action.CONN_POOL_STATS);

    private final String roleName;
    final String danger;

    RoleProposal(String name, String danger) {
        this.roleName = name;
        this.danger = danger;
    }

    Name role() {
        return new Name(roleName, Namespaces.ADMIN);
    }

    /** What built-in roles grant, in each version that the policy may meet. */
    static final class Versions {
        private final List<RoleGraph> graphs;

        Versions(List<BuiltinRoles> tables) {
            this.graphs =
                    tables.stream().map(table -> new RoleGraph(Map.of(), table)).toList();
        }

        boolean allGrant(List<Name> roles, Need need) {
            return graphs.stream().allMatch(graph -> graph.rights(roles).index().holds(need.action(), need.resource()));
        }

        private boolean anyGrants(Name role, Need need) {
            return graphs.stream()
                    .anyMatch(graph -> graph.rights(List.of(role)).index().holds(need.action(), need.resource()));
        }
    }

    /** Each role that fits one of a client's applications, with that application's name. */
    static Map<RoleProposal, String> fitting(Activity client, Versions versions) {
        Map<RoleProposal, String> found = new EnumMap<>(RoleProposal.class);
        client.applications.forEach((name, application) -> Arrays.stream(values())
                .filter(each -> each.isMarkedBy(name, application.needs)
                        && application.needs.stream().allMatch(need -> versions.anyGrants(each.role(), need)))
                .findFirst()
                .ifPresent(each -> found.putIfAbsent(each, name)));
        return found;
    }

    private boolean isMarkedBy(String appName, Set<Need> needs) {
        Predicate<Action> uses = action -> needs.stream().anyMatch(need -> need.action() == action);
        Predicate<Action> onServersOwn = action -> needs.stream()
                .anyMatch(need -> need.action() == action
                        && need.resource().db().equals(Namespaces.ADMIN)
                        && need.resource().collection().matches("system\\.(version|users|roles)|temp(users|roles)"));
        return switch (this) {
            case BACKUP ->
                uses.test(Action.LIST_DATABASES)
                        && uses.test(Action.LIST_COLLECTIONS)
                        && uses.test(Action.FIND)
                        && (onServersOwn.test(Action.FIND) || appName.equals("mongodump"));
            // Creating collections and filling them is what any application does.
            case RESTORE ->
                uses.test(Action.INSERT)
                        && uses.test(Action.LIST_COLLECTIONS)
                        && (onServersOwn.test(Action.INSERT) || appName.equals("mongorestore"));
            case CLUSTER_MONITOR -> needs.stream().anyMatch(need -> MONITORING.contains(need.action()));
        };
    }
}
