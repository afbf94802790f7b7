package dev.mongogate.core.identity;

import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Servers that hold one directory, and how people and their groups are found in it.
 *
 * @param referralServers those of other domains, to which a referral may lead
 * @param staleness how long people keep their groups while no server answers
 * @param queryAccount null to search anonymously
 * @param groupQuery null if roles come from the account
 */
public record LdapDirectory(
        List<Server> servers,
        List<Server> referralServers,
        @Nullable QueryAccount queryAccount,
        List<Mapping> mappings,
        @Nullable LdapQuery groupQuery,
        boolean nestedGroups,
        Duration timeout,
        Duration staleness,
        @Nullable Authorities authorities) {
    public enum Security {
        TLS,
        START_TLS,
        NONE
    }

    public record Server(String host, int port, Security security) {
        @Override
        public String toString() {
            return (security == Security.TLS ? "ldaps://" : "ldap://") + host + ":" + port;
        }
    }

    /** The password is null where secrets were not looked up. */
    public record QueryAccount(String name, @Nullable String password) {
        @Override
        public String toString() {
            return name;
        }
    }

    /** From a typed name that matches to a DN: by a query if there is one, or else by the substitution. */
    public record Mapping(
            String match, String substitution, @Nullable LdapQuery query) {}
}
