package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.unboundid.ldap.listener.LDAPListener;
import com.unboundid.ldap.listener.LDAPListenerConfig;
import com.unboundid.ldap.listener.ProxyRequestHandler;
import com.unboundid.ldap.listener.interceptor.InMemoryInterceptedSearchRequest;
import com.unboundid.ldap.listener.interceptor.InMemoryOperationInterceptor;
import com.unboundid.ldap.listener.interceptor.InMemoryOperationInterceptorRequestHandler;
import com.unboundid.ldap.sdk.LDAPConnection;
import com.unboundid.ldap.sdk.LDAPException;
import com.unboundid.ldap.sdk.Modification;
import com.unboundid.ldap.sdk.ModificationType;
import com.unboundid.ldap.sdk.ResultCode;
import com.unboundid.ldap.sdk.SingleServerSet;
import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Function;
import org.bson.BsonDocument;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Open LDAP connections while the directory fails, refuses to show things, or refers elsewhere. */
class DirectoryFaultsIT {
    private static final String FIND = "{find: 'orders'}";
    private static final String BY_DN = "{match: '(.+)', substitution: 'uid={0},ou=people,dc=example,dc=com'}";
    private static final String BY_QUERY = "{match: 'by:(.+)', ldapQuery: 'dc=example,dc=com??sub?(uid={0})'}";

    @RegisterExtension
    final Scene scene = new Scene();

    private Certificate tls;
    private LdapServer ldap;
    private Proxy proxy;
    /** By a search's base: the error that the relay gives in the server's place, or null. */
    private volatile Function<String, ResultCode> fault = base -> null;

    @BeforeEach
    void start() throws Exception {
        tls = Certificate.make(scene.folder, "ldap", "CN=ldap", "127.0.0.1", "RSA");
        ldap = scene.keep(new LdapServer(scene.folder, tls));
    }

    @Test
    void aRemovalArrivesThoughTheRootEntryIsRefused() throws Exception {
        fault = base -> base.isEmpty() ? ResultCode.INSUFFICIENT_ACCESS_RIGHTS : null;
        serve(relay(), "");
        Wire ann = loggedIn("ann", "ann");
        ann.must("shop", FIND);
        leave("ann");
        Eventually.holds("the removal arrives", () -> ann.code("shop", FIND) == 13);
        assertThat(proxy.get("/readyz")).isEqualTo("200 ready\n");
    }

    @ParameterizedTest
    @ValueSource(
            ints = {
                ResultCode.TIME_LIMIT_EXCEEDED_INT_VALUE,
                ResultCode.BUSY_INT_VALUE,
                ResultCode.NO_SUCH_OBJECT_INT_VALUE
            })
    void aFailedSearchRefusesUntilOneWorks(int code) throws Exception {
        serve(relay(), "");
        List<Wire> open = List.of(loggedIn("ann", "ann"), loggedIn("by:ann", "ann"));

        fault = base -> base.startsWith("ou=groups") ? null : ResultCode.valueOf(code);
        Eventually.holds("they are refused", () -> open.stream().allMatch(DirectoryFaultsIT::isSuspended));
        assertThat(open.get(0).code("wiki", FIND)).as("as the trusted user").isEqualTo(13);

        fault = base -> null;
        Eventually.holds("they recover", () -> open.stream().allMatch(wire -> wire.code("shop", FIND) == 0));
    }

    @Test
    void groupsOutlastAnOutageOnlyForAWhileAndComeBackAfterIt() throws Exception {
        serve(ldap.url(), "stalenessSecs: 1");
        Wire ann = loggedIn("ann", "ann");
        ldap.stop();
        Eventually.holds("it is refused", () -> isSuspended(ann));
        ldap.restart();
        Eventually.holds("it recovers", () -> ann.code("shop", FIND) == 0);
    }

    @Test
    void anEntryThatIsMadeAgainIsSomeoneElse() throws Exception {
        serve(ldap.url(), "");
        Wire ann = loggedIn("ann", "ann");
        proxy.signal("STOP");
        try (LDAPConnection admin = ldap.admin()) {
            com.unboundid.ldap.sdk.Entry entry = admin.getEntry(LdapServer.person("ann"));
            admin.delete(entry.getDN());
            admin.add(entry);
        }
        proxy.signal("CONT");
        Eventually.holds(
                "it is logged out", () -> ann.run("shop", FIND).toJson().contains("another entry has taken its name"));
    }

