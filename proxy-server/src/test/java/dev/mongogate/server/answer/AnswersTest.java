package dev.mongogate.server.answer;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.server.Fakes;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.backend.OwnLogin;
import dev.mongogate.server.backend.PresentedVersion;
import dev.mongogate.server.backend.SessionIds;
import dev.mongogate.server.cursors.Cursors;
import dev.mongogate.server.cursors.HeldCursors;
import dev.mongogate.server.limits.UserConnectionCounts;
import dev.mongogate.server.listen.ClientInfo;
import dev.mongogate.server.listen.MemberPorts;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.login.Login;
import dev.mongogate.server.pool.Members;
import dev.mongogate.server.rewrite.OperationStages;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.OwnCommands;
import dev.mongogate.server.wire.Frames;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class AnswersTest {
    private final Fakes.TwoMembers cluster = new Fakes.TwoMembers();
    private final Cursors cursors = new Cursors(10, (member, work) -> {});
    private final AuditLog log = Fakes.noLog();
    private AccountService accounts;
    private Answers answers;
    private Peer peer = Fakes.PEER;

    @BeforeEach
    void start(@TempDir Path folder) {
        accounts = Fakes.accounts(folder);
        SessionIds sessions = new SessionIds(() -> OwnLogin.NONE);
        HeldCursors held = new HeldCursors();
        answers = new Answers(
                accounts,
                new Hello(cluster, PresentedVersion.OF_BACKEND, accounts::current, Frames.MAX_MESSAGE_SIZE),
                new PreAuthReplies(cluster::topology, null),
                new CursorCommands(cursors, held, sessions),
                held,
                new StoreCollections(accounts, held, sessions),
                new ServerState(sessions, new OperationStages(cursors::ownedBy), cluster::topology),
                null,
                () -> {},
                () -> false);
    }

    @AfterEach
    void stop() throws Exception {
        accounts.close();
        log.close();
    }

    @Test
    void helloAndServerStatusNameOnlyTheGatesAddresses() {
        assertThat(body("bob", "{hello: 1}"))
                .containsAllEntriesOf(
                        BsonDocument.parse(
                                "{isWritablePrimary: true, msg: 'isdbgrid', maxMessageSizeBytes: 47983616, maxWriteBatchSize: 100000}"))
                .doesNotContainKey("hosts");
        peer = new Peer(
                peer.remote(),
                peer.local(),
                true,
                true,
                false,
                new MemberPorts.Port(new MemberPorts(List.of(Fakes.ONE, Fakes.TWO), "gate", 100), 1));
        assertThat(body("bob", "{isMaster: 1}"))
                .containsAllEntriesOf(BsonDocument.parse(
                        "{ismaster: false, hosts: ['gate:100', 'gate:101'], primary: 'gate:100', me: 'gate:101'}"));
        assertThat(body(
                        "boss",
                        "{serverStatus: 1}",
                        "{host: 'two:1', repl: {hosts: ['one:1', 'new:1'], me: 'two:1'}, ok: 1}"))
                .isEqualTo(
                        BsonDocument.parse("{host: 'gate:101', repl: {hosts: ['gate:100'], me: 'gate:101'}, ok: 1}"));
    }

    @Test
    void helloHangsUpWhenNoMemberAnswers() {
        cluster.topology = Fakes.replicaSet();
        Reply.Body reply =
                (Reply.Body) answer("bob", "{hello: 1}", new Fakes.Script()).join();
        assertThat(List.of(reply.hangUp(), reply.document().getInt32("code").getValue()))
                .containsExactly(true, 6);
    }

    @Test
    void onlyKnownCursorsAreKilledEachOnItsMember() {
        cursors.keep(Fakes.cursor(1, Fakes.TWO, "ann"));
        Fakes.Script members = new Fakes.Script("{cursorsKilled: [NumberLong(1)], ok: 1}");
        Reply.Body reply =
                (Reply.Body) answer("ann", "{killCursors: 'a', cursors: [NumberLong(1), NumberLong(2)]}", members)
                        .join();
        assertThat(members.routes).containsExactly(Route.to(Fakes.TWO));
        assertThat(members.asked).containsExactly(BsonDocument.parse("{killCursors: 'a', cursors: [NumberLong(1)]}"));
        assertThat(reply.document())
                .containsAllEntriesOf(
                        BsonDocument.parse("{cursorsKilled: [NumberLong(1)], cursorsNotFound: [NumberLong(2)]}"));
        assertThat(cursors.size()).isZero();
    }

    @Test
    void theLocalStoreServesItsCollectionsWithoutTheBackend() {
        body("boss", "{createUser: 'cy', pwd: 'pw', roles: []}");
        assertThat(OwnCommands.batch(body("boss", "{find: 'system.users', projection: {_id: 1}}")))
                .containsExactly(BsonDocument.parse("{_id: 'admin.cy'}"));
        assertThat(body("boss", "{delete: 'system.users', deletes: [{q: {user: 'cy'}, limit: 1}]}")
                        .getNumber("n")
                        .intValue())
                .isOne();
        assertThat(accounts.current().stored().users()).isEmpty();
        assertThat(answer("boss", "{find: 'other'}", new Fakes.Script()).join()).isEqualTo(Reply.FORWARD);
    }

    @Test
    void anOwnAnswerIsNoPartOfATransaction() {
        assertThatThrownBy(() -> body(
                        "boss",
                        "{createUser: 'cy', pwd: 'pw', roles: [], txnNumber: NumberLong(1), autocommit: false, "
                                + Fakes.SESSION + "}"))
                .hasMessageContaining("multi-document transaction");
        assertThat(accounts.current().stored().users()).isEmpty();
    }

    private BsonDocument body(String user, String command, String... replies) {
        return ((Reply.Body) answer(user, command, new Fakes.Script(replies)).join()).document();
    }

    private CompletableFuture<Reply> answer(String user, String command, Members members) {
        ClientInfo info = new ClientInfo();
        return answers.answer(
                Fakes.judged(user, "admin", command),
                false,
                new ClientContext(
                        peer,
                        info,
                        new Login(accounts, log, new UserConnectionCounts(), peer, info),
                        null,
                        members,
                        null,
                        null));
    }
}
