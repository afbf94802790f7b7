package dev.mongogate.server.app;

import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.admin.AdminServer;
import dev.mongogate.server.admin.Meter;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.backend.Backend;
import dev.mongogate.server.backend.LoginCheck;
import dev.mongogate.server.listen.Listeners;
import dev.mongogate.server.pool.Pool;
import dev.mongogate.server.signon.ProviderHealth;
import dev.mongogate.server.signon.Providers;
import dev.mongogate.server.transport.Transport;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/** The state of the whole gate, as gauges, as readiness and as liveness. */
record Health(
        Backend backend,
        LoginCheck logins,
        AccountService accounts,
        Providers providers,
        AuditLog log,
        Listeners listeners,
        Maintenance maintenance,
        StallDetector stalls,
        BooleanSupplier stopping) {
    void register(Metrics metrics, Wiring wiring, BooleanSupplier observing, BooleanSupplier policyIsStale) {
        metrics.flag(Meter.OBSERVE_MODE, observing);
        metrics.flag(
                Meter.BACKEND_UP,
                () -> backend.topology().problem() == null
                        && logins.fatalProblems().isEmpty());
        metrics.gauge(
                Meter.BACKEND_MEMBERS_REACHABLE,
                () -> backend.topology().reachable().size());
        metrics.flag(Meter.ACCOUNTS_UP, () -> accounts.problem() == null);
        metrics.flag(Meter.POLICY_STALE, policyIsStale);
        metrics.flag(Meter.AUDIT_UP, () -> !log.isFailing());
        metrics.gauge(Meter.AUDIT_BACKLOG_BYTES, log::backlogBytes);
        metrics.total(Meter.AUDIT_LOST_RECORDS, log::droppedRecords);
        metrics.gauge(Meter.CONNECTIONS, listeners::connections);
        Pool pool = wiring.pool();
        metrics.gauge(Meter.BACKEND_POOL_CONNECTIONS, () -> pool.total(Pool.Counts::connections));
        metrics.gauge(Meter.BACKEND_POOL_WAITING, () -> pool.total(Pool.Counts::waiting));
        metrics.total(Meter.BACKEND_POOL_WAITS, () -> (double) pool.total(Pool.Counts::waits));
        metrics.total(Meter.BACKEND_POOL_WAIT_SECONDS, () -> pool.total(Pool.Counts::waitedNanos) / 1e9);
        metrics.total(Meter.BACKEND_POOL_TIMEOUTS, () -> (double) pool.total(Pool.Counts::timeouts));
        metrics.gauge(Meter.CURSORS, wiring::openCursors);
        metrics.gauge(Meter.DIRECT_MEMORY_BYTES, Transport.ALLOCATOR::pinnedDirectMemory);
        metrics.gauge(Meter.BUFFERED_BYTES, wiring::bufferedBytes);
    }

    void reportProviders(Metrics metrics) {
        Map<List<String>, ProviderHealth> byLabels = new HashMap<>();
        providers.health().forEach(each -> byLabels.put(List.of("kind", each.kind(), "address", each.address()), each));
        metrics.gauges(Meter.IDENTITY_PROVIDER_UP, byLabels, each -> each.problem() == null ? 1 : 0);
        metrics.gauges(Meter.IDENTITY_PROVIDER_RESPONSE_SECONDS, byLabels, ProviderHealth::lastSeconds);
    }

    /** What only a restart mends. A stop that is under way is left to end by itself. */
    List<String> fatalProblems() {
        return stopping.getAsBoolean()
                ? List.of()
                : Stream.concat(
                                maintenance.lostThreads().stream(),
                                stalls.longerThan(StallDetector.RESTART_AFTER).stream())
                        .toList();
    }

    /** A provider's trouble is only a warning: the other gates have it too, and other logins go on. */
    AdminServer.Readiness readiness() {
        List<String> problems = Stream.of(
                        Stream.of(
                                listeners.hasStarted() ? null : "starting",
                                stopping.getAsBoolean() ? "shutting down" : null,
                                backend.topology().problem()),
                        logins.fatalProblems().stream(),
                        Stream.of(accounts.problem(), log.blockage()),
                        maintenance.problems().stream(),
                        maintenance.lostThreads().stream(),
                        stalls.longerThan(StallDetector.UNREADY_AFTER).stream())
                .flatMap(each -> each)
                .filter(Objects::nonNull)
                .toList();
        return new AdminServer.Readiness(
                problems,
                Stream.concat(
                                logins.problems().stream(),
                                providers.health().stream()
                                        .map(ProviderHealth::problem)
                                        .filter(Objects::nonNull))
                        .toList());
    }
}
