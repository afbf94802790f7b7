package dev.mongogate.server.gate;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.server.Fakes;
import org.junit.jupiter.api.Test;

class DrainHangUpsTest {
    private static final String FIND = "{find: 'a', " + Fakes.SESSION + "}";

    private final DrainHangUps drain = new DrainHangUps();

    @Test
    void aRetryThatComesBackIsServedAndTheNextCommandIsNot() {
        assertThat(hangsUpAt(FIND)).isTrue();
        assertThat(hangsUpAt(FIND.replace("0001", "0002"))).isTrue();
        assertThat(hangsUpAt(FIND)).isFalse();
        assertThat(hangsUpAt(FIND)).isTrue();
    }

    @Test
    void whatADriverWouldNotRepeatIsServed() {
        assertThat(hangsUpAt("{find: 'a'}")).isFalse();
        assertThat(hangsUpAt("{insert: 'a', documents: [{}], " + Fakes.SESSION + "}"))
                .isFalse();
    }

    private boolean hangsUpAt(String command) {
        return drain.hangsUpAt(Fakes.judged("ann", "shop", command));
    }
}
