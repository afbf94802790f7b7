package dev.mongogate.server.gate;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.backend.ClusterClock;
import dev.mongogate.server.backend.PresentedVersion;
import dev.mongogate.server.cursors.Cursors;
import dev.mongogate.server.judge.RecentViews;
import dev.mongogate.server.listen.Origin;
import dev.mongogate.server.relay.Relay;
import dev.mongogate.server.transport.MemberConnection;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.Request;
import dev.mongogate.server.wire.Workers;
import io.netty.buffer.ByteBuf;
import io.netty.channel.embedded.EmbeddedChannel;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class ReplyObserverTest {
    private static final String OPEN = "{cursor: {id: NumberLong(7), ns: 'shop.a', firstBatch: [{}]}, ok: 1}";

    private final Fakes.TwoMembers cluster = new Fakes.TwoMembers();
    private final Fakes.Script background = new Fakes.Script("{ok: 1}");
    private final Cursors cursors = new Cursors(10, (address, work) -> work.apply(background));
    private final CompletableFuture<Boolean> reloaded = new CompletableFuture<>();
    private final MemberConnection member = Fakes.connectionTo(Fakes.ONE);
    private final CommandRecord record = new CommandRecord();
    private final AuditLog log = Fakes.noLog();
    private final Reader client = new Reader();

    private final class Reader implements Relay.Recipient, ReplyObserver.Reader {
        Caller caller = Fakes.caller("ann");
        int replies;
        boolean full;

        @Override
        public void deliver(ByteBuf bytes) {
            bytes.release();
            replies++;
        }

        @Override
        public boolean wantsMore() {
            return !full;
        }

        @Override
        public Caller caller() {
            return caller;
        }

        @Override
        public Caller callerDespiteExpiry() {
            return caller;
        }

        @Override
        public ConnectionAudit audit() {
            return new ConnectionAudit(
                    log,
                    new ConnectionAudit.Origin(new UUID(0, 0), Fakes.PEER.local(), Fakes.PEER.remote(), null, false),
                    caller);
        }

        @Override
        public boolean holdsRequestMemory() {
            return false;
        }

        @Override
        public void requestSent() {}

        @Override
        public Origin origin() {
            return new Origin(caller.users(), Fakes.PEER.remote());
        }

        @Override
        public void cursorOpened(long id) {}
    }

    @AfterEach
    void stop() {
        log.close();
    }

    @Test
    void aReplyIsPassedOnAndItsCursorKeptForItsUser() {
        CompletableFuture<Relay.Outcome> outcome = send("shop", "{find: 'a'}");
        Fakes.say(member, 0, OPEN);
        assertThat(outcome).isCompletedWithValue(new Relay.Delivered());
        assertThat(cursors.ownedBy(client.caller)).containsExactly(7L);
        assertThat(record.documents).isOne();
    }

    @Test
    void aStreamSlowsForItsReaderAndEndsWithItsRights() {
        cursors.keep(Fakes.cursor(7, Fakes.ONE, "ann"));
        CompletableFuture<Relay.Outcome> outcome = send("shop", "{getMore: NumberLong(7), collection: 'a'}");
        client.full = true;
        Fakes.say(member, Frames.MORE_TO_COME, OPEN);
        assertThat(member.channel().config().isAutoRead()).isFalse();
        client.caller = Caller.NOBODY;
        Fakes.say(member, Frames.MORE_TO_COME, OPEN);
        assertThat(outcome.getNow(null)).isInstanceOf(Relay.CutOff.class);
        assertThat(client.replies).isOne();
        assertThat(member.isOpen()).isFalse();
        assertThat(background.asked).map(BsonDocument::getFirstKey).containsExactly("killCursors");
    }

    @Test
    void aWriteToTheAccountsIsAcknowledgedOnceItIsInForce() {
        send("admin", "{delete: 'system.users'}");
        Fakes.say(member, 0, "{n: 1, ok: 1}");
        assertThat(client.replies).isZero();
        reloaded.complete(true);
        ((EmbeddedChannel) member.channel()).runPendingTasks();
        assertThat(client.replies).isOne();
    }

    @Test
    void aStepDownIsNotedAndALostConnectionIsSaid() {
        send("shop", "{insert: 'a'}");
        Fakes.say(member, 0, "{ok: 0, code: 10107}");
        assertThat(cluster.suspected).containsExactly(Fakes.ONE);
        CompletableFuture<Relay.Outcome> outcome = send("shop", "{insert: 'a'}");
        member.channel().close();
        assertThat(outcome).isCompletedWithValue(new Relay.Lost());
    }

    private CompletableFuture<Relay.Outcome> send(String db, String command) {
        Request request = Fakes.request(db, command);
        SharedState shared = new SharedState(
                cluster,
                new ClusterClock(),
                cursors,
                new RecentViews(System::nanoTime),
                new DrainHangUps(),
                () -> reloaded,
                PresentedVersion.OF_BACKEND,
                new Metrics(false));
        ReplyObserver observer =
                new ReplyObserver(shared, Fakes.judged(request, client.caller), request, Fakes.ONE, client, record);
        CompletableFuture<Relay.Outcome> outcome =
                Relay.send(request, new Edits(request), member, client, observer, Workers.inline());
        assertThat(Fakes.written((EmbeddedChannel) member.channel())).containsAllEntriesOf(BsonDocument.parse(command));
        return outcome;
    }
}
