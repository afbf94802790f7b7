package dev.mongogate.server.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.audit.CommandRecord;
import dev.mongogate.server.audit.ConnectionAudit;
import dev.mongogate.server.backend.ClusterClock;
import dev.mongogate.server.backend.MemberConnection;
import dev.mongogate.server.cursors.Cursors;
import dev.mongogate.server.judge.RecentViews;
import dev.mongogate.server.wire.Edits;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.Request;
import io.netty.buffer.ByteBuf;
import io.netty.channel.embedded.EmbeddedChannel;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.bson.BsonDocument;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class RelayTest {
    private static final String OPEN = "{cursor: {id: NumberLong(7), ns: 'shop.a', firstBatch: [{}]}, ok: 1}";

    private final Fakes.TwoMembers cluster = new Fakes.TwoMembers();
    private final Fakes.Script errands = new Fakes.Script("{ok: 1}");
    private final Cursors cursors = new Cursors(10, (address, work) -> work.apply(errands));
    private final CompletableFuture<Boolean> reloaded = new CompletableFuture<>();
    private final MemberConnection member = Fakes.connectionTo(Fakes.ONE);
    private final CommandRecord record = new CommandRecord();
    private final AuditLog log = Fakes.noLog();
    private final Reader client = new Reader();

    private final class Reader implements Relay.Recipient {
        Caller caller = Fakes.caller("ann");
        int replies;
        boolean full;

        @Override
        public boolean deliver(ByteBuf bytes) {
            bytes.release();
            replies++;
            return !full;
        }

        @Override
        public Caller caller() {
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
        assertThat(errands.asked).map(BsonDocument::getFirstKey).containsExactly("killCursors");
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
        assertThat(cluster.doubted).containsExactly(Fakes.ONE);
        CompletableFuture<Relay.Outcome> outcome = send("shop", "{insert: 'a'}");
        member.channel().close();
        assertThat(outcome).isCompletedWithValue(new Relay.Lost());
    }

    private CompletableFuture<Relay.Outcome> send(String db, String command) {
        Request request = Fakes.request(db, command);
        Relay relay = new Relay(cluster, new ClusterClock(), cursors, new RecentViews(), () -> reloaded);
        CompletableFuture<Relay.Outcome> outcome =
                relay.send(Fakes.cleared(request, client.caller), request, new Edits(request), member, client, record);
        assertThat(Fakes.written((EmbeddedChannel) member.channel())).containsAllEntriesOf(BsonDocument.parse(command));
        return outcome;
    }
}
