package dev.mongogate.core.identity;

import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Namespaces;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The {@code identity} section of a policy. */
public record IdentityProviders(
        List<OidcProvider> oidc, @Nullable LdapDirectory ldap) {
    public static final IdentityProviders NONE = new IdentityProviders(List.of(), null);

    public boolean isEmpty() {
        return oidc.isEmpty() && ldap == null;
    }

    /** Those whose prefix the name of a user or a role begins with. */
    public List<OidcProvider> owning(String name) {
        return oidc.stream().filter(each -> name.startsWith(each.named(""))).toList();
    }

    /** Whether a user can only be an OIDC provider's whose roles come from groups. */
    public boolean goesByGroups(Name user) {
        List<OidcProvider> owners = owning(user.name());
        return user.db().equals(Namespaces.EXTERNAL)
                && !owners.isEmpty()
                && owners.stream().allMatch(each -> each.authorizationClaim() != null);
    }

    /** Whether the members of some group get this role. */
    public boolean isGroup(Name role) {
        LdapQuery groups = ldap == null ? null : ldap.groupQuery();
        return role.db().equals(Namespaces.ADMIN)
                && (owning(role.name()).stream().anyMatch(each -> each.authorizationClaim() != null)
                        || (groups != null
                                && (groups.givesPlainNames() || DistinguishedNames.normal(role.name()) != null)));
    }
}
