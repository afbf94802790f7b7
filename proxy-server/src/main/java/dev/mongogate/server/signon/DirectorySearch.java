package dev.mongogate.server.signon;

import com.unboundid.ldap.sdk.DN;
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
import dev.mongogate.core.text.RegexBudget;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.jspecify.annotations.Nullable;

/** Finds people and their groups on one server. Calls block. */
record DirectorySearch(LdapDirectory settings, DirectoryServer server, Referrals referrals) {
    private static final int MAX_GROUPS = 2000;

    /**
     * Whom a typed name stands for.
     *
     * @param dn what to bind as: as the directory spells it if the query account can read it, and it may be a logon name
     * @param hit its entry; null if the query account cannot see that
     * @param failure why the entry could not be looked for
     */
    record Found(
            String typed,
            String dn,
            Referrals.@Nullable Hit hit,
            @Nullable LDAPException failure) {
        boolean seen() {
            return hit != null;
        }

        /** Whether only the directory can tell, after a bind, which other spellings are this person's. */
        boolean isLogonName() {
            return hit == null && DistinguishedNames.normal(dn) == null;
        }

        String account() {
            return isLogonName()
                    ? ActiveDirectory.folded(dn)
                    : DistinguishedNames.normalOrSame(
                            hit == null ? dn : hit.entry().getDN());
        }
    }

    /**
     * The first rule that matches decides.
     *
     * @throws Rejection if the name stands for nobody
     */
    Found find(String typed) throws DirectoryServer.Unavailable, LDAPException {
        for (LdapDirectory.Mapping rule : settings.mappings()) {
            MatchResult match = match(rule, typed);
            if (match != null) {
                Map<String, String> captures = Placeholders.captures(match);
                LdapQuery query = rule.query();
                return query == null
                        ? asSpelled(typed, Placeholders.intoName(rule.substitution(), captures))
                        : onlyEntry(typed, request(query, captures));
            }
        }
        if (!settings.mappings().isEmpty()) {
            throw Rejection.because("no rule of userToDNMapping matches the name");
        }
        return asSpelled(typed, typed);
    }

    /**
     * Tries the password where the entry is, and returns the account that limits are counted by.
     *
     * @throws Rejection if it is refused
     */
    String bind(Found found, byte[] password) throws DirectoryServer.Unavailable {
        DirectoryServer home = found.hit == null ? null : found.hit.home();
        if (found.hit != null && ActiveDirectory.isSwitchedOff(found.hit.entry(), Instant.now())) {
            throw Rejection.because("its account is disabled or has expired");
        }
        String who = (home == null ? server : home).bind(found.dn, password, found.isLogonName());
        if (who.matches("dn:.+")) {
            return DistinguishedNames.normalOrSame(who.substring("dn:".length()));
        }
        return who.matches("u:.+") ? ActiveDirectory.folded(who.substring("u:".length())) : found.account();
    }

    Person person(Found found, String account) throws DirectoryServer.Unavailable, LDAPException {
        LdapQuery query = settings.groupQuery();
        return new Person(
                found.typed,
                query == null ? null : groups(query, found),
                new BsonDocument("dn", new BsonString(found.dn)),
                account);
    }

    /** Whether the query account can read the entry. */
    boolean sees(String dn) throws DirectoryServer.Unavailable {
        return asSpelled(dn, dn).seen();
    }

    private static @Nullable MatchResult match(LdapDirectory.Mapping rule, String typed) {
        try {
            return new RegexBudget().match(Pattern.compile(rule.match()), typed);
        } catch (RegexBudget.Exceeded e) {
            throw Rejection.because("a rule of userToDNMapping takes too many steps on the name");
        }
    }

    /** A bind may work where the query account sees nothing, so a search that fails does not end the login. */
    private Found asSpelled(String typed, String name) throws DirectoryServer.Unavailable {
        if (name.isBlank()) {
            throw Rejection.because("the name maps to an empty DN");
        }
        try {
            if (DistinguishedNames.normal(name) == null) {
                SearchResultEntry entry = ActiveDirectory.entryOf(name, server);
                return new Found(typed, name, entry == null ? null : new Referrals.Hit(entry, null), null);
            }
            List<Referrals.Hit> hits = withState(new SearchRequest(name, SearchScope.BASE, "(objectClass=*)"));
            return hits == null || hits.isEmpty() ? new Found(typed, name, null, null) : at(typed, hits.get(0));
        } catch (LDAPException e) {
            return new Found(typed, name, null, e);
        }
    }

    private Found onlyEntry(String typed, SearchRequest request) throws DirectoryServer.Unavailable, LDAPException {
        List<Referrals.Hit> hits = withState(request);
        if (hits == null && !(request.getScope().equals(SearchScope.BASE) && seesParentOf(request.getBaseDN()))) {
            throw new LDAPException(
                    ResultCode.NO_SUCH_OBJECT, "the base of ldapQuery does not exist, or cannot be read");
        }
        if (hits == null || hits.size() != 1) {
            throw Rejection.because(
                    "ldapQuery finds " + (hits == null ? 0 : hits.size()) + " entries for the name, and must find one");
        }
        return at(typed, hits.get(0));
    }

    /** An entry whose parent cannot be read either may be hidden by a fault, and not gone. */
    boolean seesParentOf(String dn) throws DirectoryServer.Unavailable, LDAPException {
        String parent = DN.getParentString(dn);
        return parent != null && sees(parent);
    }

    private static Found at(String typed, Referrals.Hit hit) {
        return new Found(typed, hit.entry().getDN(), hit, null);
    }

    private @Nullable List<Referrals.Hit> withState(SearchRequest request)
            throws DirectoryServer.Unavailable, LDAPException {
        request.setAttributes(ActiveDirectory.STATE);
        return referrals.search(server, request);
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
                request(query, Map.of(Placeholders.USER, member, Placeholders.PROVIDED_USER, found.typed));
        List<Referrals.Hit> hits = referrals.search(server, request);
        if (hits == null && member.equals(found.dn)) {
            throw new LDAPException(
                    ResultCode.NO_SUCH_OBJECT, "the base of queryTemplate does not exist, or cannot be read");
        }
        List<String> groups = new ArrayList<>();
        for (Referrals.Hit hit : Objects.requireNonNullElse(hits, List.<Referrals.Hit>of())) {
            SearchResultEntry entry = hit.entry();
            if (query.wantsNames()) {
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

    private static SearchRequest request(LdapQuery query, Map<String, String> values) throws LDAPException {
        SearchScope scope = switch (query.scope()) {
            case BASE -> SearchScope.BASE;
            case ONE -> SearchScope.ONE;
            case SUB -> SearchScope.SUB;
        };
        List<String> attributes =
                query.attributes().isEmpty() ? List.of(SearchRequest.NO_ATTRIBUTES) : query.attributes();
        return new SearchRequest(
                query.baseFor(values),
                scope,
                com.unboundid.ldap.sdk.Filter.create(query.filterFor(values)),
                attributes.toArray(String[]::new));
    }
}
