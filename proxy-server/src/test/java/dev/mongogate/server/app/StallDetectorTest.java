package dev.mongogate.server.app;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class StallDetectorTest {
    private final AtomicLong now = new AtomicLong();
    private final StallDetector stalls = new StallDetector(now::get);

    @Test
    void aThreadIsStuckFromItsFirstUnansweredProbeUntilItAnswers() {
        List<Runnable> waiting = new ArrayList<>();
        stalls.watch("slow work", waiting::add);
        stalls.watch("quick work", Runnable::run);
        probeFor(10);
        assertThat(stalls.longerThan(StallDetector.UNREADY_AFTER)).isEmpty();
        probeFor(1);
        assertThat(stalls.longerThan(StallDetector.UNREADY_AFTER)).containsExactly("slow work has been stuck for 11 s");
        assertThat(stalls.longerThan(StallDetector.RESTART_AFTER)).isEmpty();
        assertThat(waiting).hasSize(1);

        waiting.get(0).run();
        assertThat(stalls.longerThan(StallDetector.UNREADY_AFTER)).isEmpty();
    }

    @Test
    void aThreadThatTakesNoTasksIsStuck() {
        stalls.watch("ended work", task -> {
            throw new RejectedExecutionException();
        });
        probeFor(121);
        assertThat(stalls.longerThan(StallDetector.RESTART_AFTER))
                .containsExactly("ended work has been stuck for 121 s");
    }

    @Test
    void theProberIsStuckWhenItStopsProbing() {
        stalls.probe();
        now.addAndGet(Duration.ofSeconds(30).toNanos());
        assertThat(stalls.longerThan(StallDetector.UNREADY_AFTER))
                .singleElement()
                .asString()
                .contains("following the policy");
    }

    private void probeFor(int seconds) {
        for (int i = 0; i < seconds; i++) {
            stalls.probe();
            now.addAndGet(Duration.ofSeconds(1).toNanos());
        }
    }
}
