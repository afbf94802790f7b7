package dev.mongogate.server.history;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.User;
import dev.mongogate.core.roles.RoleGraph;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * All that decides who can reach a collection, be it from files, a backend or the log.
 *
 * @param users in order of name
 * @param groups the roles that groups give, in order of name
 * @param views each with the names, in its database, of all that it draws on
 * @param hasCustomData false if the users lack what their row filters may refer to
 */
public record AccessState(
        List<User> users,
        RoleGraph roles,
        List<Name> groups,
        Map<Resource, Set<String>> views,
        boolean hasCustomData,
        boolean observing) {
    public static AccessState of(Accounts accounts, Map<Resource, Set<String>> views) {
        return new AccessState(accounts.unlockedUsers(), accounts.roles(), accounts.groupRoles(), views, true, false);
    }
}
