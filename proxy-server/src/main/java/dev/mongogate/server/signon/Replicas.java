package dev.mongogate.server.signon;

import com.unboundid.ldap.sdk.LDAPException;
import dev.mongogate.core.identity.LdapDirectory;
import dev.mongogate.core.model.CommandError;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** The servers of one directory. Work goes to the first that is well, and on to the next if that gives no verdict. */
final class Replicas implements AutoCloseable {
    private final LdapDirectory settings;
    private final List<DirectoryServer> servers;
    private final Referrals referrals;

    interface Work<T> {
        T with(DirectorySearch search) throws DirectoryServer.Unavailable, LDAPException;
    }

    Replicas(LdapDirectory settings) {
        this.settings = settings;
        this.servers = settings.servers().stream()
                .map(address -> new DirectoryServer(settings, address))
                .toList();
        this.referrals = new Referrals(settings.referralServers().stream()
                .map(address -> new DirectoryServer(settings, address))
                .toList());
    }

    LdapDirectory settings() {
        return settings;
    }

    List<DirectoryServer> servers() {
        return servers;
    }

    /** Those that are asked first, and then those that referrals lead to. */
    List<DirectoryServer> allServers() {
        return Stream.concat(servers.stream(), referrals.servers().stream()).toList();
    }

    DirectorySearch on(DirectoryServer server) {
        return new DirectorySearch(settings, server, referrals);
    }

    /**
     * Blocks.
     *
     * @throws Rejection if no server answers
     * @throws LDAPException if one answers a search with an error
     */
    <T> T ask(Work<T> work) throws LDAPException {
        List<DirectoryServer> wellFirst = new ArrayList<>();
        List<DirectoryServer> ill = new ArrayList<>();
        servers.forEach(server -> (server.health().problem() == null ? wellFirst : ill).add(server));
        wellFirst.addAll(ill);
        List<String> problems = new ArrayList<>();
        LDAPException answer = null;
        for (DirectoryServer server : wellFirst) {
            long startedAt = System.nanoTime();
            try {
                T result = work.with(on(server));
                server.health().note(startedAt, null);
                return result;
            } catch (DirectoryServer.Unavailable e) {
                server.health().note(startedAt, e.getMessage());
                problems.add(server.health().address() + ": " + e.getMessage());
                answer = e.answer == null ? answer : e.answer;
            }
        }
        if (answer != null) {
            throw answer;
        }
        throw Rejection.unavailable(String.join("; ", problems));
    }

    static void probe(DirectoryServer server) {
        long startedAt = System.nanoTime();
        try {
            server.probe();
            server.health().note(startedAt, null);
        } catch (DirectoryServer.Unavailable e) {
            server.health().note(startedAt, e.getMessage());
        }
    }

    static String describe(LDAPException e) {
        return "a request failed with \"" + e.getResultCode().getName() + "\": "
                + CommandError.excerpt(String.valueOf(e.getMessage()));
    }

    @Override
    public void close() {
        allServers().forEach(DirectoryServer::close);
    }
}
