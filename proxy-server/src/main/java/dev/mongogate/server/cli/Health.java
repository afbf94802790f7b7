package dev.mongogate.server.cli;

import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.backend.Transport;
import dev.mongogate.server.gate.Gate;
import dev.mongogate.server.gate.Listeners;
import java.util.List;
import java.util.Objects;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/** The state of the whole gate, as gauges and as readiness. */
final class Health {
    private Health() {}

    static void register(Gate gate, Listeners listeners, BooleanSupplier policyIsStale) {
        Metrics metrics = gate.metrics();
        metrics.flag("observe.mode", gate::observe);
        metrics.flag("backend.up", () -> gate.backend().topology().problem() == null);
        metrics.gauge(
                "backend.members.reachable",
                () -> gate.backend().topology().reachable().size());
        metrics.flag("accounts.up", () -> gate.accounts().problem() == null);
        metrics.flag("policy.stale", policyIsStale);
        metrics.flag("audit.up", () -> !gate.audit().isFailing());
        metrics.gauge("audit.backlog.bytes", gate.audit()::backlogBytes);
        metrics.total("audit.lost.records", gate.audit()::droppedRecords);
        metrics.gauge("connections", listeners::connections);
        metrics.gauge("cursors", gate.cursors()::size);
        metrics.gauge("direct.memory.bytes", Transport.ALLOCATOR::pinnedDirectMemory);
        metrics.gauge("buffered.bytes", gate.budget()::used);
    }

    static List<String> problems(Gate gate, Listeners listeners, Upkeep upkeep) {
        return Stream.concat(
                        Stream.of(
                                listeners.isDraining() ? "shutting down" : null,
                                gate.backend().topology().problem(),
                                gate.accounts().problem(),
                                gate.audit().blockage()),
                        upkeep.problems().stream())
                .filter(Objects::nonNull)
                .toList();
    }
}
