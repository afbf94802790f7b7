package dev.mongogate.server.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.server.Fakes;
import dev.mongogate.server.transport.MemberConnection;
import dev.mongogate.server.wire.MemoryBudget;
import dev.mongogate.server.wire.TestFrames;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.embedded.EmbeddedChannel;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ReplyBufferTest {
    private static final byte[] REPLY = TestFrames.message(TestFrames.body("{ok: 1}"));

    private final MemoryBudget budget = new MemoryBudget(1000);
    private final MemberConnection member = Fakes.connectionTo(Fakes.ONE);
    private final EmbeddedChannel channel = (EmbeddedChannel) member.channel();
    private final ReplyBuffer buffer = new ReplyBuffer(budget, member);

    @ParameterizedTest
    @ValueSource(ints = {1, 3, 30, 1000})
    void piecesOfAnySizeMakeTheWholeReply(int size) {
        ReplyBuffer.Whole whole = null;
        for (int from = 0; from < REPLY.length; from += size) {
            assertThat(whole).isNull();
            whole = add(from, Math.min(from + size, REPLY.length));
        }

        assertThat(ByteBufUtil.getBytes(whole.bytes())).isEqualTo(REPLY);
        assertThat(budget.used()).isEqualTo(whole.reserved());
        whole.bytes().release();
    }

    @Test
    void theBackendIsNotReadUntilThereIsRoomForTheReply() {
        budget.tryReserveForReply(999);
        add(0, 10);
        assertThat(channel.config().isAutoRead()).isFalse();

        budget.releaseForReply(999);
        channel.advanceTimeBy(1, TimeUnit.SECONDS);
        channel.runPendingTasks();

        assertThat(channel.config().isAutoRead()).isTrue();
        assertThat(budget.used()).isEqualTo(REPLY.length);
        buffer.close();
        assertThat(budget.used()).isZero();
    }

    @Test
    void oneReplyFitsEvenIfWaitingRequestsFillTheBudget() {
        budget.charge(1000);

        add(0, 10);

        assertThat(channel.config().isAutoRead()).isTrue();
        buffer.close();
    }

    @Test
    void aPauseForASlowClientStays() {
        member.setReading(false);

        add(0, 10);

        assertThat(channel.config().isAutoRead()).isFalse();
        buffer.close();
    }

    private ReplyBuffer.Whole add(int from, int to) {
        return buffer.add(channel.alloc().directBuffer().writeBytes(REPLY, from, to - from), to == REPLY.length);
    }
}
