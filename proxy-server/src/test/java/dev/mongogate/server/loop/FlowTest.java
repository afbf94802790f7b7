package dev.mongogate.server.loop;

import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.server.Fakes;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class FlowTest {
    private final Fakes.Work work = new Fakes.Work();
    private final List<Object> seen = new ArrayList<>();

    @Test
    void stepsRunAtOnceUntilOneWaitsAndThenResume() {
        CompletableFuture<Integer> later = new CompletableFuture<>();
        Flow.from(1, work).map(this::see).await(one -> later).map(this::see).end(seen::add, seen::add);
        assertThat(seen).containsExactly(1);
        later.complete(2);
        assertThat(seen).containsExactly(1, 2, 2);
    }

    @Test
    void noStepRunsOnceTheWorkIsOver() {
        CompletableFuture<Integer> later = new CompletableFuture<>();
        Flow.from(1, work).await(one -> later).map(this::see).end(seen::add, seen::add);
        work.over = true;
        later.complete(2);
        Flow.from(3, work).map(this::see).end(seen::add, seen::add);
        assertThat(seen).isEmpty();
    }

    @Test
    void aFailureSkipsTheRestAndArrivesUnwrapped() {
        RuntimeException failure = new IllegalStateException();
        Flow.from(1, work)
                .<Integer>map(one -> {
                    throw failure;
                })
                .map(this::see)
                .end(seen::add, seen::add);
        Flow.from(1, work)
                .<Integer>await(one -> CompletableFuture.failedFuture(failure))
                .map(this::see)
                .end(seen::add, seen::add);
        assertThat(seen).containsExactly(failure, failure);
    }

    private int see(int value) {
        seen.add(value);
        return value;
    }
}
