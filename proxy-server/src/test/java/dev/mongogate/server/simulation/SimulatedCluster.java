package dev.mongogate.server.simulation;

import com.mongodb.ServerAddress;
import com.mongodb.connection.ServerDescription;
import com.mongodb.connection.ServerType;
import dev.mongogate.core.command.Deployment;
import dev.mongogate.core.model.Release;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.backend.BackendCapabilities;
import dev.mongogate.server.backend.Cluster;
import dev.mongogate.server.backend.OwnLogin;
import dev.mongogate.server.backend.Topology;
import dev.mongogate.server.backend.TopologyChanges;
import dev.mongogate.server.loop.Delay;
import dev.mongogate.server.transport.Handshake;
import dev.mongogate.server.transport.MemberConnection;
import io.netty.channel.EventLoop;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.bson.BsonDocument;

/** A replica set of two. Its monitors learn of a change late, as real ones do. */
final class SimulatedCluster implements Cluster, BackendCapabilities {
    static final List<ServerAddress> MEMBERS = List.of(Fakes.ONE, Fakes.TWO);

    final List<SimulatedServer> connections = new ArrayList<>();
    /** The ids of the writes that have reached a member, and of those that it has carried out. */
    final Set<Integer> arrived = new HashSet<>();

    final Set<Integer> stored = new HashSet<>();
    final Map<Long, ServerAddress> cursors = new LinkedHashMap<>();
    long lastCursor;
    int opened;
    /** Null during an election. */
    ServerAddress primary = Fakes.ONE;

    private final Simulation world;
    private final Scheduler scheduler;
    private final Deployment deployment;
    private final TopologyChanges changes = new TopologyChanges();
    private final Map<ServerAddress, Long> suspicions = new HashMap<>();
    private ServerAddress down;
    private Topology topology;

    SimulatedCluster(Simulation world, Release release) {
        this.world = world;
        this.scheduler = world.scheduler;
        this.deployment = Deployment.of(release);
        monitor();
    }

    /** The primary steps down or dies, and either member wins the election. */
    void failOver(boolean killed) {
        ServerAddress old = primary;
        if (old == null || down != null) {
            return;
        }
        world.trace("%s %s", old, killed ? "dies" : "steps down");
        primary = null;
        if (killed) {
            down = old;
            connections.stream().filter(each -> each.member.equals(old)).forEach(each -> each.socket.breakOff());
            cursors.values().removeIf(old::equals);
            change(scheduler.random.nextInt(3000), () -> down = null);
        }
        change(0, () -> {});
        change(
                scheduler.random.nextInt(1500),
                () -> primary = scheduler.pick(
                        MEMBERS.stream().filter(each -> !each.equals(down)).toList()));
    }

    private void change(int millis, Runnable change) {
        scheduler.after(millis, () -> {
            change.run();
            scheduler.after(scheduler.random.nextInt(300), this::monitor);
        });
    }

    private void monitor() {
        topology = Fakes.replicaSet(MEMBERS.stream()
                .filter(member -> !member.equals(down))
                .map(member -> Fakes.member(
                        member,
                        member.equals(primary) ? ServerType.REPLICA_SET_PRIMARY : ServerType.REPLICA_SET_SECONDARY))
                .toArray(ServerDescription[]::new));
        changes.noteChange();
    }

    @Override
    public CompletableFuture<MemberConnection> open(EventLoop loop, ServerAddress member, BsonDocument metadata) {
        return Delay.on(loop, scheduler.random.nextInt(4)).thenCompose(connected -> {
            if (member.equals(down)) {
                return CompletableFuture.failedFuture(new IOException("connection refused"));
            }
            SimulatedSocket socket = new SimulatedSocket(scheduler, world.allocator);
            MemberConnection connection = new MemberConnection(socket, member, false, world.workers);
            socket.pipeline().addLast(connection);
            loop.register(socket);
            connections.removeIf(SimulatedServer::isGone);
            connections.add(new SimulatedServer(world, member, socket, metadata));
            return new Handshake(connection, null, Runnable::run).run(metadata, suspicions(member));
        });
    }

    @Override
    public <T> CompletableFuture<T> withConnection(
            EventLoop loop, ServerAddress member, Function<MemberConnection, CompletableFuture<T>> work) {
        return open(loop, member, Handshake.ownMetadata())
                .thenCompose(
                        connection -> work.apply(connection).whenComplete((result, failure) -> connection.close()));
    }

    @Override
    public Topology topology() {
        return topology;
    }

    @Override
    public TopologyChanges changes() {
        return changes;
    }

    @Override
    public long selectionTimeoutNanos() {
        return TimeUnit.SECONDS.toNanos(1);
    }

    @Override
    public void suspect(ServerAddress member) {
        suspicions.merge(member, 1L, Long::sum);
    }

    @Override
    public long suspicions(ServerAddress member) {
        return suspicions.getOrDefault(member, 0L);
    }

    @Override
    public Deployment deployment() {
        return deployment;
    }

    @Override
    public CompletableFuture<?> pending() {
        return null;
    }

    @Override
    public OwnLogin ownLogin() {
        return OwnLogin.NONE;
    }

    @Override
    public boolean requiresApiVersion() {
        return false;
    }
}
