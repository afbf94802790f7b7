package dev.mongogate.server.gate;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.restrict.Masks;
import dev.mongogate.core.restrict.ReplyRules;
import dev.mongogate.core.rows.Hidden;
import dev.mongogate.server.wire.TestFrames;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class ReplyScreenTest {
    private static final byte[] LEAKING = reply(
            "{cursor: {firstBatch: [{_id: 1, card: 1, ship: [{street: 2, city: 3}, [{street: 4}]]}], id: 0}, ok: 1}");
    private static final byte[] CUT =
            reply("{cursor: {firstBatch: [{_id: 1, ship: [{city: 3}, [{}]]}], id: 0}, ok: 1}");

    private final AtomicInteger caught = new AtomicInteger();
    private final ReplyScreen screen = new ReplyScreen(
            new ReplyRules(
                    new Hidden(List.of("card", "ship.street")),
                    false,
                    ReplyRules.Texts.ANY,
                    null,
                    Masks.WITHOUT_KEY,
                    null,
                    1),
            false,
            caught::incrementAndGet,
            () -> "find");

    @Test
    void aHiddenFieldThatComesAnywayIsCutAndCounted() {
        assertThat(screened(LEAKING)).isEqualTo(CUT);
        assertThat(caught).hasValue(1);
    }

    @Test
    void aReplyWithoutOneIsNotCounted() {
        assertThat(screened(CUT)).isEqualTo(CUT);
        assertThat(caught).hasValue(0);
    }

    private byte[] screened(byte[] message) {
        ByteBuf out = screen.apply(Unpooled.directBuffer().writeBytes(message));
        byte[] bytes = ByteBufUtil.getBytes(out);
        out.release();
        return bytes;
    }

    private static byte[] reply(String json) {
        return TestFrames.message(TestFrames.body(json));
    }
}
