package dev.mongogate.server.login;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.auth.ScramClient;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.limits.Seats;
import dev.mongogate.server.listen.ClientInfo;
import io.netty.channel.embedded.EmbeddedChannel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class AuthenticatorTest {
    private final AuditLog log = Fakes.noLog();
    private final EmbeddedChannel channel = new EmbeddedChannel();
    private Deployment deployment = Deployment.UNKNOWN;
    private AccountService accounts;
    private Login login;
    private Authenticator authenticator;

    @BeforeEach
    void start(@TempDir Path folder) {
        accounts = Fakes.accounts(folder);
        login = new Login(accounts, log, new Seats(), Fakes.PEER, new ClientInfo());
        Authenticator.Rules rules = new Authenticator.Rules(
                List.of(new ScramLogin(Mechanism.SCRAM_SHA_256, Runnable::run), new CertificateLogin()),
                accounts::current,
                () -> deployment,
                new LoginBackoff(Duration.ofHours(1)),
                new Metrics(false),
                () -> false,
                false);
        authenticator = new Authenticator(rules, login, channel.eventLoop(), () -> "CN=app");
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

    @Test
    void aUserWhoLeavesThePolicyFallsBackToWhatTheAddressIsTrustedAs() {
        scram("ann", "shop", "pw");
        accounts.setPolicy(PolicyReader.parse(
                Path.of("p"),
                "{users: [{user: app, db: shop}], trust: [{network: 127.0.0.2, user: app, db: shop}]}",
                null));
        assertThat(login.caller().users()).containsExactly(new Name("app", "shop"));
        assertThat(login.userOtherThan(new Name("bob", "shop")))
                .as("trust is no login")
                .isNull();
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
