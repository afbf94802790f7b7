package dev.mongogate.server.simulation;

import com.mongodb.ServerAddress;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.decision.Enforcement;
import dev.mongogate.core.model.Release;
import dev.mongogate.core.policy.Policy;
import dev.mongogate.core.policy.PolicyReader;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.accounts.AccountService;
import dev.mongogate.server.admin.Metrics;
import dev.mongogate.server.app.Wiring;
import dev.mongogate.server.audit.Arguments;
import dev.mongogate.server.audit.AuditLog;
import dev.mongogate.server.backend.PresentedVersion;
import dev.mongogate.server.history.AccountHistory;
import dev.mongogate.server.listen.Limits;
import dev.mongogate.server.listen.Peer;
import dev.mongogate.server.pool.Pool;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.MemoryBudget;
import dev.mongogate.server.wire.TestFrames;
import dev.mongogate.server.wire.Workers;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.bson.BsonDocument;

/**
 * One run of the real connection layer, between simulated clients and a simulated replica set. The seed decides the settings,
 * the requests, the faults, the clock, and the order of everything, so a run repeats exactly.
 */
final class Simulation {
    /** Each host is trusted as a user. Reloads make the first another user, and take the second's roles away. */
    private static final String POLICY = """
            roles:
              - {role: tenant, db: shop, privileges: [{resource: {db: shop, collection: a}, actions: [find, insert], rows: {tenant: acme}, hide: [card]}]}
            users:
              - {user: ann, db: shop, roles: [readWrite]}
              - {user: abe, db: shop, roles: [readWrite]}
              - {user: bob, db: shop, roles: [%s]}
              - {user: tenant, db: shop, roles: [tenant]}
              - {user: boss, db: shop, roles: [{role: root, db: admin}]}
            trust:
              - {network: 10.0.0.0/32, user: %s, db: shop}
              - {network: 10.0.0.1/32, user: bob, db: shop}
              - {network: 10.0.0.2/32, user: tenant, db: shop}
              - {network: 10.0.0.3/32, user: boss, db: shop}
            """;

    private static final int REVOKED = 1;
    private static final int SWITCHED = 2;
    private static final List<Policy> POLICIES = IntStream.range(0, 4)
            .mapToObj(variant -> PolicyReader.parse(
                    Path.of("p"),
                    POLICY.formatted(
                            (variant & REVOKED) != 0 ? "" : "readWrite", (variant & SWITCHED) != 0 ? "abe" : "ann"),
                    null))
            .toList();
    private static final boolean TRACES = Long.getLong("simulation.seeds", 0) == 1;
    private static final int BUSY_MILLIS = 2500;
    /** Clients' requests have ids from here on, apart from the gate's own. */
    private static final int FIRST_ID = 1 << 30;

    final Scheduler scheduler;
    final CountingAllocator allocator = new CountingAllocator();
    final Workers workers;
    final SimulatedCluster cluster;
    final Map<Integer, Sent> sent = new LinkedHashMap<>();
    final boolean hasFaults;
    final boolean hasGetLastError;
    int replies;

    private final AccountService accounts;
    private final List<SimulatedLoop> loops;
    private final List<SimulatedClient> clients = new ArrayList<>();
    private final int poolSize;
    private final Wiring gate;
    private int variant;
    private int lastId = FIRST_ID;

    /**
     * A client's request.
     *
     * @param users each that its client has been since it was sent
     * @param unacknowledgedBefore the id of that client's last write without a reply, or 0
     */
    record Sent(
            int id,
            SimulatedClient client,
            Set<String> users,
            boolean needsRights,
            int unacknowledgedBefore,
            boolean acknowledged) {}

    Simulation(long seed, AccountService accounts, AuditLog log) {
        this.scheduler = new Scheduler(seed);
        this.accounts = accounts;
        this.hasFaults = !scheduler.chance(4);
        this.hasGetLastError = scheduler.chance(2);
        this.poolSize = scheduler.pick(List.of(0, 0, 1, 1, 2, 3, 6));
        this.loops = List.of(new SimulatedLoop(scheduler), new SimulatedLoop(scheduler));
        this.workers = new Workers(
                scheduler.workers(),
                new MemoryBudget(hasFaults && scheduler.chance(3) ? 150_000 : 1 << 26, scheduler::nanoTime));
        this.cluster = new SimulatedCluster(this, hasGetLastError ? Release.V4_2 : Release.V8_0);
        accounts.setPolicy(POLICIES.get(0));
        this.gate = new Wiring(
                new Wiring.Options(
                        new Limits(1 << 20, 1 << 20, 200, 100, 100, Duration.ofSeconds(5)),
                        new Pool.Options(poolSize, Duration.ofMillis(800)),
                        PresentedVersion.OF_BACKEND,
                        1000,
                        false,
                        Arguments.Detail.NONE,
                        Duration.ZERO,
                        false,
                        () -> null),
                new Wiring.Parts(
                        cluster,
                        cluster,
                        accounts,
                        List.of(),
                        log,
                        new AccountHistory(log, Clock.systemUTC()),
                        new Metrics(false),
                        loops.get(0),
                        workers,
                        scheduler::nanoTime,
                        () -> Enforcement.ON));
    }

    static void require(boolean holds, String fault, Object... values) {
        if (!holds) {
            throw new AssertionError(fault.formatted(values));
        }
    }

