package dev.mongogate.core.identity;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.URLDecoder;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * A search as the end of an LDAP URL has it, {@code base?attributes?scope?filter}. It is taken apart before any name is put
 * in, so a name can change neither its parts nor its filter's shape.
 */
public record LdapQuery(String base, List<String> attributes, Scope scope, String filter) {
    private static final Map<String, Scope> SCOPES =
            Map.of("", Scope.BASE, "base", Scope.BASE, "one", Scope.ONE, "sub", Scope.SUB);
    private static final Pattern OWN_NAME = Pattern.compile("(?i)dn|distinguishedName|1\\.1");
    private static final Pattern HOLDS_A_DN = Pattern.compile(OWN_NAME + "|memberOf|isMemberOf");
    private static final String IN_CHAIN_RULE = "1.2.840.113556.1.4.1941";

    public enum Scope {
        BASE,
        ONE,
        SUB
    }

    /** Whether it asks for an attribute such as {@code cn}, whose values need not be DNs. */
    public boolean givesPlainNames() {
        return !attributes.stream().allMatch(HOLDS_A_DN.asMatchPredicate());
    }

    /**
     * Reads a template.
     *
     * @throws IllegalArgumentException with what is wrong
     */
    public static LdapQuery parse(String template) {
        String[] parts = (template.strip() + "???").split("\\?", 4);
        Scope scope = SCOPES.get(parts[2].strip().toLowerCase(Locale.ROOT));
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

    /** Whether the entries' own names are what it asks for. No entry has an attribute called {@code dn}. */
    public boolean wantsNames() {
        return attributes.isEmpty() || attributes.stream().anyMatch(OWN_NAME.asMatchPredicate());
    }

    /** Whether the server follows nested groups itself, as Active Directory does when it is asked to. */
    public boolean followsNesting() {
        return filter.contains(IN_CHAIN_RULE);
    }

    public String baseFor(Map<String, String> values) {
        return Placeholders.intoName(base, values);
    }

    public String filterFor(Map<String, String> values) {
        return Placeholders.intoFilter(filter, values);
    }

    private void check() {
        Map<String, String> samples = new HashMap<>();
        placeholders().forEach(key -> samples.put(key, "cn=sample"));
        if (!base.isEmpty() && DistinguishedNames.normal(Placeholders.intoName(base, samples)) == null) {
            throw new IllegalArgumentException("its base is not a DN, such as ou=groups,dc=example,dc=com");
        }
        if (!LdapFilters.isWellFormed(filterFor(samples))) {
            throw new IllegalArgumentException(
                    "its filter is not valid: each comparison needs parentheses, as in (&(a=b)(c=d)), and a backslash two hex digits");
        }
    }

    private static String decoded(String part) {
        return URLDecoder.decode(part.replace("+", "%2B").replaceAll("%(?!\\p{XDigit}{2})", "%25"), UTF_8);
    }
}
