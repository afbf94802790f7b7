package dev.mongogate.server.gate;

import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.ServerAddress;
import com.mongodb.connection.ServerType;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.listen.ClientInfo;
import dev.mongogate.server.pool.Borrower;
import dev.mongogate.server.pool.Lease;
import dev.mongogate.server.pool.Pin;
import dev.mongogate.server.pool.Pool;
import dev.mongogate.server.route.Route;
import dev.mongogate.server.transport.MemberConnection;
import io.netty.channel.embedded.EmbeddedChannel;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The loop that waits for a member. */
class MemberAccessTest {
    private final Fakes.TwoMembers cluster = new Fakes.TwoMembers();
    private final EmbeddedChannel client = new EmbeddedChannel();
    private Caller caller = Fakes.caller("ann");
    private final MemberAccess members = new MemberAccess(
            cluster,
            new Pool(cluster, new Pool.Options(0, Duration.ZERO), System::nanoTime)
                    .sourceFor(new Borrower(
                            client.eventLoop(), Fakes.PEER.remote(), new ClientInfo(), client::close, () -> true)),
            client.eventLoop(),
            Fakes.PEER,
            () -> caller);

    @BeforeEach
    void stopTheClock() {
        client.freezeTime();
    }

    @Test
    void aConnectionIsKeptForItsUserAlone() {
        MemberConnection anns = primary().connection();
        assertThat(primary().connection()).isSameAs(anns);

        caller = Fakes.caller("bob");

        assertThat(primary().connection()).isNotSameAs(anns);
        assertThat(anns.isOpen()).isFalse();
        assertThat(cluster.handshakes.get(1).toJson()).contains("bob");
    }

    @Test
    void aLostUnacknowledgedWriteClosesTheClient() {
        Lease primary = primary();
        members.noteSent(primary, Pin.UNACKNOWLEDGED_WRITE);

        primary.connection().channel().close();

        assertThat(client.isOpen()).isFalse();
    }

    @Test
    void aCommandWaitsForAnElection() {
        elect(null);
        CompletableFuture<Lease> waiting = members.lease(Route.PRIMARY);
        pass(500);
        assertThat(waiting).isNotDone();

        elect(Fakes.TWO);
        pass(100);

        assertThat(waiting.getNow(null).connection().member()).isEqualTo(Fakes.TWO);
    }

    @Test
    void anElectionThatTakesTooLongIsAnError() {
        elect(null);
        CompletableFuture<Lease> waiting = members.lease(Route.PRIMARY);

        pass(1100);

        assertThat(waiting).isDone();
        assertThat(Fakes.code(waiting)).isEqualTo(6);
    }

    @Test
    void aSuspectedPrimaryIsAskedBeforeItGetsACommand() {
        MemberConnection old = primary().connection();
        cluster.suspect(Fakes.ONE);

        CompletableFuture<Lease> waiting = members.lease(Route.PRIMARY);
        assertThat(Fakes.written((EmbeddedChannel) old.channel())).containsKey("isMaster");
        Fakes.say(old, 0, "{ismaster: false, ok: 1}");
        assertThat(waiting).isNotDone();
        elect(Fakes.TWO);
        pass(100);

        assertThat(waiting.getNow(null).connection().member()).isEqualTo(Fakes.TWO);
    }

    @Test
    void aCursorsMemberIsNotWaitedFor() {
        cluster.refusing = true;

        assertThat(Fakes.code(members.lease(Route.to(Fakes.TWO)))).isEqualTo(6);
        assertThat(cluster.suspected).containsExactly(Fakes.TWO);
    }

    private Lease primary() {
        return members.lease(Route.PRIMARY).getNow(null);
    }

    private void elect(ServerAddress winner) {
        cluster.primary = winner;
        cluster.topology = Fakes.replicaSet(Fakes.member(
                Fakes.TWO, winner == null ? ServerType.REPLICA_SET_SECONDARY : ServerType.REPLICA_SET_PRIMARY));
    }

    private void pass(int millis) {
        for (int i = 0; i < millis; i += 100) {
            client.advanceTimeBy(100, TimeUnit.MILLISECONDS);
            client.runPendingTasks();
        }
    }
}
