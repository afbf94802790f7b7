package dev.mongogate.core.roles;

import dev.mongogate.core.model.Action;
import dev.mongogate.core.model.ActionSet;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Need;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Resource;
import dev.mongogate.core.model.UserLimits;
import dev.mongogate.core.rows.AccessScope;
import dev.mongogate.core.rows.RequestContext;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Who is behind a connection. Before 6.0 that may be one user for each database, and their privileges
 * add up.
 */
public final class Caller {
    public static final Caller NOBODY = new Caller(List.of(), false);

    private static final PrivilegeIndex FIRST_USER_GRANTS = new PrivilegeIndex(List.of(
            new Privilege(Resource.database(Namespaces.ADMIN), ActionSet.of(Action.CREATE_USER, Action.GRANT_ROLE)),
            new Privilege(Resource.database(Namespaces.EXTERNAL), ActionSet.of(Action.CREATE_USER)),
            new Privilege(
                    Resource.CLUSTER,
                    ActionSet.of(Action.ADD_SHARD, Action.REPL_SET_CONFIGURE, Action.REPL_SET_GET_STATUS))));

    private final List<Identity> identities;
    private final boolean localhostException;
    private final @Nullable String lapse;
    private final boolean mustLogInAgain;
    private final UserLimits limits;
    private final long validUntil;

    /** Null unless a role has a denial, a restriction or a limit, so that the others pay nothing for those. */
    private final @Nullable AccessScopes scopes;

    private final List<String> contextNames;

    /** Null unless this stands for the caller during one request. */
    private final @Nullable OneRequest request;

    private record OneRequest(RequestContext context, Map<Need, AccessScope> bound) {}

    public Caller(List<Identity> identities, boolean localhostException) {
        this(identities, localhostException, null);
    }

    /** @param lapse why the connection is no longer who it was, for its refusals */
    public Caller(List<Identity> identities, boolean localhostException, @Nullable String lapse) {
        this(identities, localhostException, lapse, false);
    }

    @SuppressWarnings("ReferenceEquality")
    private Caller(
            List<Identity> identities, boolean localhostException, @Nullable String lapse, boolean mustLogInAgain) {
        this.mustLogInAgain = mustLogInAgain;
        this.identities = identities;
        this.localhostException = localhostException;
        this.lapse = lapse;
        this.scopes = identities.stream().allMatch(each -> each.rights().denyAndRowRules() == DenyAndRowRules.NONE)
                ? null
                : new AccessScopes(identities);
        this.limits = extensions().map(Extensions::limits).reduce(UserLimits.NONE, UserLimits::strictest);
        this.validUntil =
                identities.stream().mapToLong(Identity::validUntil).min().orElse(Long.MAX_VALUE);
        this.contextNames = scopes == null
                ? List.of()
                : identities.stream()
                        .flatMap(each -> each.rights().denyAndRowRules().contextNames().stream())
                        .distinct()
                        .toList();
        this.request = null;
    }

    private Caller(Caller whole, @Nullable OneRequest request) {
        this.identities = whole.identities;
        this.localhostException = whole.localhostException;
        this.lapse = whole.lapse;
        this.mustLogInAgain = whole.mustLogInAgain;
        this.limits = whole.limits;
        this.validUntil = whole.validUntil;
        this.scopes = whole.scopes;
        this.contextNames = whole.contextNames;
        this.request = request;
    }

    /** The caller during one request, whose values its restrictions then have. One thread at a time may use it. */
    public Caller within(RequestContext context) {
        return contextNames.isEmpty() ? this : new Caller(this, new OneRequest(context, new HashMap<>(2)));
    }

    /** The caller whose restrictions still have their {@code $context} references. */
    public Caller withoutContext() {
        return request == null ? this : new Caller(this, null);
    }

    /** The names that its rules take from a request. */
    public List<String> contextNames() {
        return contextNames;
    }

    public RequestContext context() {
        return request == null ? RequestContext.NONE : request.context;
    }

    public boolean hasHashMask() {
        return scopes != null
                && identities.stream()
                        .anyMatch(each -> each.rights().denyAndRowRules().hasHashMask());
    }

    public static Caller of(Identity identity) {
        return new Caller(List.of(identity), false);
    }

    /** Nobody, until the user whose token has run out shows a new one. */
    public static Caller expired(String why) {
        return new Caller(List.of(), false, why, true);
    }

    public boolean mustLogInAgain() {
        return mustLogInAgain;
    }

    public List<Identity> identities() {
        return identities;
    }

    public boolean localhostException() {
        return localhostException;
    }

    public UserLimits limits() {
        return limits;
    }

