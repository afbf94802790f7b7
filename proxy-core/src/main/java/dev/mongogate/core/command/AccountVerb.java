package dev.mongogate.core.command;

import java.util.List;

/** The user and role commands, each with the arguments that it takes. */
public enum AccountVerb {
    CREATE_USER("createUser", "user", "pwd digestPassword customData roles authenticationRestrictions mechanisms"),
    UPDATE_USER("updateUser", "user", "pwd digestPassword customData roles authenticationRestrictions mechanisms"),
    GRANT_ROLES_TO_USER("grantRolesToUser", "user", "roles"),
    REVOKE_ROLES_FROM_USER("revokeRolesFromUser", "user", "roles"),
    DROP_USER("dropUser", "user", ""),
    DROP_ALL_USERS_FROM_DATABASE("dropAllUsersFromDatabase", "", ""),
    CREATE_ROLE("createRole", "role", "privileges roles authenticationRestrictions"),
    UPDATE_ROLE("updateRole", "role", "privileges roles authenticationRestrictions"),
    GRANT_ROLES_TO_ROLE("grantRolesToRole", "role", "roles"),
    REVOKE_ROLES_FROM_ROLE("revokeRolesFromRole", "role", "roles"),
    GRANT_PRIVILEGES_TO_ROLE("grantPrivilegesToRole", "role", "privileges"),
    REVOKE_PRIVILEGES_FROM_ROLE("revokePrivilegesFromRole", "role", "privileges"),
    DROP_ROLE("dropRole", "role", ""),
    DROP_ALL_ROLES_FROM_DATABASE("dropAllRolesFromDatabase", "", ""),
    MERGE_AUTHZ_COLLECTIONS("_mergeAuthzCollections", "", "tempUsersCollection tempRolesCollection db drop"),
    USERS_INFO(
            "usersInfo", "user", "showPrivileges showCredentials showCustomData showAuthenticationRestrictions filter"),
    ROLES_INFO("rolesInfo", "role", "showPrivileges showBuiltinRoles showAuthenticationRestrictions"),
    INVALIDATE_USER_CACHE("invalidateUserCache", "", "");

    private final String command;
    private final String subject;
    private final String arguments;

    AccountVerb(String command, String subject, String arguments) {
        this.command = command;
        this.subject = subject;
        this.arguments = arguments;
    }

    /** What the command's own value names: "user", "role", or nothing. */
    public String subject() {
        return subject;
    }

    public String command() {
        return command;
    }

    boolean takes(String argument) {
        return !argument.isEmpty() && List.of(arguments.split(" ")).contains(argument);
    }
}
