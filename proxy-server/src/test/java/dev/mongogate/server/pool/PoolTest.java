package dev.mongogate.server.pool;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.server.Fakes;
import dev.mongogate.server.listen.ClientInfo;
import dev.mongogate.server.transport.MemberConnection;
import io.netty.channel.embedded.EmbeddedChannel;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PoolTest {
    private final Fakes.TwoMembers cluster = new Fakes.TwoMembers();
    private final EmbeddedChannel loop = new EmbeddedChannel();
    private final AtomicInteger lostWrites = new AtomicInteger();
    private Pool pool;

    private record Request(ConnectionSource source, CompletableFuture<Lease> lease) {
        boolean isServed() {
            return lease.isDone() && !lease.isCompletedExceptionally();
        }

        MemberConnection connection() {
            return lease.getNow(null).connection();
        }
    }

    @ParameterizedTest(name = "of {0}, one user gets {2} as {1}")
    @CsvSource({
        "2, NORMAL, 1",
        "4, NORMAL, 3",
        "4, URGENT, 3",
        "8, NORMAL, 6",
        "8, URGENT, 7",
        "8, POLL, 4",
        "64, NORMAL, 56"
    })
    void oneUserLeavesRoomForAnother(int size, Priority priority, int most) {
        open(size);

        assertThat(served(ask("ann", priority, size))).isEqualTo(most);
        assertThat(ask("bob", Priority.NORMAL).isServed()).isTrue();
    }

    @ParameterizedTest
    @ValueSource(ints = {4, 8, 64})
    void oneUsersPollsLeaveRoomForAnothersAndBothForOtherWork(int size) {
        open(size);
        ask("ann", Priority.POLL, size);

        assertThat(served(ask("bob", Priority.POLL, size))).isOne();
        assertThat(ask("boss", Priority.NORMAL).isServed()).isTrue();
    }

    @Test
    void thousandsOfWaitersMayEachGiveTheConnectionBackAtOnce() {
        open(1);
        Request running = ask("ann", Priority.NORMAL);
        List<Request> refused = ask("ann", Priority.NORMAL, 5000);
        refused.forEach(each -> each.lease.thenRun(() -> each.source.endRequest(true)));

        end(running);

        assertThat(served(refused)).isEqualTo(5000);
        assertThat(pool.total(Pool.Counts::lent)).isZero();
    }

    @Test
    void aUsersCommitGetsPastItsOwnWritesAndStillLeavesRoom() {
        open(8);
        ask("ann", Priority.NORMAL, 8);

        assertThat(served(ask("ann", Priority.URGENT, 8))).isOne();
        assertThat(ask("bob", Priority.NORMAL).isServed()).isTrue();
    }

    @Test
    void aUserWithOneLongOperationIsNotShutOutByBusyOnes() {
        open(8);
        ask("bob", Priority.NORMAL);
        ask("ann", Priority.NORMAL, 8);

        assertThat(ask("bob", Priority.NORMAL).isServed()).isTrue();
    }

    @Test
    void anAdministratorGetsOneMoreThanThereAreAndThatIsNotKept() {
        open(1);
        ask("ann", Priority.URGENT);

        List<Request> listings = ask("boss", Priority.ADMINISTRATOR, 2);
        assertThat(served(listings)).isOne();
        listings.forEach(this::end);

        assertThat(served(listings)).isEqualTo(2);
        assertThat(pool.total(Pool.Counts::connections)).isOne();
    }

    @Test
    void waitingUsersTakeTurns() {
        open(1);
        Request running = ask("boss", Priority.NORMAL);
        List<Request> anns = ask("ann", Priority.NORMAL, 3);
        Request bobs = ask("bob", Priority.NORMAL);

        end(running);
        end(anns.get(0));
        assertThat(anns.get(1).isServed())
                .as("for a moment, one that the connection fits may pass")
                .isTrue();
        pass(30);
        end(anns.get(1));

        assertThat(List.of(bobs.isServed(), anns.get(2).isServed())).containsExactly(true, false);
    }

    @Test
    void aWaitEndsInTimeOrWithItsClient() {
        open(1);
        ask("ann", Priority.NORMAL);
        Request patient = ask("bob", Priority.NORMAL);
        ask("bob", Priority.NORMAL).source.close();
        assertThat(pool.total(Pool.Counts::waiting)).isOne();

        pass(1000);

        assertThat(Fakes.code(patient.lease)).isEqualTo(462);
        assertThat(List.of(pool.total(Pool.Counts::waiting), pool.total(Pool.Counts::timeouts)))
                .containsExactly(0L, 1L);
    }

    @Test
    void aConnectionServesItsUserAgainButNoOtherAndNotAfterAnUnfinishedRequest() {
        open(1);
        Request first = ask("ann", Priority.NORMAL);
        MemberConnection anns = first.connection();
        end(first);
        Request second = ask("ann", Priority.NORMAL);
        assertThat(second.connection()).isSameAs(anns);
        end(second);

        Request third = ask("bob", Priority.NORMAL);
        MemberConnection bobs = third.connection();
        third.source.endRequest(false);

        assertThat(bobs).isNotSameAs(anns);
        assertThat(List.of(anns.isOpen(), bobs.isOpen())).containsOnly(false);
    }

    @Test
    void aPinnedConnectionIsFlushedForAWaiterAndItsResultSaved() {
        open(1);
        Request writer = ask("ann", Priority.NORMAL);
        MemberConnection used = writer.connection();
        writer.source.noteSent(writer.lease.join(), Pin.UNACKNOWLEDGED_WRITE);
        end(writer);
        Request waiter = ask("ann", Priority.NORMAL);

        pass(20);
        assertThat(Fakes.written((EmbeddedChannel) used.channel())).containsKey("getLastError");
        assertThat(waiter.isServed()).isFalse();
        Fakes.say(used, 0, "{n: 7, ok: 1}");
        loop.runPendingTasks();

        assertThat(waiter.isServed()).isTrue();
        assertThat(writer.source.savedWriteResult().getNow(null).getNumber("n").intValue())
                .isEqualTo(7);
    }

    @Test
    void aClientHearsOfAPinnedConnectionThatBreaks() {
        open(1);
        Request writer = ask("ann", Priority.NORMAL);
        writer.source.noteSent(writer.lease.join(), Pin.UNACKNOWLEDGED_WRITE);
        end(writer);

        writer.connection().channel().close();
        pass(20);

        assertThat(lostWrites).hasValue(1);
        assertThat(pool.total(Pool.Counts::lent)).isZero();
    }

    private void open(int size) {
        loop.freezeTime();
        pool = new Pool(
                cluster,
                new Pool.Options(size, Duration.ofSeconds(1)),
                loop.eventLoop().ticker()::nanoTime);
    }

    private List<Request> ask(String user, Priority priority, int count) {
        return Stream.generate(() -> ask(user, priority)).limit(count).toList();
    }

    private Request ask(String user, Priority priority) {
        ConnectionSource source = pool.sourceFor(new Borrower(
                loop.eventLoop(), Fakes.PEER.remote(), new ClientInfo(), lostWrites::incrementAndGet, () -> true));
        source.changeUser(Fakes.caller(user));
        source.beginRequest(priority, true);
        Request request = new Request(source, source.lease(Fakes.ONE));
        loop.runPendingTasks();
        return request;
    }

    private void end(Request request) {
        request.source.endRequest(true);
        loop.runPendingTasks();
    }

    private void pass(int millis) {
        loop.advanceTimeBy(millis, TimeUnit.MILLISECONDS);
        loop.runPendingTasks();
    }

    private static long served(List<Request> requests) {
        return requests.stream().filter(Request::isServed).count();
    }
}
