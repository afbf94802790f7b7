package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.mongodb.ConnectionString;
import com.mongodb.MongoClientSettings;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoCollection;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import org.bson.Document;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class TlsIT {
    private static final String POLICY = """
            users:
              - {user: ann, db: shop, password: pw, roles: [readWrite]}
              - {user: "CN=app,O=Example", db: $external, roles: [{role: read, db: shop}]}
            """;

    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void certificatesLogClientsInAndReloadWithoutDroppingThem() throws Exception {
        Certificate server = Certificate.make(scene.folder, "server", "CN=gate", "127.0.0.1");
        Certificate app = Certificate.make(scene.folder, "app", "CN=app,O=Example", "127.0.0.1");
        Proxy proxy = scene.proxy(
                "embedded",
                "--policy",
                scene.file("p.yaml", POLICY),
                "--tls-cert",
                server.certificate(),
                "--tls-key",
                server.key(),
                "--tls-ca",
                app.certificate());
        MongoCollection<Document> orders = scene.keep(MongoClients.create(MongoClientSettings.builder()
                        .applyConnectionString(
                                new ConnectionString("mongodb://" + proxy.address() + "/?authMechanism=MONGODB-X509"))
                        .applyToSslSettings(ssl -> ssl.enabled(true).context(server.trustedBy(app)))
                        .build()))
                .getDatabase("shop")
                .getCollection("orders");
        assertThat(orders.countDocuments()).isZero();
        assertThatThrownBy(() -> orders.insertOne(new Document())).hasMessageContaining("missing insert");

        String claim = "{authenticate: 1, mechanism: 'MONGODB-X509', user: '%s'}";
        Wire ann = connect(proxy, server, null);
        assertThat(ann.code("$external", claim.formatted("CN=app,O=Example"))).isEqualTo(18);
        assertThat(connect(proxy, server, app).code("$external", claim.formatted("CN=other")))
                .isEqualTo(18);
        ann.loggedIn("ann", "shop");

        Certificate renewed = Certificate.make(scene.folder, "renewed", "CN=gate2", "127.0.0.1");
        Files.copy(renewed.certificate(), server.certificate(), StandardCopyOption.REPLACE_EXISTING);
        Eventually.holds(
                "half a renewal is reported", () -> proxy.output().contains("does not belong to the certificate"));
        Files.copy(renewed.key(), server.key(), StandardCopyOption.REPLACE_EXISTING);
        Eventually.holds(
                "the new certificate is served",
                () -> connect(proxy, renewed, null).code("admin", "{ping: 1}") == 0);
        ann.must("shop", "{insert: 'orders', documents: [{text: '" + "x".repeat(300_000) + "'}]}");
    }

    @Test
    void theBackendsCertificateAndNameAreVerified() throws Exception {
        Certificate right = Certificate.make(scene.folder, "right", "CN=db", "127.0.0.1");
        Certificate misnamed = Certificate.make(scene.folder, "misnamed", "CN=db", "127.0.0.9");
        Path policy = scene.file("p.yaml", POLICY);
        for (Certificate shown : List.of(right, misnamed)) {
            // A gate is a TLS server with a login, so it can stand in for such a backend.
            Proxy backend = scene.proxy("embedded", "--policy", policy, "--tls-cert", shown.both());
            Proxy proxy = scene.proxy(
                    "mongodb://ann:pw@" + backend.address() + "/shop?tls=true&tlsCAFile=" + shown.certificate(),
                    "--policy",
                    policy);
            Wire ann = scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop");
            assertThat(ann.code("shop", "{find: 'a'}")).isEqualTo(shown == right ? 0 : 6);
        }
    }

    @Test
    @OnEachVersion
    void aRealBackendWithTlsAndOneSharedAccountKeepsUsersSessionsApart() throws Exception {
        Certificate certificate = Certificate.make(scene.folder, "db", "CN=db", "127.0.0.1");
        Mongod mongod = scene.mongod(
                "--auth",
                "--tlsMode",
                "preferTLS",
                "--tlsCertificateKeyFile",
                certificate.both().toString(),
                "--tlsCAFile",
                certificate.certificate().toString(),
                "--tlsAllowConnectionsWithoutCertificates");
        scene.keep(new Wire(mongod.port)).must("admin", "{createUser: 'shared', pwd: 'p@ss', roles: ['root']}");
        Proxy proxy =
                scene.proxy("mongodb://shared:p%40ss@" + mongod.address() + "/?tlsCAFile=" + certificate.certificate());
        Wire boss = scene.keep(proxy.firstAdmin());
        Wire ann = scene.keep(proxy.user(boss, "ann", "'readWrite'"));
        ann.must("shop", "{insert: 'a', documents: [{}, {}, {}]}");
        long cursor = Wire.cursorId(ann.must("shop", "{find: 'a', batchSize: 1, " + Wire.session(1) + "}"));
        String more = "{getMore: NumberLong('" + cursor + "'), collection: 'a', batchSize: 1, " + Wire.session(1) + "}";
        String kill = "{killSessions: [" + Wire.session(1).substring("lsid: ".length()) + "]}";
        scene.keep(proxy.user(boss, "bob", "")).must("admin", kill);
        ann.must("shop", more);
        ann.must("admin", kill);
        assertThat(ann.code("shop", more)).isEqualTo(43);
        assertThat(proxy.output()).doesNotContain("p@ss", "p%40ss");
    }

    private Wire connect(Proxy proxy, Certificate server, Certificate client) throws IOException {
        return scene.keep(new Wire(server.trustedBy(client).getSocketFactory().createSocket("127.0.0.1", proxy.port)));
    }
}
