package dev.mongogate.server.admin;

import static java.util.Objects.requireNonNull;

import dev.mongogate.core.model.Mechanism;
import dev.mongogate.core.model.Name;
import dev.mongogate.core.roles.RoleGraph;
import dev.mongogate.server.audit.CommandRecord;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.MultiGauge;
import io.micrometer.core.instrument.Tags;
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
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;
import java.util.regex.Pattern;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The gate's meters. Every label value comes from a fixed table or from the policy, never from a client. */
public final class Metrics {
    private static final Duration[] LATENCY_BUCKETS = LongStream.of(
                    100, 250, 500, 1000, 2500, 5000, 10_000, 25_000, 50_000, 100_000, 250_000, 1_000_000, 10_000_000)
            .mapToObj(micros -> Duration.ofNanos(micros * 1000))
            .toArray(Duration[]::new);

    private static final Pattern CPU_NANOS = Pattern.compile("(?m)^(?:# \\w+ )?process_cpu_time_ns_total .*\n");

    /** Why a connection was closed by the gate. */
    public enum Drop {
        CONNECTION_LIMIT,
        ADDRESS_LIMIT,
        MALFORMED,
        FRAME_DEADLINE,
        MEMORY,
        POOL
    }

    private final @Nullable PrometheusMeterRegistry registry;
    private final Map<String, CommandMeters> commands = new ConcurrentHashMap<>();

    private final Map<Meter, Rows> changing = new ConcurrentHashMap<>();

    private record Rows(MultiGauge gauge, Map<List<String>, ?> sources) {}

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
            FunctionCounter.builder(
                            "process.cpu",
                            ProcessHandle.current(),
                            process -> process.info()
                                            .totalCpuDuration()
                                            .orElse(Duration.ZERO)
                                            .toNanos()
                                    / 1e9)
                    .baseUnit("seconds")
                    .description("Processor time that the process has used.")
                    .register(registry);
            // Series that exist from the start let alerts see their first increase.
            commands.put("unknown", commandMeters("unknown"));
            Arrays.stream(Drop.values())
                    .forEach(reason -> count(Meter.CONNECTIONS_DROPPED, 0, "reason", label(reason)));
            for (boolean success : List.of(true, false)) {
                Stream.concat(
                                Arrays.stream(Mechanism.values()).map(Mechanism::toString),
                                Stream.of("MONGODB-OIDC", "PLAIN"))
                        .forEach(each -> count(Meter.LOGINS, 0, "mechanism", each, "result", result(success)));
                count(Meter.POLICY_RELOADS, 0, "result", result(success));
            }
            count(Meter.HIDDEN_FIELDS_CAUGHT, 0);
            total(Meter.PRIVILEGE_CACHE_HITS, RoleGraph::cacheHits);
            total(Meter.PRIVILEGE_CACHE_MISSES, RoleGraph::cacheMisses);
        }
    }

    public void command(String name, CommandRecord.Verdict verdict, long nanos) {
        if (registry != null) {
            CommandMeters meters = commands.get(name);
            meters = meters != null ? meters : commands.computeIfAbsent(name, this::commandMeters);
            requireNonNull(meters.verdicts.get(verdict)).increment();
            meters.duration.record(nanos, TimeUnit.NANOSECONDS);
        }
    }

    public void login(String mechanism, boolean success) {
        count(Meter.LOGINS, 1, "mechanism", mechanism, "result", result(success));
    }

    /** Only a user of the policy can have one. */
    public void previousPassword(Name user) {
        count(Meter.PREVIOUS_PASSWORD_LOGINS, 1, "user", user.toString());
    }

    public void policyReload(boolean success) {
        count(Meter.POLICY_RELOADS, 1, "result", result(success));
    }

    public void hiddenFieldCaught() {
        count(Meter.HIDDEN_FIELDS_CAUGHT, 1);
    }

    public void dropped(Drop reason) {
        count(Meter.CONNECTIONS_DROPPED, 1, "reason", label(reason));
    }

    public void gauge(Meter meter, Supplier<Number> value) {
        if (registry != null) {
            Gauge.builder(meter.id, value).description(meter.help).register(registry);
        }
    }

    /** A gauge for each list of label names and values, in place of those of the last call. */
    public <T> void gauges(Meter meter, Map<List<String>, T> sources, ToDoubleFunction<T> value) {
        Rows before = changing.get(meter);
        if (registry == null || (before != null && before.sources.equals(sources))) {
            return;
        }
        MultiGauge gauge = before != null
                ? before.gauge
                : MultiGauge.builder(meter.id).description(meter.help).register(registry);
        gauge.register(
                sources.entrySet().stream()
                        .<MultiGauge.Row<?>>map(row ->
                                MultiGauge.Row.of(Tags.of(row.getKey().toArray(String[]::new)), row.getValue(), value))
                        .toList(),
                true);
        changing.put(meter, new Rows(gauge, sources));
    }

    public void flag(Meter meter, BooleanSupplier value) {
        gauge(meter, () -> value.getAsBoolean() ? 1 : 0);
    }

    public void total(Meter meter, java.util.function.DoubleSupplier value) {
        if (registry != null) {
            FunctionCounter.builder(meter.id, this, self -> value.getAsDouble())
                    .description(meter.help)
                    .register(registry);
        }
    }

    /**
     * Two of Micrometer's names break Prometheus's conventions, and dashboards may use them. One is within the rules if it has
     * no type. The other has a successor in seconds, and is still given to the scrapers that may have been storing it.
     */
    String scrape(boolean withOldName) {
        String text = registry == null
                ? ""
                : registry.scrape().replace("# TYPE system_cpu_count gauge", "# TYPE system_cpu_count untyped");
        return withOldName ? text : CPU_NANOS.matcher(text).replaceAll("");
    }

    private void count(Meter meter, int amount, String... tags) {
        if (registry != null) {
            counter(meter, tags).increment(amount);
        }
    }

    private Counter counter(Meter meter, String... tags) {
        return Counter.builder(meter.id).description(meter.help).tags(tags).register(requireNonNull(registry));
    }

    private CommandMeters commandMeters(String name) {
        MeterRegistry meters = requireNonNull(registry);
        Map<CommandRecord.Verdict, Counter> verdicts = new EnumMap<>(CommandRecord.Verdict.class);
        for (CommandRecord.Verdict verdict : CommandRecord.Verdict.values()) {
            verdicts.put(verdict, counter(Meter.COMMANDS, "command", name, "verdict", label(verdict)));
        }
        return new CommandMeters(
                verdicts,
                Timer.builder(Meter.COMMAND_DURATION.id)
                        .description(Meter.COMMAND_DURATION.help)
                        .tag("command", name)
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
