package dev.mongogate.core.policy;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.roles.PrivilegeIndex;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Recognises grants whose holder can obtain every other. */
public final class Superuser {
    private Superuser() {}

    /** Why these grants amount to a superuser, or null if they do not. */
    public static @Nullable String reason(PrivilegeIndex index) {
        if (index.holds(Action.ANY_ACTION, Resource.ANY)) {
            return "it holds anyAction on anyResource";
        }
        Resource admin = Resource.database(Namespaces.ADMIN);
        if (index.holds(Action.GRANT_ROLE, admin)) {
            return "grantRole on admin lets it give itself any role";
        }
        if (index.holds(Action.CHANGE_PASSWORD, admin)) {
            return "changePassword on admin lets it log in as any administrator";
        }
        for (String collection : List.of("system.users", "system.roles")) {
            Resource accounts = Resource.of(Namespaces.ADMIN, collection);
            if (index.holds(Action.INSERT, accounts) || index.holds(Action.UPDATE, accounts)) {
                return "it can write " + accounts;
            }
        }
        return null;
    }
}
