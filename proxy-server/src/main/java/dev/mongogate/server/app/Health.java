package dev.mongogate.server.app;

import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.backend.Backend;
import dev.mongogate.server.backend.Transport;
import dev.mongogate.server.listen.Listeners;
import java.util.List;
import java.util.Objects;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/** The state of the whole gate, as gauges and as readiness. */
record Health(Backend backend, AccountService accounts, AuditLog log, Listeners listeners, Upkeep upkeep) {
    void register(Metrics metrics, Wiring wiring, boolean observe, BooleanSupplier policyIsStale) {
        metrics.flag("observe.mode", () -> observe);
        metrics.flag("backend.up", () -> backend.topology().problem() == null);
        metrics.gauge(
                "backend.members.reachable",
                () -> backend.topology().reachable().size());
        metrics.flag("accounts.up", () -> accounts.problem() == null);
        metrics.flag("policy.stale", policyIsStale);
        metrics.flag("audit.up", () -> !log.isFailing());
        metrics.gauge("audit.backlog.bytes", log::backlogBytes);
        metrics.total("audit.lost.records", log::droppedRecords);
        metrics.gauge("connections", listeners::connections);
        metrics.gauge("cursors", wiring::openCursors);
        metrics.gauge("direct.memory.bytes", Transport.ALLOCATOR::pinnedDirectMemory);
        metrics.gauge("buffered.bytes", wiring::bufferedBytes);
    }

    List<String> problems() {
        Stream<String> own = Stream.of(
                listeners.isDraining() ? "shutting down" : null,
                backend.topology().problem(),
                accounts.problem(),
                log.blockage());
        return Stream.concat(own.filter(Objects::nonNull), upkeep.problems().stream())
                .toList();
    }
}
