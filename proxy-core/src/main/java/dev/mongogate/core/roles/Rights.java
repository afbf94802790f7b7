package dev.mongogate.core.roles;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Privilege;
import dev.mongogate.core.model.Restrictions;
import java.util.List;

/**
 * All that a list of roles amounts to.
 *
 * @param roles the given roles and every role that they inherit
 * @param privileges the unrestricted ones
 * @param restrictions every list must admit a connection
 */
public record Rights(
        List<Name> roles,
        List<Privilege> privileges,
        PrivilegeIndex index,
        List<Restrictions> restrictions,
        DenyAndRowRules denyAndRowRules) {}
