package dev.mongogate.server.admin;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.roles.RoleGraph;
import dev.mongogate.server.audit.CommandRecord;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Timer;
import io.micrometer.core.instrument.binder.jvm.JvmGcMetrics;
import io.micrometer.core.instrument.binder.jvm.JvmMemoryMetrics;
import io.micrometer.core.instrument.binder.jvm.JvmThreadMetrics;
import io.micrometer.core.instrument.binder.system.ProcessorMetrics;
import io.micrometer.core.instrument.binder.system.UptimeMetrics;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.time.Duration;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/** The gate's meters. Every label value comes from a fixed table or from the policy, never from a client. */
public final class Metrics {
    private static final Duration[] LATENCY_BUCKETS = LongStream.of(
                    100, 250, 500, 1000, 2500, 5000, 10_000, 25_000, 50_000, 100_000, 250_000, 1_000_000, 10_000_000)
            .mapToObj(micros -> Duration.ofNanos(micros * 1000))
            .toArray(Duration[]::new);

    /** Why a connection was closed by the gate. */
    public enum Drop {
        CONNECTION_LIMIT,
        ADDRESS_LIMIT,
        MALFORMED,
        FRAME_DEADLINE,
        MEMORY
    }

    private final @Nullable PrometheusMeterRegistry registry;
    private final Map<String, CommandMeters> commands = new ConcurrentHashMap<>();

    private record CommandMeters(Map<CommandRecord.Verdict, Counter> verdicts, Timer duration) {}

    /** Nothing is counted unless something can read it. */
    public Metrics(boolean enabled) {
        this.registry = enabled ? new PrometheusMeterRegistry(PrometheusConfig.DEFAULT) : null;
        if (registry != null) {
            new JvmMemoryMetrics().bindTo(registry);
            new JvmGcMetrics().bindTo(registry);
            new JvmThreadMetrics().bindTo(registry);
            new ProcessorMetrics().bindTo(registry);
            new UptimeMetrics().bindTo(registry);
            // Series that exist from the start let alerts see their first increase.
            commands.put("unknown", commandMeters("unknown"));
            Arrays.stream(Drop.values()).forEach(reason -> count("connections.dropped", 0, "reason", label(reason)));
            for (boolean success : List.of(true, false)) {
                Arrays.stream(Mechanism.values())
                        .forEach(each -> count("logins", 0, "mechanism", each.toString(), "result", result(success)));
                count("policy.reloads", 0, "result", result(success));
            }
            total("privilege.cache.hits", RoleGraph::cacheHits);
            total("privilege.cache.misses", RoleGraph::cacheMisses);
        }
    }

    public void command(String row, CommandRecord.Verdict verdict, long nanos) {
        if (registry != null) {
            CommandMeters meters = commands.get(row);
            meters = meters != null ? meters : commands.computeIfAbsent(row, this::commandMeters);
            requireNonNull(meters.verdicts.get(verdict)).increment();
            meters.duration.record(nanos, TimeUnit.NANOSECONDS);
        }
    }

    public void login(String mechanism, boolean success) {
        count("logins", 1, "mechanism", mechanism, "result", result(success));
    }

    public void policyReload(boolean success) {
        count("policy.reloads", 1, "result", result(success));
    }

    public void dropped(Drop reason) {
        count("connections.dropped", 1, "reason", label(reason));
    }

    public void gauge(String name, Supplier<Number> value) {
        if (registry != null) {
            Gauge.builder("mongogate." + name, value).register(registry);
        }
    }

    public void flag(String name, BooleanSupplier value) {
        gauge(name, () -> value.getAsBoolean() ? 1 : 0);
    }

    public void total(String name, LongSupplier value) {
        if (registry != null) {
            FunctionCounter.builder("mongogate." + name, this, self -> (double) value.getAsLong())
                    .register(registry);
        }
    }

    String scrape() {
        return registry == null ? "" : registry.scrape();
    }

    private void count(String name, int amount, String... tags) {
        if (registry != null) {
            registry.counter("mongogate." + name, tags).increment(amount);
        }
    }

    private CommandMeters commandMeters(String row) {
        MeterRegistry meters = requireNonNull(registry);
        Map<CommandRecord.Verdict, Counter> verdicts = new EnumMap<>(CommandRecord.Verdict.class);
        for (CommandRecord.Verdict verdict : CommandRecord.Verdict.values()) {
            verdicts.put(verdict, meters.counter("mongogate.commands", "command", row, "verdict", label(verdict)));
        }
        return new CommandMeters(
                verdicts,
                Timer.builder("mongogate.command.duration")
                        .tag("command", row)
                        .serviceLevelObjectives(LATENCY_BUCKETS)
                        .register(meters));
    }

    private static String result(boolean success) {
        return success ? "success" : "failure";
    }

    private static String label(Enum<?> value) {
        return value.name().toLowerCase(Locale.ROOT);
    }
}
