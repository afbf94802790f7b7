package dev.mongogate.server.signon;

import com.unboundid.ldap.sdk.LDAPException;
import com.unboundid.ldap.sdk.LDAPURL;
import com.unboundid.ldap.sdk.ResultCode;
import com.unboundid.ldap.sdk.SearchRequest;
import com.unboundid.ldap.sdk.SearchResult;
import com.unboundid.ldap.sdk.SearchResultEntry;
import com.unboundid.ldap.sdk.SearchResultReference;
import com.unboundid.ldap.sdk.SearchScope;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Carries a search on in other domains. The query account's password goes along, so a referral is followed only to a server
 * that the policy lists, and with the TLS that is set there. Calls block.
 */
record Referrals(List<DirectoryServer> servers) {
    private static final int MAX_HOPS = 5;

    /** An entry, and the listed server that has it; null for the one that was asked first. */
    record Hit(SearchResultEntry entry, @Nullable DirectoryServer home) {}

    /** Null if the base does not exist. */
    @Nullable
    List<Hit> search(DirectoryServer first, SearchRequest request) throws DirectoryServer.Unavailable, LDAPException {
        return hits(first.search(request), null, request, 0);
    }

    private @Nullable List<Hit> hits(
            @Nullable SearchResult result, @Nullable DirectoryServer from, SearchRequest request, int hops)
            throws LDAPException {
        if (result == null) {
            return null;
        }
        if (result.getResultCode().equals(ResultCode.REFERRAL)) {
            Target target = target(result.getReferralURLs());
            if (target == null) {
                throw new LDAPException(
                        ResultCode.REFERRAL, "referralServers lacks " + String.join(" or ", result.getReferralURLs()));
            }
            return follow(target, request, request.getScope(), hops);
        }
        List<Hit> hits = new ArrayList<>();
        result.getSearchEntries().forEach(entry -> hits.add(new Hit(entry, from)));
        // Active Directory refers every search from its top to its DNS zones, so one that is not listed is passed over.
        for (SearchResultReference reference : result.getSearchReferences()) {
            Target target = target(reference.getReferralURLs());
            SearchScope scope = request.getScope().equals(SearchScope.ONE) ? SearchScope.BASE : request.getScope();
            List<Hit> more = target == null ? List.of() : follow(target, request, scope, hops);
            if (more == null) {
                throw new LDAPException(ResultCode.NO_SUCH_OBJECT, reference.getReferralURLs()[0] + " cannot be read");
            }
            hits.addAll(more);
        }
        return hits;
    }

    private record Target(DirectoryServer server, LDAPURL url) {}

    /** A referral names the plain port or none, so its host decides, and its port only among servers of one host. */
    private @Nullable Target target(String[] urls) throws LDAPException {
        for (String text : urls) {
            LDAPURL url = new LDAPURL(text);
            Optional<DirectoryServer> listed = servers.stream()
                    .filter(each ->
                            each.address().host().replaceAll("^\\[|]$", "").equalsIgnoreCase(url.getHost()))
                    .min(Comparator.comparing(each -> each.address().port() != url.getPort()));
            if (listed.isPresent()) {
                return new Target(listed.get(), url);
            }
        }
        return null;
    }

    private @Nullable List<Hit> follow(Target target, SearchRequest request, SearchScope scope, int hops)
            throws LDAPException {
        if (hops == MAX_HOPS) {
            throw new LDAPException(
                    ResultCode.REFERRAL_LIMIT_EXCEEDED, "referrals lead on more than " + MAX_HOPS + " times");
        }
        SearchRequest next = request.duplicate();
        next.setScope(scope);
        if (target.url.baseDNProvided()) {
            next.setBaseDN(target.url.getBaseDN());
        }
        try {
            return hits(target.server.search(next), target.server, next, hops + 1);
        } catch (DirectoryServer.Unavailable e) {
            // The server that was asked first is well, and its replicas would refer to the same place.
            throw new LDAPException(ResultCode.UNAVAILABLE, target.server.address() + ": " + e.getMessage(), e);
        }
    }
}