    /** Of several users on one connection, the one whose rate its commands count against. */
    public Name mostLimitedUser() {
        return (identities.size() == 1
                        ? identities.get(0)
                        : Collections.min(
                                identities,
                                Comparator.comparingInt((Identity each) -> each.rights()
                                                .denyAndRowRules()
                                                .extensions()
                                                .limits()
                                                .commandsPerSecond())
                                        .thenComparing(each -> each.user().name())))
                .countedAs();
    }

    /** The first by name of its roles whose own limits are such. */
    public Name roleWith(Predicate<UserLimits> such) {
        return extensions()
                .flatMap(each -> each.limitsByRole().entrySet().stream())
                .filter(role -> such.test(role.getValue()))
                .map(Map.Entry::getKey)
                .min(Comparator.naturalOrder())
                .orElseThrow();
    }

    /** Whether it, or one of its roles, ends at some time. */
    public boolean expires() {
        return validUntil != Long.MAX_VALUE;
    }

    public boolean isOutdated() {
        return expires() && System.currentTimeMillis() >= validUntil;
    }

    /** Whether any of its roles has a denial, a restricted grant or a limit. */
    public boolean hasExtendedRules() {
        return scopes != null;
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

    /** Whether it is granted without restriction, and nothing stands against it. */
    public boolean holds(Action action, Resource resource) {
        return isGranted(action, resource) && (scopes == null || obstacle(action, resource) == null);
    }

    /** As {@link #holds}, but a grant that covers only some rows or fields will do. */
    public boolean holdsInPart(Action action, Resource resource) {
        return holds(action, resource)
                || (scopes != null && obstacle(action, resource) == null && restriction(action, resource) != null);
    }

    /** The rule that stands against a need whatever is granted, in words; or null. */
    public @Nullable String obstacle(Action action, Resource resource) {
        String found = null;
        for (int i = 0; i < identities.size() && found == null; i++) {
            found = identities.get(i).rights().denyAndRowRules().obstacle(action, resource);
        }
        return found;
    }

    /** What an action that is granted is held to; null if it is held to nothing, or is not granted. */
    public @Nullable AccessScope restriction(Action action, Resource resource) {
        boolean applies = resource.kind() == Resource.Kind.COLLECTION
                && (DenyAndRowRules.isRestrictable(action) || DenyAndRowRules.isOnShape(action));
        AccessScope scope = scopes != null && applies ? scopes.of(action, resource) : null;
        OneRequest now = request;
        if (now != null && scope != null && !scope.unbound().isEmpty()) {
            return now.bound.computeIfAbsent(new Need(action, resource), need -> scope.within(now.context));
        }
        return AccessScope.FULL.equals(scope) ? null : scope;
    }

    /** Any denial or restriction that is about this collection, in words; or null. */
    public @Nullable String ruleOn(Resource collection) {
        return identities.stream()
                .map(each -> each.rights().denyAndRowRules().ruleOn(collection))
                .filter(Objects::nonNull)
                .findFirst()
                .orElse(null);
    }

    /** Whether it is kept from reading anything. */
    public boolean hasSecrets() {
        return scopes != null
                && identities.stream()
                        .anyMatch(each -> each.rights().denyAndRowRules().hasSecrets());
    }

    /** Whether an error about this resource could quote what it may not see. */
    public boolean mayHaveSecretsIn(Resource resource) {
        return identities.stream()
                .anyMatch(each -> each.rights().denyAndRowRules().mayHaveSecretsIn(resource));
    }

    /** A denial that leaves names out of the listings of a database, or of any if that is null; in words, or null. */
    public @Nullable String ruleOnNames(@Nullable String db) {
        return extensions()
                .flatMap(each -> each.denials().stream())
                .filter(denial -> denial.privilege().actions().contains(Action.LIST_COLLECTIONS)
                        && denial.privilege().resource().kind() != Resource.Kind.CLUSTER
                        && (db == null || denial.privilege().resource().reachesDatabase(db)))
                .map(Object::toString)
                .findFirst()
                .orElse(null);
    }

    /** What has ended that would have given one of these needs, or the login itself, in words; or null. */
    public @Nullable String lapse(List<Need> missing) {
        return lapse != null
                ? lapse
                : identities.stream()
                        .flatMap(identity -> missing.stream().map(identity::lapse))
                        .filter(Objects::nonNull)
                        .findFirst()
                        .orElse(null);
    }

    public Stream<Extensions> extensions() {
        return identities.stream().map(each -> each.rights().denyAndRowRules().extensions());
    }

    private boolean isGranted(Action action, Resource resource) {
        for (int i = 0; i < identities.size(); i++) {
            if (identities.get(i).rights().index().holds(action, resource)) {
                return true;
            }
        }
        return localhostException && FIRST_USER_GRANTS.holds(action, resource);
    }

    public boolean holdsDirectly(Name role) {
        return identities.stream().anyMatch(each -> each.heldRoles().contains(role));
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
