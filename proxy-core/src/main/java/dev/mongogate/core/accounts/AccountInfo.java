package dev.mongogate.core.accounts;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.command.AccountRequest;
import dev.mongogate.core.identity.DistinguishedNames;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.ErrorCode;
import dev.mongogate.core.model.Extensions;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.model.Restrictions;
import dev.mongogate.core.model.Role;
import dev.mongogate.core.model.User;
import dev.mongogate.core.model.UserLimits;
import dev.mongogate.core.roles.BuiltinRoles;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.core.roles.Rights;
import dev.mongogate.core.roles.RoleGraph;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;
import org.bson.BsonArray;
import org.bson.BsonBoolean;
import org.bson.BsonDateTime;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.bson.BsonValue;

/** The replies that describe accounts, in mongod's shapes. */
public final class AccountInfo {
    private static final String RESTRICTIONS = "authenticationRestrictions";

    private static final int MAX_REPLY_BYTES = 16 << 20;

    private AccountInfo() {}

    public static BsonDocument connectionStatus(Caller caller, boolean showPrivileges) {
        BsonDocument info = new BsonDocument("authenticatedUsers", Name.toBsonArray(caller.users(), "user"))
                .append("authenticatedUserRoles", Name.toBsonArray(rolesAndGroups(caller), "role"));
        if (showPrivileges) {
            info.append(
                    "authenticatedUserPrivileges",
                    withRestricted(
                            caller.privileges(),
                            Extensions.join(caller.extensions().toList())));
        }
        return new BsonDocument("authInfo", info);
    }

    /** MongoDB lists a group as a role, whether or not there is one of its name. */
    private static List<Name> rolesAndGroups(Caller caller) {
        List<Name> roles = new ArrayList<>(caller.roles());
        Set<String> listed = new HashSet<>();
        roles.forEach(role -> listed.add(DistinguishedNames.normalOrSame(role.name())));
        caller.identities().stream()
                .map(Identity::groups)
                .filter(Objects::nonNull)
                .flatMap(List::stream)
                .filter(group -> listed.add(DistinguishedNames.normalOrSame(group)))
                .map(group -> new Name(group, Namespaces.ADMIN))
                .filter(role -> !BuiltinRoles.BUNDLED.exists(role))
                .forEach(roles::add);
        return roles;
    }

    /** The caller applies the {@code filter}, since that takes a query engine. */
    static BsonDocument users(AccountRequest request, Accounts accounts) {
        List<Name> listed = request.listed("user");
        BsonDocument filter = Documents.optionalDocument(request.arguments(), "filter");
        boolean showRestrictions = request.flag("showAuthenticationRestrictions");
        boolean detailed = request.flag("showPrivileges") || showRestrictions;
        if (detailed && (listed == null || filter != null)) {
            throw ErrorCode.ILLEGAL_OPERATION.error(
                    "Privilege or restriction details require exact-match usersInfo queries.");
        }
        Stream<User> users = listed == null
                ? accounts.users().stream()
                        .filter(user ->
                                request.isForAllDatabases() || user.name().db().equals(request.db()))
                : listed.stream().distinct().sorted().map(accounts::user).filter(Objects::nonNull);
        BsonArray found = new BsonArray();
        users.forEach(user -> {
            BsonDocument document = request.flag("showCredentials") ? user.toBson() : user.toBsonWithoutCredentials();
            document.remove(RESTRICTIONS);
            document.put(
                    "mechanisms",
                    Documents.strings(
                            user.isExternal()
                                    ? List.of("external")
                                    : user.credentials().mechanisms()));
            if (!Documents.flag(request.arguments(), "showCustomData", true)) {
                document.remove("customData");
            }
            if (detailed) {
                addInherited(document, accounts.roles().rights(user.rolesAt(Instant.now())));
            }
            addEnds(document, user);
            if (showRestrictions) {
                document.put(RESTRICTIONS, user.restrictions().toBson());
            }
            found.add(document);
        });
        return new BsonDocument("users", found);
    }