    @Test
    void aReferralIsFollowedOnlyToAListedServer() throws Exception {
        assumeTrue(Installed.has("slapd"), "it needs slapd");
        LdapServer other = scene.keep(new LdapServer(scene.folder, tls));
        String unit = "ou=emea,ou=people," + LdapServer.BASE;
        String di = "uid=di," + unit;
        try (LDAPConnection here = ldap.admin();
                LDAPConnection there = other.admin()) {
            there.add("dn: " + unit, "objectClass: organizationalUnit", "ou: emea");
            there.add(
                    "dn: " + di,
                    "objectClass: inetOrgPerson",
                    "uid: di",
                    "cn: di",
                    "sn: di",
                    "userPassword: " + LdapServer.password("di"));
            here.add(
                    "dn: " + unit,
                    "objectClass: referral",
                    "objectClass: extensibleObject",
                    "ou: emea",
                    "ref: " + other.url() + "/" + unit);
            here.modify(LdapServer.group("analysts"), new Modification(ModificationType.ADD, "member", di));
        }
        serve(ldap.url(), "");
        loggedIn("by:ann", "ann").must("shop", FIND);
        for (String name : List.of("by:di", "emea:di")) {
            assertThat(scene.keep(new Wire(proxy.port)).loginByPassword(name, LdapServer.password("di")))
                    .isEqualTo(18);
        }

        serve(ldap.url(), "referralServers: '" + other.url() + "'");
        loggedIn("by:di", "di").must("shop", FIND);
        Wire byName = loggedIn("emea:di", "di");
        byName.must("shop", FIND);
        assertThat(scene.keep(new Wire(proxy.port)).loginByPassword("by:di", "wrong"))
                .isEqualTo(18);
        other.stop();
        Eventually.holds("the other domain's outage refuses", () -> isSuspended(byName));
        other.restart();
        Eventually.holds("it recovers", () -> byName.code("shop", FIND) == 0);
    }

    private static boolean isSuspended(Wire wire) {
        BsonDocument reply = wire.run("shop", FIND);
        return Wire.code(reply) == 13 && reply.toJson().contains("the directory cannot confirm the user");
    }

    private void leave(String name) throws LDAPException {
        try (LDAPConnection admin = ldap.admin()) {
            admin.modify(
                    LdapServer.group("analysts"),
                    new Modification(ModificationType.DELETE, "member", LdapServer.person(name)));
        }
    }

    /** The URL of a relay to the server, which applies {@link #fault}. */
    private String relay() throws IOException {
        InMemoryOperationInterceptor faults = new InMemoryOperationInterceptor() {
            @Override
            public void processSearchRequest(InMemoryInterceptedSearchRequest search) throws LDAPException {
                ResultCode code = fault.apply(search.getRequest().getBaseDN());
                if (code != null) {
                    throw new LDAPException(code);
                }
            }
        };
        LDAPListenerConfig settings = new LDAPListenerConfig(
                0,
                new InMemoryOperationInterceptorRequestHandler(
                        List.of(faults), new ProxyRequestHandler(new SingleServerSet("127.0.0.1", ldap.port))));
        settings.setListenAddress(InetAddress.getLoopbackAddress());
        LDAPListener relay = new LDAPListener(settings);
        relay.startListening();
        scene.<AutoCloseable>keep(() -> relay.shutDown(true));
        return "ldap://127.0.0.1:" + relay.getListenPort();
    }

    /** The groups are asked for by the attribute {@code dn}, as many guides have it. */
    private void serve(String server, String more) throws IOException {
        Path policy =
                scene.file("policy.yaml", """
                identity:
                  ldap:
                    servers: "%s"
                    queryUser: cn=gate,dc=example,dc=com
                    queryPassword: %s
                    userToDNMapping: [%s, {match: 'emea:(.+)', substitution: 'uid={0},ou=emea,ou=people,dc=example,dc=com'}, %s]
                    queryTemplate: 'ou=groups,dc=example,dc=com?dn?sub?(member={USER})'
                    %s
                roles: [{role: "cn=analysts,ou=groups,dc=example,dc=com", db: admin, roles: [{role: read, db: shop}]}]
                users: [{user: app, db: wiki, roles: [read]}]
                trust: [{network: 127.0.0.1, user: app, db: wiki}]
                """.formatted(server, LdapServer.QUERY_PASSWORD, BY_QUERY, BY_DN, more));
        proxy = scene.proxy("embedded", "--policy", policy, "--login-backoff", "1ms");
    }

    private Wire loggedIn(String typed, String person) {
        Wire wire = scene.keep(new Wire(proxy.port));
        assertThat(wire.loginByPassword(typed, LdapServer.password(person)))
                .as(typed)
                .isZero();
        return wire;
    }
}
