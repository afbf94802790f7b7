package dev.mongogate.server.loop;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.junit.jupiter.api.Test;

class FairExecutorTest {
    private final Deque<Runnable> thread = new ArrayDeque<>();
    private final FairExecutor turns = new FairExecutor(thread::add);
    private final List<String> done = new ArrayList<>();

    @Test
    void aUserWaitsForOneTaskOfAnotherWhoHasMany() {
        List.of("a1", "a2", "a3").forEach(task -> give("ann", task));
        List.of("b1", "b2").forEach(task -> give("bob", task));
        while (!thread.isEmpty()) {
            thread.remove().run();
        }
        assertThat(done).containsExactly("a1", "b1", "a2", "b2", "a3");
    }

    @Test
    void aTaskThatThrowsEndsItsTurn() {
        turns.forUser("ann").execute(() -> {
            throw new IllegalStateException();
        });
        give("ann", "a2");
        give("bob", "b1");
        assertThatThrownBy(thread.remove()::run).isInstanceOf(IllegalStateException.class);
        thread.forEach(Runnable::run);
        assertThat(done).containsExactly("b1", "a2");
    }

    private void give(String user, String task) {
        turns.forUser(user).execute(() -> done.add(task));
    }
}
