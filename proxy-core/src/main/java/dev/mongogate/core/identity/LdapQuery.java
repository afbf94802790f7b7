package dev.mongogate.core.identity;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.unboundid.ldap.sdk.Filter;
import com.unboundid.ldap.sdk.LDAPException;
import com.unboundid.ldap.sdk.SearchRequest;
import com.unboundid.ldap.sdk.SearchScope;
import java.net.URLDecoder;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;

/**
 * A search as the end of an LDAP URL has it, {@code base?attributes?scope?filter}. It is taken apart before any name is put
 * in, so a name can change neither its parts nor its filter's shape.
 */
public record LdapQuery(String base, List<String> attributes, SearchScope scope, String filter) {
    private static final Map<String, SearchScope> SCOPES =
            Map.of("", SearchScope.BASE, "base", SearchScope.BASE, "one", SearchScope.ONE, "sub", SearchScope.SUB);
    private static final String IN_CHAIN_RULE = "1.2.840.113556.1.4.1941";

    /**
     * Reads a template.
     *
     * @throws IllegalArgumentException with what is wrong
     */
    public static LdapQuery parse(String template) {
        String[] parts = (template.strip() + "???").split("\\?", 4);
        SearchScope scope = SCOPES.get(parts[2].strip().toLowerCase(Locale.ROOT));
        if (scope == null || parts[0].contains("://") || parts[0].startsWith("(")) {
            throw new IllegalArgumentException(
                    "its form is base?attributes?scope?filter, with the scope base, one or sub,"
                            + " as in ou=groups,dc=example,dc=com??sub?(member={USER})");
        }
        String filter = decoded(parts[3].replaceFirst("\\?*$", "")).strip();
        LdapQuery query = new LdapQuery(
                decoded(parts[0]).strip(),
                Stream.of(parts[1].split(","))
                        .map(String::strip)
                        .filter(name -> !name.isEmpty())
                        .toList(),
                scope,
                filter.isEmpty() ? "(objectClass=*)" : filter);
        query.check();
        return query;
    }

    public List<String> placeholders() {
        return Placeholders.in(base + filter);
    }

    /** Whether the server follows nested groups itself, as Active Directory does when it is asked to. */
    public boolean followsNesting() {
        return filter.contains(IN_CHAIN_RULE);
    }

    public SearchRequest request(Map<String, String> values) throws LDAPException {
        return new SearchRequest(
                Placeholders.intoName(base, values),
                scope,
                Filter.create(Placeholders.intoFilter(filter, values)),
                attributes.isEmpty() ? new String[] {SearchRequest.NO_ATTRIBUTES} : attributes.toArray(String[]::new));
    }

    private void check() {
        Map<String, String> samples = new HashMap<>();
        placeholders().forEach(key -> samples.put(key, "cn=sample"));
        if (!base.isEmpty() && DistinguishedNames.normal(Placeholders.intoName(base, samples)) == null) {
            throw new IllegalArgumentException("its base is not a DN, such as ou=groups,dc=example,dc=com");
        }
        try {
            request(samples);
        } catch (LDAPException e) {
            throw new IllegalArgumentException("its filter is not valid: " + e.getMessage(), e);
        }
    }

    private static String decoded(String part) {
        return URLDecoder.decode(part.replace("+", "%2B").replaceAll("%(?!\\p{XDigit}{2})", "%25"), UTF_8);
    }
}
