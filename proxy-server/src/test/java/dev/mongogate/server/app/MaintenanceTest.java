package dev.mongogate.server.app;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class MaintenanceTest {
    @Test
    void aChoreThatThrowsAnErrorIsReportedAndRunAgain() throws InterruptedException {
        BlockingQueue<List<String>> seenByChore = new LinkedBlockingQueue<>();
        AtomicInteger runs = new AtomicInteger();
        try (Maintenance maintenance = new Maintenance()) {
            maintenance.repeat("sweeping", () -> {
                seenByChore.add(maintenance.problems());
                if (runs.incrementAndGet() == 1) {
                    throw new LinkageError("broken");
                }
            });
            assertThat(seenByChore.poll(90, TimeUnit.SECONDS)).isEmpty();
            assertThat(seenByChore.poll(90, TimeUnit.SECONDS))
                    .containsExactly("sweeping failed: java.lang.LinkageError: broken");
            assertThat(seenByChore.poll(90, TimeUnit.SECONDS)).isEmpty();
        }
    }
}
