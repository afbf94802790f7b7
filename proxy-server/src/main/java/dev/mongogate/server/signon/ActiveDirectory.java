package dev.mongogate.server.signon;

import com.unboundid.ldap.sdk.Filter;
import com.unboundid.ldap.sdk.LDAPException;
import com.unboundid.ldap.sdk.SearchRequest;
import com.unboundid.ldap.sdk.SearchResult;
import com.unboundid.ldap.sdk.SearchResultEntry;
import com.unboundid.ldap.sdk.SearchScope;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What Active Directory has beyond LDAP: logon names that are no DNs, and accounts that stay but are switched off. */
final class ActiveDirectory {
    /** What {@link #isSwitchedOff} and {@link #isSame} read. A directory ignores the names that it lacks. */
    static final List<String> STATE = List.of("userAccountControl", "accountExpires", "objectGUID", "entryUUID");

    private static final int DISABLED = 2;
    private static final Instant FILE_TIME_ZERO = Instant.parse("1601-01-01T00:00:00Z");
    private static final long TICKS_PER_SECOND = 10_000_000;
    private static final Pattern DOWN_LEVEL = Pattern.compile("(?s)([^\\\\]+)\\\\(.+)");

    private ActiveDirectory() {}

    static boolean isSwitchedOff(SearchResultEntry entry, Instant now) {
        long control = Objects.requireNonNullElse(entry.getAttributeValueAsLong("userAccountControl"), 0L);
        long expires = Objects.requireNonNullElse(entry.getAttributeValueAsLong("accountExpires"), 0L);
        return (control & DISABLED) != 0
                || (expires > 0 && !now.isBefore(FILE_TIME_ZERO.plusSeconds(expires / TICKS_PER_SECOND)));
    }

    /** An entry that is made again under its old name has another id, here as in other directories. */
    static boolean isSame(SearchResultEntry one, SearchResultEntry other) {
        return Stream.of("objectGUID", "entryUUID")
                .filter(id -> one.hasAttribute(id) && other.hasAttribute(id))
                .allMatch(id -> Arrays.equals(one.getAttributeValueBytes(id), other.getAttributeValueBytes(id)));
    }

    /** One spelling for {@code Ann@corp} and {@code CORP\ann}, for when the directory does not say whose they are. */
    static String folded(String logonName) {
        return DOWN_LEVEL.matcher(logonName.strip()).replaceFirst("$2@$1").toLowerCase(Locale.ROOT);
    }

    /** The entry that a bind with this name means, if it is of the server's own domain. Null on other directories. */
    static @Nullable SearchResultEntry entryOf(String logonName, DirectoryServer server)
            throws DirectoryServer.Unavailable, LDAPException {
        SearchResultEntry root = only(
                server,
                new SearchRequest(
                        "", SearchScope.BASE, "(objectClass=*)", "defaultNamingContext", "configurationNamingContext"));
        String domain = root == null ? null : root.getAttributeValue("defaultNamingContext");
        String configuration = root == null ? null : root.getAttributeValue("configurationNamingContext");
        if (domain == null || configuration == null) {
            return null;
        }
        SearchResultEntry byPrincipal =
                DOWN_LEVEL.matcher(logonName).matches() ? null : user(server, domain, "userPrincipalName", logonName);
        if (byPrincipal != null) {
            return byPrincipal;
        }
        String name = folded(logonName);
        int at = name.lastIndexOf('@');
        return at > 0 && isOwnDomain(name.substring(at + 1), domain, configuration, server)
                ? user(server, domain, "sAMAccountName", name.substring(0, at))
                : null;
    }

    private static boolean isOwnDomain(String name, String domain, String configuration, DirectoryServer server)
            throws DirectoryServer.Unavailable, LDAPException {
        Filter filter = Filter.createANDFilter(
                Filter.createEqualityFilter("nCName", domain),
                Filter.createORFilter(
                        Filter.createEqualityFilter("nETBIOSName", name),
                        Filter.createEqualityFilter("dnsRoot", name)));
        return only(
                        server,
                        new SearchRequest(
                                "CN=Partitions," + configuration, SearchScope.ONE, filter, SearchRequest.NO_ATTRIBUTES))
                != null;
    }

    private static @Nullable SearchResultEntry user(
            DirectoryServer server, String domain, String attribute, String value)
            throws DirectoryServer.Unavailable, LDAPException {
        return only(
                server,
                new SearchRequest(
                        domain,
                        SearchScope.SUB,
                        Filter.createEqualityFilter(attribute, value),
                        STATE.toArray(String[]::new)));
    }

    private static @Nullable SearchResultEntry only(DirectoryServer server, SearchRequest request)
            throws DirectoryServer.Unavailable, LDAPException {
        SearchResult result = server.search(request);
        return result == null || result.getEntryCount() != 1
                ? null
                : result.getSearchEntries().get(0);
    }
}
