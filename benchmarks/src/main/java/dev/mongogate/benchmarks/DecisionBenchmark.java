package dev.mongogate.benchmarks;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.accounts.Accounts;
import dev.mongogate.core.accounts.StoredAccounts;
import dev.mongogate.core.command.CommandTable;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.command.Facts;
import dev.mongogate.core.decision.Authorizer;
import dev.mongogate.core.decision.Decision;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.core.roles.Caller;
import dev.mongogate.server.wire.RequestParser;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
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

/** View, requirement and decision, from a frame's bytes. */
@State(Scope.Thread)
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.NANOSECONDS)
@Warmup(iterations = 8, time = 1)
@Measurement(iterations = 12, time = 1)
@Fork(value = 1, jvmArgsAppend = "-Dio.netty.leakDetection.level=disabled")
public class DecisionBenchmark {
    private static final Facts FACTS = new Facts.Offline(Deployment.of(Release.V8_0));

    @Param({
        "find",
        "find among 10000 users",
        "find among 1000 patterns",
        "find with rows",
        "insert of 1,000",
        "10 stages",
        "100 stages",
        "1000 stages"
    })
    public String work = "";

    private ByteBuf frame = Unpooled.EMPTY_BUFFER;
    private Caller caller = Caller.NOBODY;

    @Setup
    public void prepare() {
        String policy = switch (work) {
            case "find among 10000 users" -> Policies.of(10_000, 1000);
            case "find among 1000 patterns" -> Policies.patterns(1000);
            case "find with rows" -> Policies.restricted("rows: {tenant: {$user: customData.tenant}}");
            default -> Policies.of(1, 1);
        };
        Accounts accounts = Accounts.of(PolicyReader.parse(Path.of("policy"), policy, null), StoredAccounts.EMPTY);
        caller = Caller.of(requireNonNull(accounts.identity(new Name("bench", "shop"))));
        frame = (work.startsWith("find")
                        ? Workload.smallFind()
                        : work.startsWith("insert")
                                ? Workload.insert(100)
                                : Workload.pipeline(Integer.parseInt(work.split(" ")[0])))
                .request();
        if (!(decide() instanceof Decision.Allowed)) {
            throw new IllegalStateException("the benchmark's command is refused");
        }
    }

    @Benchmark
    public Decision decide() {
        return Authorizer.decide(RequestParser.parse(frame, 200).command(), caller, CommandTable.BUILT_IN, FACTS);
    }
}
