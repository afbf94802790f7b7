package dev.mongogate.core.policy;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Expiry;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.DenyAndRowRules;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.roles.PrivilegeIndex;
import dev.mongogate.core.roles.Rights;
import dev.mongogate.core.roles.RoleGraph;
import dev.mongogate.core.rows.RowsReader;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Finds where a denial, a restriction, a limit or an end does not hold a user as its author may think. */
final class ExtensionAdvice {
    private static final ActionSet MAKES_ACCOUNTS =
            ActionSet.of(Action.GRANT_ROLE, Action.REVOKE_ROLE, Action.CHANGE_PASSWORD);

    private ExtensionAdvice() {}

    /** Its text is to follow the user's name. */
    record Advice(Warning kind, String text) {}

    static List<Advice> about(User user, RoleGraph graph) {
        Identity identity = new Identity(user, graph);
        Extensions extensions = identity.rights().denyAndRowRules().extensions();
        List<Advice> advice = new ArrayList<>();
        if (user.expiry().hasEnded(Instant.now())) {
            advice.add(new Advice(Warning.ENDED, "ended at " + user.expiry().ofUser()));
        }
        user.roles().stream()
                .filter(role -> !identity.heldRoles().contains(role))
                .forEach(role -> advice.add(new Advice(
                        Warning.ENDED,
                        "held " + role + " until " + user.expiry().ofRoles().get(role) + ", which has passed")));
        if (extensions.equals(Extensions.NONE) && user.expiry().equals(Expiry.NEVER)) {
            return advice;
        }
        Caller caller = Caller.of(identity);
        String way = wayOut(caller);
        if (way != null) {
            advice.add(new Advice(
                    Warning.WAY_AROUND,
                    "could get around its " + (extensions.denials().isEmpty() ? "restrictions" : "deny") + ": " + way));
        }
        for (Extensions.RestrictedGrant grant : extensions.restricted()) {
            restricted(grant, identity, advice);
        }
        return advice.stream().distinct().toList();
    }

    private static @Nullable String wayOut(Caller caller) {
        for (Privilege privilege : caller.privileges()) {
            Resource where = privilege.resource();
            for (Action action : where.isWholeDatabase() ? MAKES_ACCOUNTS.toList() : List.<Action>of()) {
                Resource database =
                        where.onlyDatabase() != null || where.isPattern() ? where : Resource.database(Namespaces.ADMIN);
                if (privilege.actions().contains(action) && caller.obstacle(action, database) == null) {
                    return action + " on " + where
                            + " lets it give itself, or another account, other roles; deny that too";
                }
            }
        }
        return Stream.of("system.users", "system.roles")
                .map(name -> Resource.of(Namespaces.ADMIN, name))
                .filter(accounts -> caller.holds(Action.INSERT, accounts) || caller.holds(Action.UPDATE, accounts))
                .map(accounts -> "it can write " + accounts + "; deny that too")
                .findFirst()
                .orElse(null);
    }

    private static void restricted(Extensions.RestrictedGrant grant, Identity identity, List<Advice> advice) {
        Resource resource = grant.privilege().resource();
        List<Action> actions = grant.privilege().actions().contains(Action.ANY_ACTION)
                ? List.of(Action.values())
                : grant.privilege().actions().toList();
        for (Action action :
                actions.stream().filter(DenyAndRowRules::isOnDocuments).toList()) {
            identity.rights().privileges().stream()
                    .filter(other -> other.actions().contains(action)
                            && (resource.covers(other.resource())
                                    || new PrivilegeIndex(List.of(other)).holds(action, resource)))
                    .findFirst()
                    .ifPresent(other -> advice.add(new Advice(
                            Warning.LIFTED_RESTRICTION,
                            "has " + action + " on " + other.resource()
                                    + " unrestricted, which lifts the rows and hide of " + grant.role() + " there")));
        }
        RowsReader.references(grant.rows()).distinct().forEach(path -> {
            if (RowsReader.attribute(identity.attributes(), path) == null && path.startsWith("customData")) {
                advice.add(new Advice(
                        Warning.MISSING_ATTRIBUTE,
                        "has no " + path + ", so that part of the rows of " + grant.role() + " matches nothing"));
            }
        });
    }

    /** A stored user who holds this role could change what its filter refers to. */
    static @Nullable String about(Role role, RoleGraph graph) {
        Rights rights = graph.rights(List.of(role.name()));
        boolean refers = rights.denyAndRowRules().extensions().restricted().stream()
                .flatMap(grant -> RowsReader.references(grant.rows()))
                .anyMatch(path -> path.startsWith("customData"));
        ActionSet changes = ActionSet.of(Action.CHANGE_OWN_CUSTOM_DATA, Action.CHANGE_CUSTOM_DATA);
        return refers
                        && rights.privileges().stream()
                                .anyMatch(each -> each.actions().intersects(changes))
                ? "filters rows by customData, and lets a stored user change that"
                : null;
    }
}
