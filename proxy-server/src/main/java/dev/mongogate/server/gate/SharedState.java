package dev.mongogate.server.gate;

import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.ClusterClock;
import dev.mongogate.server.backend.PresentedVersion;
import dev.mongogate.server.cursors.Cursors;
import dev.mongogate.server.judge.RecentViews;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** What all connections know together, and what a reply to any of them may change. */
public record SharedState(
        Cluster backend,
        ClusterClock clusterTime,
        Cursors cursors,
        RecentViews views,
        DrainHangUps drain,
        Supplier<CompletableFuture<?>> reloadAccounts,
        PresentedVersion presented,
        Metrics metrics) {}
