package dev.mongogate.server.transport;

import java.util.Collections;
import java.util.Hashtable;
import java.util.List;
import java.util.Map;
import javax.naming.Context;
import javax.naming.NameNotFoundException;
import javax.naming.NamingException;
import javax.naming.directory.Attribute;
import javax.naming.directory.DirContext;
import javax.naming.directory.InitialDirContext;
import org.jspecify.annotations.Nullable;

/** Asks DNS as the driver does. The driver's own look-up fails alike for an outage and for a mistake. */
final class TxtRecords {
    private TxtRecords() {}

    /** Null if DNS does not answer. It blocks, for three seconds with each silent server. */
    @SuppressWarnings({"JdkObsolete", "BanJNDI"})
    static @Nullable List<String> of(String host) {
        Hashtable<String, String> settings = new Hashtable<>(Map.of(
                Context.INITIAL_CONTEXT_FACTORY,
                "com.sun.jndi.dns.DnsContextFactory",
                "com.sun.jndi.dns.timeout.retries",
                "2"));
        try {
            DirContext dns = new InitialDirContext(settings);
            try {
                Attribute records =
                        dns.getAttributes(host, new String[] {"TXT"}).get("TXT");
                return records == null
                        ? List.of()
                        : Collections.list(records.getAll()).stream()
                                .map(String::valueOf)
                                .toList();
            } finally {
                dns.close();
            }
        } catch (NameNotFoundException e) {
            return List.of();
        } catch (NamingException e) {
            return null;
        }
    }
}