    static BsonDocument roles(AccountRequest request, Accounts accounts) {
        List<Name> listed = request.listed("role");
        RoleGraph graph = accounts.roles();
        if (new BsonString("asUserFragment").equals(request.arguments().get("showPrivileges"))) {
            if (listed == null) {
                throw ErrorCode.ILLEGAL_OPERATION.error("Cannot get user fragment for all roles in a database");
            }
            BsonDocument fragment = new BsonDocument("roles", Name.toBsonArray(listed, "role"));
            addInherited(fragment, graph.rights(listed));
            if (!request.deployment().allFrom(Release.V5_0)) {
                fragment.append(RESTRICTIONS, new BsonArray());
            } else if (!request.flag("showAuthenticationRestrictions")) {
                fragment.remove("inheritedAuthenticationRestrictions");
            }
            return new BsonDocument("userFragment", fragment);
        }
        if (listed == null) {
            Stream<Name> builtIn =
                    request.flag("showBuiltinRoles") ? graph.builtIn().in(request.db()).stream() : Stream.empty();
            listed = Stream.concat(
                            graph.custom().keySet().stream()
                                    .filter(name -> name.db().equals(request.db())),
                            builtIn)
                    .sorted()
                    .toList();
        }
        List<Role> roles =
                listed.stream().map(graph::find).filter(Objects::nonNull).toList();
        // A client may name one role any number of times, and gets it as often.
        Map<Name, BsonDocument> described = new HashMap<>();
        BsonArray found = new BsonArray();
        long bytes = 0;
        for (Role role : roles) {
            BsonDocument document = described.computeIfAbsent(role.name(), name -> describe(role, request, graph));
            bytes += BsonView.encode(document).length;
            if (bytes > MAX_REPLY_BYTES) {
                throw ErrorCode.OBJECT_TOO_LARGE.error("the reply would be larger than 16 MiB; ask for fewer roles");
            }
            found.add(document);
        }
        return new BsonDocument("roles", found);
    }

    private static BsonDocument describe(Role role, AccountRequest request, RoleGraph graph) {
        Rights rights = graph.rights(List.of(role.name()));
        boolean builtIn = graph.builtIn().exists(role.name());
        BsonDocument document = new BsonDocument();
        if (!builtIn && request.deployment().allFrom(Release.V5_0)) {
            document.append("_id", new BsonString(role.name().documentId()));
        }
        document.putAll(role.name().toBson("role"));
        document.append("isBuiltin", BsonBoolean.valueOf(builtIn))
                .append("roles", Name.toBsonArray(role.roles(), "role"))
                .append(
                        "inheritedRoles",
                        Name.toBsonArray(AccountCommands.without(rights.roles(), role.name()::equals), "role"));
        if (request.flag("showPrivileges")) {
            document.append("privileges", withRestricted(role.privileges(), role.extensions()))
                    .append(
                            "inheritedPrivileges",
                            withRestricted(
                                    rights.privileges(),
                                    rights.denyAndRowRules().extensions()));
            addRules(document, "deny", "limits", role.extensions());
            addRules(
                    document,
                    "inheritedDeny",
                    "inheritedLimits",
                    rights.denyAndRowRules().extensions());
        }
        if (request.flag("showAuthenticationRestrictions")) {
            List<Restrictions> own = role.restrictions().isEmpty() ? List.of() : List.of(role.restrictions());
            // From 5.0 mongod shows a role's own as they were written.
            Function<Restrictions, BsonValue> shown =
                    each -> own.contains(each) && !request.deployment().allBefore(Release.V5_0)
                            ? each.toBson()
                            : each.toBsonAsRanges();
            document.append(RESTRICTIONS, Documents.array(own, shown))
                    .append("inheritedAuthenticationRestrictions", Documents.array(rights.restrictions(), shown));
        }
        return document;
    }

    private static void addInherited(BsonDocument document, Rights rights) {
        document.append("inheritedRoles", Name.toBsonArray(rights.roles(), "role"))
                .append(
                        "inheritedPrivileges",
                        withRestricted(
                                rights.privileges(), rights.denyAndRowRules().extensions()))
                .append(
                        "inheritedAuthenticationRestrictions",
                        Documents.array(rights.restrictions(), Restrictions::toBsonAsRanges));
        addRules(
                document,
                "inheritedDeny",
                "inheritedLimits",
                rights.denyAndRowRules().extensions());
    }

    private static BsonArray withRestricted(List<Privilege> privileges, Extensions extensions) {
        BsonArray all = Privilege.toBsonArray(privileges);
        extensions.restricted().forEach(grant -> all.add(grant.toBson()));
        return all;
    }

    /** In the policy file's own words, and only where there are any. */
    private static void addRules(BsonDocument document, String denyKey, String limitsKey, Extensions extensions) {
        if (!extensions.denials().isEmpty()) {
            document.append(
                    denyKey,
                    Privilege.toBsonArray(extensions.denials().stream()
                            .map(Extensions.Denial::privilege)
                            .toList()));
        }
        if (!extensions.limits().equals(UserLimits.NONE)) {
            document.append(limitsKey, extensions.limits().toBson());
        }
    }

    private static void addEnds(BsonDocument document, User user) {
        Optional.ofNullable(user.expiry().ofUser())
                .ifPresent(end -> document.append("until", new BsonDateTime(end.toEpochMilli())));
        for (BsonValue role : document.getArray("roles")) {
            Optional.ofNullable(user.expiry().ofRoles().get(Name.fromBson(role, "role", "")))
                    .ifPresent(end -> role.asDocument().append("until", new BsonDateTime(end.toEpochMilli())));
        }
    }
}
