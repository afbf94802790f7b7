package dev.mongogate.server.login;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.auth.ScramClient;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.decision.Enforcement;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.limits.UserConnectionCounts;
import dev.mongogate.server.listen.ClientInfo;
import io.netty.channel.embedded.EmbeddedChannel;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import javax.security.auth.x500.X500Principal;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class AuthenticatorTest {
    private final AuditLog log = Fakes.noLog();
    private final EmbeddedChannel channel = new EmbeddedChannel();
    private Deployment deployment = Deployment.UNKNOWN;
    private AccountService accounts;
    private Login login;
    private Authenticator authenticator;

    @TempDir
    Path folder;

    @BeforeEach
    void start() {
        accounts = Fakes.accounts(folder);
        login = new Login(accounts, log, new UserConnectionCounts(), Fakes.PEER, new ClientInfo());
        Authenticator.Rules rules = new Authenticator.Rules(
                List.of(new ScramLogin(Mechanism.SCRAM_SHA_256, Runnable::run), new CertificateLogin()),
                accounts::current,
                () -> deployment,
                new LoginBackoff(Duration.ofHours(1)),
                new Metrics(false),
                () -> Enforcement.ON,
                false);
        authenticator = new Authenticator(rules, login, channel.eventLoop(), () -> new X500Principal("CN=app"));
    }

    @AfterEach
    void stop() throws Exception {
        accounts.close();
        log.close();
    }

    @Test
    void onlyTheRightPasswordLogsIn() {
        assertThat(Fakes.code(scram("ann", "shop", "wrong"))).isEqualTo(18);
        assertThat(login.caller().isLoggedIn()).isFalse();
        assertThat(Fakes.code(scram("ann", "shop", "pw"))).isZero();
        assertThat(login.caller().users()).containsExactly(new Name("ann", "shop"));
        login.logOut("shop");
        assertThat(login.caller().isLoggedIn()).isFalse();
    }

    @Test
    void aSecondUserAddsUpOrIsRefusedByVersion() {
        scram("ann", "shop", "pw");
        deployment = Deployment.of(Release.V6_0);
        assertThat(Fakes.code(scram("boss", "admin", "pw"))).isEqualTo(5626701);
        deployment = Deployment.of(Release.V5_0);
        assertThat(Fakes.code(scram("boss", "admin", "pw"))).isZero();
        assertThat(login.caller().users()).hasSize(2);
    }

    @Test
    void aGuessAfterSeveralFailuresWaitsEvenIfItIsRight() {
        IntStream.range(0, 3).forEach(i -> scram("ann", "shop", "wrong"));
        channel.freezeTime();
        CompletableFuture<?> right = scram("ann", "shop", "pw");
        assertThat(right).isNotDone();
        channel.advanceTimeBy(1, TimeUnit.HOURS);
        channel.runPendingTasks();
        assertThat(Fakes.code(right)).isZero();
    }

    @Test
    void aMechanismIsFoundByItsNameAndItsFirstCommand() {
        BsonDocument certificate = BsonDocument.parse("{mechanism: 'MONGODB-X509'}");
        assertThat(Fakes.code(authenticator.begin("$external", certificate, true, false)))
                .isEqualTo(334);
        assertThat(authenticator
                        .begin("$external", certificate, false, false)
                        .join()
                        .getString("user")
                        .getValue())
                .isEqualTo("CN=app");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "{user: ann, db: shop, until: 2001-01-01T00:00:00Z}",
                "{user: ann, db: shop, authenticationRestrictions: [{clientSource: [10.0.0.0/8]}]}"
            })
    void aLoginThatIsTakenAwayDoesNotBecomeTheTrustedUser(String ann) throws IOException {
        scram("ann", "shop", "pw");
        accounts.setPolicy(
                PolicyReader.reread(trusting(ann), Map.of(), accounts.current().policy(), named -> {}));
        assertThat(login.caller().users()).isEmpty();
        login.logOut("shop");
        accounts.setPolicy(accounts.current().policy());
        assertThat(login.caller().users()).isEmpty();

        assertThat(Fakes.code(scram("app", "shop", "pw"))).isZero();
        login.logOut("shop");
        assertThat(login.caller().users()).as("after its own logout").containsExactly(new Name("app", "shop"));
        assertThat(login.userOtherThan(new Name("bob", "shop")))
                .as("trust is no login")
                .isNull();
    }

    private Path trusting(String otherUser) throws IOException {
        return Files.writeString(folder.resolve("policy.yaml"), """
                users: [{user: app, db: shop, password: pw}, %s]
                trust: [{network: 127.0.0.2, user: app, db: shop}]
                """.formatted(otherUser));
    }

    private CompletableFuture<BsonDocument> scram(String user, String db, String password) {
        ScramClient client = new ScramClient(Mechanism.SCRAM_SHA_256, user, password);
        BsonDocument first = BsonDocument.parse("{mechanism: 'SCRAM-SHA-256', options: {skipEmptyExchange: true}}")
                .append("payload", new BsonBinary(client.first().getBytes(UTF_8)));
        return authenticator
                .begin(db, first, true, false)
                .thenCompose(challenge -> authenticator.proceed(
                        db,
                        BsonDocument.parse("{conversationId: 1}")
                                .append(
                                        "payload",
                                        new BsonBinary(client.prove(new String(
                                                        challenge
                                                                .getBinary("payload")
                                                                .getData(),
                                                        UTF_8))
                                                .getBytes(UTF_8)))));
    }
}
