package dev.mongogate.server.signon;

import com.unboundid.ldap.sdk.LDAPException;
import com.unboundid.ldap.sdk.ResultCode;
import com.unboundid.ldap.sdk.SearchRequest;
import com.unboundid.ldap.sdk.SearchResultEntry;
import com.unboundid.ldap.sdk.SearchScope;
import dev.mongogate.core.identity.DistinguishedNames;
import dev.mongogate.core.identity.LdapDirectory;
import dev.mongogate.core.identity.LdapQuery;
import dev.mongogate.core.identity.Person;
import dev.mongogate.core.identity.Placeholders;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Finds people and their groups on one server. Calls block. */
record DirectorySearch(LdapDirectory settings, DirectoryServer server) {
    private static final int MAX_GROUPS = 2000;

    /**
     * Whom a typed name stands for.
     *
     * @param dn as the directory spells it, if the query account can read the entry
     */
    record Found(String typed, String dn, boolean seen) {
        String account() {
            return DistinguishedNames.normalOrSame(dn);
        }
    }

    /**
     * The first rule that matches decides.
     *
     * @throws Rejection if the name stands for nobody
     */
    Found find(String typed) throws DirectoryServer.Unavailable, LDAPException {
        for (LdapDirectory.Mapping rule : settings.mappings()) {
            Matcher match = Pattern.compile(rule.match()).matcher(typed);
            if (match.matches()) {
                Map<String, String> captures = Placeholders.captures(match);
                LdapQuery query = rule.query();
                return query == null
                        ? asSpelled(typed, Placeholders.intoName(rule.substitution(), captures))
                        : onlyEntry(typed, query.request(captures));
            }
        }
        if (!settings.mappings().isEmpty()) {
            throw Rejection.because("no rule of userToDNMapping matches the name");
        }
        return asSpelled(typed, typed);
    }

    Person person(Found found) throws DirectoryServer.Unavailable, LDAPException {
        LdapQuery query = settings.groupQuery();
        return new Person(
                found.typed,
                query == null ? null : groups(query, found),
                new BsonDocument("dn", new BsonString(found.dn)),
                found.account());
    }

    /** The entry's own spelling of its name; null if it cannot be seen. */
    @Nullable
    String spelling(String dn) throws DirectoryServer.Unavailable {
        try {
            List<SearchResultEntry> entries = DistinguishedNames.normal(dn) == null
                    ? null
                    : server.search(
                            new SearchRequest(dn, SearchScope.BASE, "(objectClass=*)", SearchRequest.NO_ATTRIBUTES));
            return entries == null || entries.isEmpty() ? null : entries.get(0).getDN();
        } catch (LDAPException e) {
            return null;
        }
    }

    private Found asSpelled(String typed, String name) throws DirectoryServer.Unavailable {
        if (name.isBlank()) {
            throw Rejection.because("the name maps to an empty DN");
        }
        String spelled = spelling(name);
        return new Found(typed, spelled == null ? name : spelled, spelled != null);
    }

    private Found onlyEntry(String typed, SearchRequest request) throws DirectoryServer.Unavailable, LDAPException {
        List<SearchResultEntry> entries = Objects.requireNonNullElse(server.search(request), List.of());
        if (entries.size() != 1) {
            throw Rejection.because("ldapQuery finds " + entries.size() + " entries for the name, and must find one");
        }
        return new Found(typed, entries.get(0).getDN(), true);
    }

    /** A group is asked about as if it were a user, to find those that it is in. Part of the groups could lack a deny. */
    private List<String> groups(LdapQuery query, Found found) throws DirectoryServer.Unavailable, LDAPException {
        boolean nests = settings.nestedGroups()
                && !query.followsNesting()
                && query.placeholders().contains(Placeholders.USER);
        Map<String, String> groups = new HashMap<>();
        Deque<String> members = new ArrayDeque<>(List.of(found.dn));
        while (!members.isEmpty()) {
            String member = members.remove();
            for (String group : groupsOf(query, member, found)) {
                if (groups.putIfAbsent(DistinguishedNames.normalOrSame(group), group) == null
                        && nests
                        && DistinguishedNames.normal(group) != null) {
                    members.add(group);
                }
            }
            if (groups.size() > MAX_GROUPS) {
                throw new LDAPException(ResultCode.SIZE_LIMIT_EXCEEDED, "more than " + MAX_GROUPS + " groups");
            }
        }
        return List.copyOf(groups.values());
    }

    private List<String> groupsOf(LdapQuery query, String member, Found found)
            throws DirectoryServer.Unavailable, LDAPException {
        SearchRequest request =
                query.request(Map.of(Placeholders.USER, member, Placeholders.PROVIDED_USER, found.typed));
        List<SearchResultEntry> entries = server.search(request);
        if (entries == null && member.equals(found.dn)) {
            throw new LDAPException(
                    ResultCode.NO_SUCH_OBJECT, "the base of queryTemplate does not exist, or cannot be read");
        }
        List<String> groups = new ArrayList<>();
        for (SearchResultEntry entry : Objects.requireNonNullElse(entries, List.<SearchResultEntry>of())) {
            if (query.attributes().isEmpty()) {
                groups.add(entry.getDN());
            }
            for (com.unboundid.ldap.sdk.Attribute attribute : entry.getAttributes()) {
                if (attribute.getOptions().stream().anyMatch(option -> option.startsWith("range="))) {
                    throw new LDAPException(
                            ResultCode.SIZE_LIMIT_EXCEEDED, "only a part of " + attribute.getBaseName());
                }
                groups.addAll(query.attributes().isEmpty() ? List.of() : List.of(attribute.getValues()));
            }
        }
        return groups;
    }
}
