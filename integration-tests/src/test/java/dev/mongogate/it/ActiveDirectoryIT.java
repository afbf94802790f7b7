package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.unboundid.ldap.sdk.LDAPConnection;
import com.unboundid.ldap.sdk.LDAPException;
import com.unboundid.ldap.sdk.Modification;
import com.unboundid.ldap.sdk.ModificationType;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Samba as a domain controller. Its LDAP ports are fixed, so it takes root, and a loopback address of its own. */
class ActiveDirectoryIT {
    private static final String HOST = "127.0.0.89";
    private static final String BASE = "DC=corp,DC=example,DC=com";
    private static final String PASSWORD = "Secret-of-4ll";
    private static final String FIND = "{find: 'orders'}";

    @RegisterExtension
    final Scene scene = new Scene();

    private Proxy proxy;

    @Test
    void everyLogonNameIsOnePersonWhoIsLoggedOutWhenTheAccountIsSwitchedOff() throws Exception {
        startDomainController();
        Path policy = scene.file("policy.yaml", """
                identity:
                  ldap:
                    servers: "ldap://%s"
                    queryUser: Administrator@corp.example.com
                    queryPassword: %s
                    userToDNMapping:
                      - {match: 'by:(.+)', ldapQuery: '%s??sub?(sAMAccountName={0})'}
                      - {match: '(.+)', substitution: '{0}'}
                roles: [{role: limited, db: admin, roles: [{role: read, db: shop}], limits: {connections: 1}}]
                users:
                %s
                """.formatted(
                HOST,
                PASSWORD,
                BASE,
                Stream.of("Ann@corp.example.com", "a.lee@example.org", "CORP\\ann", "by:ann", "corp\\bo", "by:cy")
                        .map(name -> "  - {user: '" + name + "', db: $external, roles: [{role: limited, db: admin}]}")
                        .collect(Collectors.joining("\n"))));
        proxy = scene.proxy("embedded", "--policy", policy, "--login-backoff", "1ms");

        Wire ann = loggedIn("Ann@corp.example.com");
        for (String spelling : List.of("a.lee@example.org", "CORP\\ann", "by:ann")) {
            assertThat(login(new Wire(proxy.port), spelling)).as(spelling).contains("too many connections");
        }
        Wire bo = loggedIn("corp\\bo");
        Wire cy = loggedIn("by:cy");

        try (LDAPConnection admin = admin()) {
            admin.modify(user("ann"), new Modification(ModificationType.REPLACE, "userAccountControl", "514"));
            admin.modify(
                    user("cy"), new Modification(ModificationType.REPLACE, "accountExpires", "130000000000000000"));
        }
        for (Wire gone : List.of(ann, cy)) {
            Eventually.holds(
                    "it is logged out", () -> gone.run("shop", FIND).toJson().contains("disabled or has expired"));
        }
        bo.must("shop", FIND);
        assertThat(login(ann, "CORP\\ann")).contains("Authentication failed");
    }

    private void startDomainController() throws Exception {
        String tool = Installed.onPath("samba-tool");
        String samba = Installed.onPath("samba");
        assumeTrue(System.getProperty("user.name").equals("root"), "port 389 takes root");
        Path home = Files.createDirectory(scene.folder.resolve("domain"));
        Path settings = Files.writeString(home.resolve("smb.conf"), """
                [global]
                server role = active directory domain controller
                realm = CORP.EXAMPLE.COM
                workgroup = CORP
                netbios name = DC
                interfaces = %s/8
                bind interfaces only = yes
                server services = ldap
                ldap server require strong auth = no
                tls enabled = no
                vfs objects = acl_xattr xattr_tdb
                private dir = %s/private
                binddns dir = %<s/dns
                lock directory = %<s
                state directory = %<s/state
                cache directory = %<s/cache
                pid directory = %<s
                ncalrpc dir = %<s/rpc
                log file = %<s/log
                [sysvol]
                path = %<s/sysvol
                [netlogon]
                path = %<s/sysvol/scripts
                """.formatted(HOST, home));
        Child.run(
                home,
                tool,
                "domain",
                "provision",
                "--configfile=" + settings,
                "--targetdir=" + home,
                "--realm=CORP.EXAMPLE.COM",
                "--domain=CORP",
                "--host-name=dc",
                "--host-ip=" + HOST,
                "--dns-backend=NONE",
                "--adminpass=" + PASSWORD);
        for (String name : List.of("ann", "bo", "cy")) {
            Child.run(home, tool, "user", "add", name, PASSWORD, "--configfile=" + settings);
        }
        Process server = new ProcessBuilder(samba, "--interactive", "--model=single", "--configfile=" + settings)
                .redirectErrorStream(true)
                .redirectOutput(home.resolve("output.log").toFile())
                .start();
        scene.<AutoCloseable>keep(() -> server.destroyForcibly().waitFor());
        Eventually.holds("Samba listens", () -> {
            admin().close();
            return true;
        });
        try (LDAPConnection admin = admin()) {
            admin.modify(
                    user("ann"), new Modification(ModificationType.REPLACE, "userPrincipalName", "a.lee@example.org"));
        }
    }

    private static String user(String name) {
        return "CN=" + name + ",CN=Users," + BASE;
    }

    private static LDAPConnection admin() throws LDAPException {
        return new LDAPConnection(HOST, 389, "Administrator@corp.example.com", PASSWORD);
    }

    private Wire loggedIn(String name) {
        Wire wire = new Wire(proxy.port);
        assertThat(login(wire, name)).as(name).doesNotContain("errmsg");
        wire.must("shop", FIND);
        return wire;
    }

    private String login(Wire wire, String name) {
        return scene.keep(wire)
                .run("$external", Wire.saslStart("PLAIN", ("\0" + name + "\0" + PASSWORD).getBytes(UTF_8)))
                .toJson();
    }
}
