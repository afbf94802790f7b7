package dev.mongogate.server.signon;

import com.unboundid.ldap.sdk.LDAPException;
import dev.mongogate.core.identity.LdapDirectory;
import dev.mongogate.core.model.CommandError;
import java.util.ArrayList;
import java.util.List;

/** The servers of one directory. Work goes to the first that is well, and on to the next if that gives no verdict. */
final class Replicas implements AutoCloseable {
    private final LdapDirectory settings;
    private final List<DirectoryServer> servers;

    interface Work<T> {
        T with(DirectorySearch search) throws DirectoryServer.Unavailable, LDAPException;
    }

    Replicas(LdapDirectory settings) {
        this.settings = settings;
        this.servers = settings.servers().stream()
                .map(address -> new DirectoryServer(settings, address))
                .toList();
    }

    LdapDirectory settings() {
        return settings;
    }

    List<DirectoryServer> servers() {
        return servers;
    }

    boolean areAllDown() {
        return servers.stream().allMatch(server -> server.health().problem() != null);
    }

    /**
     * Blocks.
     *
     * @throws Rejection if no server gives a verdict
     * @throws LDAPException if one answers a search with an error
     */
    <T> T ask(Work<T> work) throws LDAPException {
        List<DirectoryServer> wellFirst = new ArrayList<>();
        List<DirectoryServer> ill = new ArrayList<>();
        servers.forEach(server -> (server.health().problem() == null ? wellFirst : ill).add(server));
        wellFirst.addAll(ill);
        List<String> problems = new ArrayList<>();
        for (DirectoryServer server : wellFirst) {
            long startedAt = System.nanoTime();
            try {
                T result = work.with(new DirectorySearch(settings, server));
                server.health().note(startedAt, null);
                return result;
            } catch (DirectoryServer.Unavailable e) {
                server.health().note(startedAt, e.getMessage());
                problems.add(server.health().address() + ": " + e.getMessage());
            }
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
        return "a search failed with \"" + e.getResultCode().getName() + "\": "
                + CommandError.excerpt(String.valueOf(e.getMessage()));
    }

    @Override
    public void close() {
        servers.forEach(DirectoryServer::close);
    }
}
