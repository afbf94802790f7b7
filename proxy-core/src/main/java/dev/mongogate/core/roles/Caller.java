package dev.mongogate.core.roles;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Who is behind a connection. Before 6.0 that may be one user for each database, and their privileges
 * add up.
 */
public record Caller(List<Identity> identities, boolean localhostException) {
    public static final Caller NOBODY = new Caller(List.of(), false);

    private static final PrivilegeIndex FIRST_USER_GRANTS = new PrivilegeIndex(List.of(
            new Privilege(Resource.database(Namespaces.ADMIN), ActionSet.of(Action.CREATE_USER, Action.GRANT_ROLE)),
            new Privilege(Resource.database(Namespaces.EXTERNAL), ActionSet.of(Action.CREATE_USER)),
            new Privilege(
                    Resource.CLUSTER,
                    ActionSet.of(Action.ADD_SHARD, Action.REPL_SET_CONFIGURE, Action.REPL_SET_GET_STATUS))));

    public static Caller of(Identity identity) {
        return new Caller(List.of(identity), false);
    }

    public boolean isLoggedIn() {
        return !identities.isEmpty();
    }

    /** The user, if there is exactly one. Sessions need that. */
    public @Nullable Identity single() {
        return identities.size() == 1 ? identities.get(0) : null;
    }

    public @Nullable Identity identity(Name user) {
        return identities.stream()
                .filter(each -> each.user().name().equals(user))
                .findAny()
                .orElse(null);
    }

    public boolean holds(Action action, Resource resource) {
        for (int i = 0; i < identities.size(); i++) {
            if (identities.get(i).rights().index().holds(action, resource)) {
                return true;
            }
        }
        return localhostException && FIRST_USER_GRANTS.holds(action, resource);
    }

    public boolean holdsDirectly(Name role) {
        return identities.stream().anyMatch(each -> each.user().roles().contains(role));
    }

    public List<Name> users() {
        return identities.stream().map(each -> each.user().name()).toList();
    }

    public List<UUID> userIds() {
        return identities.stream().map(each -> each.user().id()).toList();
    }

    public List<Name> roles() {
        return identities.stream()
                .flatMap(each -> each.rights().roles().stream())
                .toList();
    }

    public List<Privilege> privileges() {
        return Privilege.merge(identities.stream()
                .flatMap(each -> each.rights().privileges().stream())
                .toList());
    }
}
