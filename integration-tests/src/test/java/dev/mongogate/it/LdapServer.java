package dev.mongogate.it;

import com.unboundid.ldap.listener.InMemoryDirectoryServer;
import com.unboundid.ldap.listener.InMemoryDirectoryServerConfig;
import com.unboundid.ldap.listener.InMemoryListenerConfig;
import com.unboundid.ldap.sdk.LDAPConnection;
import com.unboundid.ldap.sdk.LDAPException;
import com.unboundid.ldap.sdk.RDN;
import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import javax.net.ssl.SSLContext;

/** A directory with a few people and groups, on one plain port that offers StartTLS and one of TLS: slapd, or else a stand-in. */
final class LdapServer implements AutoCloseable {
    static final String BASE = "dc=example,dc=com";
    static final String QUERY_PASSWORD = "query-secret";

    private static final String ADMIN = "cn=gate," + BASE;

    final int port = Child.freePort();
    final int tlsPort = port + 1;
    private Child slapd;
    private InMemoryDirectoryServer standIn;

    LdapServer(Path parent, Certificate tls) throws Exception {
        if (Installed.has("slapd")) {
            startSlapd(parent, tls);
        } else {
            startStandIn(tls);
        }
        try (LDAPConnection admin = admin()) {
            admin.add("dn: " + BASE, "objectClass: domain", "dc: example");
            for (String unit : List.of("people", "groups")) {
                admin.add("dn: ou=" + unit + "," + BASE, "objectClass: organizationalUnit", "ou: " + unit);
            }
            for (String name : List.of("ann", "bo", "cy", "o'(x)*, jr+é")) {
                com.unboundid.ldap.sdk.Entry entry = new com.unboundid.ldap.sdk.Entry(person(name));
                Map.of(
                                "objectClass",
                                "inetOrgPerson",
                                "uid",
                                name,
                                "cn",
                                name,
                                "sn",
                                name,
                                "mail",
                                name.substring(0, 1) + "@example.com",
                                "userPassword",
                                password(name))
                        .forEach(entry::addAttribute);
                entry.addAttribute("seeAlso", group(name.equals("bo") ? "analysts" : "gone"));
                admin.add(entry);
            }
            addGroup(admin, "analysts", person("ann"), person("o'(x)*, jr+é"), group("staff"));
            addGroup(admin, "staff", group("analysts"));
            addGroup(admin, "root", person("cy"));
        }
    }

    static String person(String name) {
        return new RDN("uid", name) + ",ou=people," + BASE;
    }

    static String group(String name) {
        return "cn=" + name + ",ou=groups," + BASE;
    }

    static String password(String name) {
        return "secret-of-" + name;
    }

    String url() {
        return "ldap://127.0.0.1:" + port;
    }

    LDAPConnection admin() throws LDAPException {
        return new LDAPConnection("127.0.0.1", port, ADMIN, QUERY_PASSWORD);
    }

    void stop() {
        if (slapd != null) {
            slapd.kill();
        } else {
            standIn.shutDown(true);
        }
    }

    void restart() throws LDAPException {
        if (slapd != null) {
            slapd.restart();
        } else {
            standIn.startListening();
        }
    }

    @Override
    public void close() {
        stop();
    }

    private static void addGroup(LDAPConnection admin, String name, String... members) throws LDAPException {
        com.unboundid.ldap.sdk.Entry entry = new com.unboundid.ldap.sdk.Entry(group(name));
        entry.addAttribute("objectClass", "groupOfNames");
        entry.addAttribute("cn", name);
        entry.addAttribute("member", members);
        admin.add(entry);
    }

    /** It takes an empty password as an anonymous bind, as Active Directory does. It may be unpacked in any folder. */
    private void startSlapd(Path parent, Certificate tls) throws IOException {
        Path program = Path.of(Installed.onPath("slapd")).toRealPath();
        Path root = program.resolve("../../..").normalize();
        slapd = new Child(parent, port);
        Path settings = Files.writeString(slapd.folder.resolve("slapd.conf"), """
                include %1$s/etc/ldap/schema/core.schema
                include %1$s/etc/ldap/schema/cosine.schema
                include %1$s/etc/ldap/schema/inetorgperson.schema
                TLSCertificateFile %2$s
                TLSCertificateKeyFile %3$s
                allow bind_anon_dn
                database ldif
                directory %4$s
                suffix %5$s
                rootdn %6$s
                rootpw %7$s
                access to * by anonymous auth by * none
                """.formatted(
                        root, tls.certificate(), tls.key(), slapd.folder, BASE, ADMIN, QUERY_PASSWORD));
        String libraries = root.resolve(
                        "usr/lib/" + System.getProperty("os.arch").replace("amd64", "x86_64") + "-linux-gnu")
                .toString();
        slapd.start(List.of(
                "env",
                "LD_LIBRARY_PATH=" + libraries,
                program.toString(),
                "-d",
                "none",
                "-f",
                settings.toString(),
                "-h",
                url() + " ldaps://127.0.0.1:" + tlsPort));
    }

    private void startStandIn(Certificate tls) throws LDAPException {
        InMemoryDirectoryServerConfig settings = new InMemoryDirectoryServerConfig(BASE);
        SSLContext context = tls.trustedBy(tls);
        InetAddress loopback = InetAddress.getLoopbackAddress();
        settings.addAdditionalBindCredentials(ADMIN, QUERY_PASSWORD);
        settings.setListenerConfigs(
                InMemoryListenerConfig.createLDAPConfig("plain", loopback, port, context.getSocketFactory()),
                InMemoryListenerConfig.createLDAPSConfig(
                        "tls", loopback, tlsPort, context.getServerSocketFactory(), null));
        standIn = new InMemoryDirectoryServer(settings);
        standIn.startListening();
    }
}
