package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import com.unboundid.asn1.ASN1UTF8String;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonString;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Which user a certificate logs in as. */
class SubjectNamesIT {
    private static final String LOGIN = "{authenticate: 1, mechanism: 'MONGODB-X509'}";

    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    @OnEachVersion
    void aSubjectIsSpelledAsMongodSpellsItAndJavasSpellingStillHolds() throws Exception {
        Certificate server = Certificate.make(scene.folder, "server", "CN=db", "127.0.0.1");
        // Values go to keytool in hexadecimal, which fixes their ASN.1 type and suits any locale.
        Certificate odd = Certificate.make(
                scene.folder,
                "odd",
                Stream.of(
                                Stream.of(
                                                "Zoë 東",
                                                "Zoe\u0308 ﬁＡ²",
                                                "a\u00a0b\u00adc\td",
                                                " #a=b,+\"\\<>; ",
                                                "#a  b",
                                                "a ")
                                        .map(text -> "OU=" + utf8(text)),
                                Stream.of("O=#1e04005a006f", "O=#14045a6fc3ab", "CN=a+UID=b+OU=c"),
                                attributes("2.5.4.", 1, 101),
                                attributes("0.9.2342.19200300.100.1.", 1, 57),
                                attributes("1.2.840.113549.1.9.", 1, 2),
                                attributes("1.3.6.1.4.1.311.60.2.1.", 1, 4))
                        .flatMap(parts -> parts)
                        .collect(Collectors.joining(",")),
                "127.0.0.1");
        Certificate app =
                Certificate.make(scene.folder, "app", "CN=" + utf8("Zoë") + ",INITIALS=Z,STREET=High St", "127.0.0.1");
        Path authorities =
                scene.file("ca.pem", Files.readString(odd.certificate()) + Files.readString(app.certificate()));
        Mongod mongod = scene.mongod(
                "--tlsMode",
                "preferTLS",
                "--tlsCertificateKeyFile",
                server.both().toString(),
                "--tlsCAFile",
                authorities.toString());
        Wire direct = scene.keep(new Wire(mongod.port));
        String oddName = connect(mongod, server, odd)
                .run("$external", LOGIN)
                .getString("errmsg")
                .getValue()
                .replaceFirst("(?s)^Could not find user \"(.*)\" for db.*", "$1");
        String appName = "CN=Zo\\C3\\AB,initials=Z,street=High St";
        for (String name : List.of(oddName, appName)) {
            direct.must(
                    "$external",
                    new BsonDocument("createUser", new BsonString(name))
                            .toJson()
                            .replaceFirst("}$", ", roles: []}"));
        }
        Proxy gate = scene.proxy(
                mongod.uri(),
                "--accounts",
                "backend",
                "--policy",
                scene.file("p.yaml", "roles: []"),
                "--tls-cert",
                server.both(),
                "--tls-ca",
                authorities);
        Eventually.holds("the gate is ready", () -> gate.get("/readyz").startsWith("200"));
        for (Child each : List.of(mongod, gate)) {
            assertThat(user(connect(each, server, app), "")).isEqualTo(appName);
            assertThat(user(connect(each, server, app), appName)).isEqualTo(appName);
            assertThat(user(connect(each, server, odd), "")).isEqualTo(oddName);
        }

        String javaName = "CN=Zoë,2.5.4.43=#13015a,STREET=High St";
        scene.file("p.yaml", "users: [{user: '" + javaName + "', db: $external}]");
        Eventually.holds("the reload", () -> gate.output().contains("Reloaded the policy"));
        for (String claimed : List.of("", javaName, appName)) {
            assertThat(user(connect(gate, server, app), claimed)).isEqualTo(javaName);
        }
        assertThat(user(connect(gate, server, app), oddName)).isEqualTo("Authentication failed.");
    }

    private static Stream<String> attributes(String arc, int first, int last) {
        return IntStream.rangeClosed(first, last).mapToObj(number -> arc + number + "=vv");
    }

    private static String utf8(String text) {
        return "#" + HexFormat.of().formatHex(new ASN1UTF8String(text).encode());
    }

    /** Who it becomes, or the error. */
    private static String user(Wire wire, String claimed) {
        BsonDocument login = BsonDocument.parse(LOGIN);
        BsonDocument reply =
                wire.run("$external", claimed.isEmpty() ? login : login.append("user", new BsonString(claimed)));
        return reply.getString(Wire.code(reply) == 0 ? "user" : "errmsg").getValue();
    }

    private Wire connect(Child to, Certificate server, Certificate client) throws IOException {
        return scene.keep(new Wire(server.trustedBy(client).getSocketFactory().createSocket("127.0.0.1", to.port)));
    }
}
