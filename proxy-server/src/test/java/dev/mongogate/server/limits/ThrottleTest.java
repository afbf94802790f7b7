package dev.mongogate.server.limits;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.Caller;
import io.github.bucket4j.TimeMeter;
import io.netty.channel.embedded.EmbeddedChannel;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ThrottleTest implements TimeMeter {
    private final EmbeddedChannel channel = new EmbeddedChannel();
    private final Throttle throttle = new Throttle(this);
    private final Accounts accounts = Accounts.of(PolicyReader.parse(Path.of("p"), """
            roles: [{role: slow, db: a, limits: {commandsPerSecond: 2}}]
            users: [{user: ann, db: a, roles: [slow]}, {user: bo, db: a, roles: [slow]}]
            """, null), StoredAccounts.EMPTY);
    private long nanos;

    @Test
    void aBurstGoesAtOnceTheNextWaitAndTheRestFailAfterASecond() {
        channel.freezeTime();
        List<CompletableFuture<Boolean>> asked =
                Stream.generate(() -> admit("ann")).limit(5).toList();
        assertThat(asked).map(CompletableFuture::isDone).containsExactly(true, true, false, false, false);
        assertThat(admit("bo")).as("another user").isCompleted();

        pass(500);
        assertThat(asked).map(CompletableFuture::isDone).containsExactly(true, true, true, false, false);
        pass(500);
        assertThat(asked.get(3)).isCompletedWithValue(true);
        assertThatThrownBy(() -> asked.get(4).getNow(true))
                .hasMessageContaining("slow@a has the limit commandsPerSecond: 2");
    }

    @Override
    public long currentTimeNanos() {
        return nanos;
    }

    @Override
    public boolean isWallClockBased() {
        return false;
    }

    private CompletableFuture<Boolean> admit(String user) {
        return throttle.admit(Caller.of(accounts.identity(new Name(user, "a"))), channel.eventLoop());
    }

    private void pass(long millis) {
        nanos += TimeUnit.MILLISECONDS.toNanos(millis);
        channel.advanceTimeBy(millis, TimeUnit.MILLISECONDS);
        channel.runPendingTasks();
    }
}