    /** Returns what happened, in short. */
    String run() {
        trace("pool %d, %s, faults: %s", poolSize, cluster.deployment().oldest(), hasFaults);
        for (int left = 2 + scheduler.random.nextInt(9); left > 0; left--) {
            scheduler.after(scheduler.random.nextInt(scheduler.chance(2) ? 50 : BUSY_MILLIS), this::connect);
        }
        for (int left = hasFaults ? 1 + scheduler.random.nextInt(8) : 0; left > 0; left--) {
            scheduler.after(scheduler.random.nextInt(BUSY_MILLIS), this::fault);
        }
        scheduler.runFor(TimeUnit.MINUTES.toMillis(5), this::checkPool);
        checkAllIsOver();
        return sent.size() + " requests, " + replies + " replies, stored " + new TreeSet<>(cluster.stored);
    }

    /** Prints what happens, when one seed is replayed. */
    void trace(String format, Object... values) {
        if (TRACES) {
            String line = format.formatted(values);
            System.out.printf(
                    "%6d ms %s%n",
                    TimeUnit.NANOSECONDS.toMillis(scheduler.nanoTime()),
                    line.substring(0, Math.min(line.length(), 150)));
        }
    }

    byte[] message(int responseTo, int flags, BsonDocument body) {
        byte[] message = TestFrames.frame(Frames.OP_MSG, TestFrames.int32(flags), new byte[1], BsonView.encode(body));
        ByteBuffer.wrap(message)
                .order(ByteOrder.LITTLE_ENDIAN)
                .putInt(4, ++lastId)
                .putInt(8, responseTo);
        return message;
    }

    Sent noteSent(int id, SimulatedClient client, boolean needsRights, int unacknowledgedBefore, boolean acknowledged) {
        Sent request = new Sent(
                id,
                client,
                new TreeSet<>(Set.of(userAt(client.host))),
                needsRights,
                unacknowledgedBefore,
                acknowledged);
        sent.put(id, request);
        return request;
    }

    String revokedUser() {
        return (variant & REVOKED) != 0 ? "bob" : "";
    }

    boolean isRestricted(int host) {
        return userAt(host).equals("tenant");
    }

    private String userAt(int host) {
        return List.of((variant & SWITCHED) != 0 ? "abe" : "ann", "bob", "tenant", "boss")
                .get(host);
    }

    private void connect() {
        int host = scheduler.pick(List.of(0, 0, 0, 1, 1, 2, 2, 3));
        SimulatedSocket socket = new SimulatedSocket(scheduler, allocator);
        clients.add(new SimulatedClient(this, socket, host, clients.size()));
        Peer peer = new Peer(
                new InetSocketAddress("10.0.0." + host, clients.size()), Fakes.PEER.local(), true, false, false, null);
        SimulatedLoop loop = scheduler.pick(loops);
        loop.runNow(() -> {
            loop.register(socket);
            socket.pipeline().addLast(gate.newConnection(socket, peer));
        });
    }

    private void fault() {
        switch (scheduler.random.nextInt(8)) {
            case 0, 1 -> cluster.failOver(scheduler.chance(2));
            case 2, 3, 4 -> {
                if (!cluster.connections.isEmpty()) {
                    trace("a backend connection breaks");
                    scheduler.pick(cluster.connections).socket.breakOff();
                }
            }
            case 5 -> {
                if (!clients.isEmpty()) {
                    trace("a client crashes");
                    scheduler.pick(clients).crash();
                }
            }
            default -> {
                variant ^= scheduler.chance(2) ? REVOKED : SWITCHED;
                trace("policy %d is loaded", variant);
                accounts.setPolicy(POLICIES.get(variant));
                sent.values().forEach(request -> request.users.add(userAt(request.client.host)));
            }
        }
    }

    private void checkPool() {
        for (ServerAddress member : poolSize == 0 ? List.<ServerAddress>of() : SimulatedCluster.MEMBERS) {
            int open = 0;
            for (SimulatedServer each : cluster.connections) {
                open += each.pooled && each.member.equals(member) && each.socket.isOpen() ? 1 : 0;
            }
            require(open <= poolSize + 1, "%d connections are open in a pool of %d", open, poolSize);
        }
    }

    private void sweep() {
        for (int round = 0; round < 3; round++) {
            gate.sweepCursors();
            scheduler.runFor(10_000, this::checkPool);
        }
    }

    private void checkAllIsOver() {
        clients.forEach(client ->
                require(client.unanswered() == null, "%s got neither a reply nor a close", client.unanswered()));
        clients.forEach(client -> require(!client.socket.isOpen(), "the gate has not noticed that a client left"));
        sent.values()
                .forEach(request -> require(
                        hasFaults || request.acknowledged || cluster.stored.contains(request.id),
                        "write %d was lost, and nothing failed",
                        request.id));
        sweep();
        long live = clients.stream()
                .flatMap(client -> client.cursors.stream())
                .filter(cluster.cursors::containsKey)
                .count();
        require(gate.openCursors() >= live, "%d cursors are in the table, and %d alive", gate.openCursors(), live);
        cluster.cursors.clear();
        sweep();
        require(gate.openCursors() == 0, "%d cursors are in the table, and none on the backend", gate.openCursors());
        require(gate.pool().total(counts -> counts.lent() + counts.waiting()) == 0, "a lease has not come back");
        require(
                cluster.connections.stream().allMatch(each -> each.pooled || !each.socket.isOpen()),
                "a connection has outlived its client");
        require(allocator.outstanding == 0, "%d buffers have not come back", allocator.outstanding);
        require(
                workers.budget().used() == 0,
                "%d bytes of the budget have not come back",
                workers.budget().used());
    }
}
