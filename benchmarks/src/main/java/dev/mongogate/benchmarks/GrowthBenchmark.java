package dev.mongogate.benchmarks;

import com.mongodb.ServerAddress;
import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.Identity;
import dev.mongogate.server.cursors.CursorTable;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.Warmup;

/** How time and allocation grow with ten times the users, roles and cursors. */
@State(Scope.Thread)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.MILLISECONDS)
@Warmup(iterations = 8, time = 1)
@Measurement(iterations = 12, time = 1)
@Fork(1)
public class GrowthBenchmark {
    @Param({"1000", "10000"})
    public int count;

    private String policy = "";

    @Setup
    public void prepare() {
        policy = Policies.of(count, count / 10);
    }

    /** That many users and a tenth as many roles, read and indexed. */
    @Benchmark
    public List<@Nullable Identity> loadPolicy() {
        Accounts accounts = Accounts.of(PolicyReader.parse(Path.of("policy"), policy, null), StoredAccounts.EMPTY);
        return accounts.policy().users().keySet().stream()
                .map(accounts::identity)
                .toList();
    }

    @Benchmark
    public int openAndCloseCursors() {
        CursorTable table = new CursorTable(count);
        Facts.OpenCursor facts = new Facts.OpenCursor(List.of(new UUID(0, 1)), null, "shop.a", List.of());
        ServerAddress member = new ServerAddress();
        LongStream.range(0, count)
                .forEach(id -> table.put(new CursorTable.Cursor(id * 0x9E3779B97F4A7C15L, member, facts, false)));
        int open = table.size();
        LongStream.range(0, count).forEach(id -> table.remove(id * 0x9E3779B97F4A7C15L));
        return open;
    }
}
