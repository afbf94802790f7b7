package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.StandardCopyOption;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** How the gate finds and reaches its backend. Names come from a hosts file and a DNS server of the test's own. */
class BackendAddressIT {
    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void everyAddressOfANameIsTriedAndNoTimeoutIsNoLimit() throws Exception {
        Mongod mongod = scene.mongod();
        Proxy proxy = gate(
                "127.0.0.3 db.test\n127.0.0.1 db.test",
                0,
                "mongodb://db.test:" + mongod.port + "/?connectTimeoutMS=0&retryWrites=true");
        assertServes(proxy);
        assertThat(proxy.output()).contains("--backend: retryWrites has no effect");
    }

    @Test
    void allConnectionsGoThroughTheProxy() throws Exception {
        Mongod mongod = scene.mongod();
        Child socks = new Child(scene.folder, Child.freePort());
        socks.start(List.of(
                Installed.onPath("microsocks"),
                "-i",
                "127.0.0.1",
                "-p",
                String.valueOf(socks.port),
                "-u",
                "gate",
                "-P",
                "pw",
                "-b",
                "127.0.0.7"));
        scene.keep(socks);
        Wire boss = assertServes(gate(
                "127.0.0.1 socks.test",
                0,
                "mongodb://127.0.0.1:%d/?proxyHost=socks.test&proxyPort=%d&proxyUsername=gate&proxyPassword=pw"
                        .formatted(mongod.port, socks.port)));
        assertThat(boss.must("admin", "{currentOp: 1, $all: true, client: {$exists: true}}")
                        .getArray("inprog"))
                .hasSizeGreaterThan(1)
                .allMatch(
                        each -> each.asDocument().getString("client").getValue().startsWith("127.0.0.7:"));
    }

    @Test
    void anSrvBackendWaitsForDnsAndTakesItsOptions() throws Exception {
        Mongod mongod = scene.mongod("--auth");
        scene.keep(new Wire(mongod.port)).must("admin", "{createUser: 'first', pwd: 'pw', roles: ['root']}");
        scene.keep(new Wire(mongod.port))
                .loggedIn("first", "admin")
                .must("gates", "{createUser: 'gate', pwd: 'pw', roles: [{role: 'root', db: 'admin'}]}");
        int dnsPort = Child.freePort();
        Proxy proxy = gate("127.0.0.1 db.corp.test", dnsPort, "mongodb+srv://gate:pw@set.corp.test/?tls=false");
        assertThat(proxy.get("/readyz")).startsWith("503").contains("DNS does not answer for set.corp.test");

        Child dns = new Child(scene.folder, dnsPort);
        dns.start(List.of(
                Installed.onPath("dnsmasq"),
                "--no-daemon",
                "--conf-file=/dev/null",
                "--no-resolv",
                "--no-hosts",
                "--bind-interfaces",
                "--listen-address=127.0.0.1",
                "--port=" + dnsPort,
                "--local=/test/",
                "--srv-host=_mongodb._tcp.set.corp.test,db.corp.test," + mongod.port,
                "--txt-record=set.corp.test,authSource=gates",
                "--txt-record=balanced.corp.test,loadBalanced=true"));
        scene.keep(dns);
        assertServes(proxy);
        assertThatThrownBy(() -> gate("", dnsPort, "mongodb+srv://balanced.corp.test/"))
                .hasMessageContaining("loadBalanced=true, in the URI or the host's TXT record, is not supported");
    }

    @Test
    void renewedTlsFilesAreTakenUp() throws Exception {
        Certificate old = Certificate.make(scene.folder, "old", "CN=db", "127.0.0.1");
        Certificate renewed = Certificate.make(scene.folder, "renewed", "CN=db2", "127.0.0.1");
        Mongod mongod = scene.mongod(tlsFlags(old));
        Proxy proxy =
                gate("", 0, mongod.uri() + "/?tlsCAFile=" + old.certificate() + "&tlsCertificateKeyFile=" + old.both());
        Wire boss = assertServes(proxy);

        Files.writeString(old.both(), "half written");
        Eventually.holds("it is reported", () -> proxy.output().contains("the previous certificate stays in use"));
        Files.copy(renewed.both(), old.both(), StandardCopyOption.REPLACE_EXISTING);
        Files.copy(renewed.certificate(), old.certificate(), StandardCopyOption.REPLACE_EXISTING);
        Eventually.holds("the reload", () -> proxy.output().contains("Reloaded the TLS files for the backend"));
        boss.must("shop", "{find: 'a'}");

        mongod.stop();
        mongod.startWith(tlsFlags(renewed));
        Eventually.holds(
                "the new certificates serve",
                () -> scene.keep(new Wire(proxy.port)).loggedIn("boss", "admin").code("shop", "{find: 'a'}") == 0);
    }

    @Test
    void aBackendThatWillNeverListItsRolesIsAskedOnce() throws Exception {
        FakeBackend never = scene.keep(new FakeBackend());
        FakeBackend notYet = scene.keep(new FakeBackend());
        never.rolesReply = "{ok: 0, code: 115, errmsg: 'not supported'}";
        notYet.rolesReply = "{ok: 0, code: 94, errmsg: 'not yet initialized'}";
        scene.proxy(never.up().uri());
        scene.proxy(notYet.up().uri());
        // Each reading asks two databases.
        Eventually.holds("the other is asked again", () -> notYet.askedForRoles.get() >= 6);
        assertThat(never.askedForRoles).hasValue(2);
    }

    private static String[] tlsFlags(Certificate certificate) {
        return new String[] {
            "--tlsMode",
            "requireTLS",
            "--tlsCertificateKeyFile",
            certificate.both().toString(),
            "--tlsCAFile",
            certificate.certificate().toString()
        };
    }

    private Proxy gate(String hosts, int dnsPort, String uri) throws IOException {
        List<String> java = List.of(
                Child.jdkTool("java"),
                "-Djdk.net.hosts.file=" + scene.file("hosts", hosts),
                "-Djava.naming.provider.url=dns://127.0.0.1:" + dnsPort);
        return scene.keep(new Proxy(scene.folder, java, uri, "--accounts", "backend"));
    }

    /** The driver's connections carry the accounts, and the gate's own the insert. */
    private Wire assertServes(Proxy proxy) {
        Eventually.holds("the gate is ready", () -> proxy.get("/readyz").startsWith("200"));
        Wire boss = scene.keep(new Wire(proxy.port));
        if (boss.login("first", "admin", "pw") != 0) {
            boss = scene.keep(proxy.firstAdmin());
        }
        boss.must("shop", "{insert: 'a', documents: [{}]}");
        return boss;
    }
}
