package dev.mongogate.benchmarks;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.server.wire.Compression;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The scenarios that need mongod. The gate stands before an open one, and the peer is another with {@code --auth}. */
record RealServers(Path folder, String binary, Path policy, UnaryOperator<Target> keep) {
    /** All but the soak, which runs only when it is named. */
    static final List<String> SCENARIOS = List.of(
            "sync",
            "mongod",
            "visits",
            "crowd",
            "compressed",
            "step-down",
            "rows",
            "tenants",
            "large-update",
            "listing",
            "busy-user",
            "present-version",
            "strangers");

    private static final int CONNECTIONS = 32;
    private static final int CROWD = 5000;
    private static final String POOL = "--backend-pool 64";

    void run(String name) throws IOException, InterruptedException {
        switch (name) {
            case "mongod" -> smallFind();
            case "visits" -> visits();
            case "crowd" -> crowd();
            case "compressed" -> compressed();
            case "step-down" -> stepDown();
            case "busy-user" -> new BusyNeighbour(folder, primary().port()).measure();
            case "present-version" -> presentedVersion();
            case "strangers" -> new StrangerCosts(folder, policy, open().port()).measure();
            case "soak" -> new Soak(folder, policy, primary().port()).measure();
            case "sync" -> new LogCosts(folder, policy, open().port()).sync();
            case "large-update" -> new RestrictionCosts(folder, policy, open().port()).largeUpdates();
            case "tenants" -> new RestrictionCosts(folder, policy, open().port()).tenants();
            case "listing" -> new RestrictionCosts(folder, policy, open().port()).listings();
            default -> new RestrictionCosts(folder, policy, open().port()).finds();
        }
    }

    private void smallFind() throws IOException, InterruptedException {
        Target guarded = guarded();
        Target open = open();
        Target relay = keep.apply(Target.haproxy(folder, guarded.port(), null));
        Comparison.throughput(
                "Small find on a real mongod",
                List.of(
                        guarded,
                        new Target("HAProxy before it", relay.port(), relay.process(), true, false),
                        gate(open, ""),
                        gate(open, POOL)),
                Workload.smallFind(),
                CONNECTIONS);
    }

    /** It says something only if the server is 4.2. */
    private void presentedVersion() throws IOException, InterruptedException {
        Target open = open();
        Comparison.throughput(
                "Small find, with and without a presented version",
                List.of(gate(open, ""), gate(open, "--present-version 4.4")),
                0,
                Workload.smallFind(),
                CONNECTIONS);
    }

    private void visits() throws IOException, InterruptedException {
        Target open = open();
        ByteBuffer hello = Workload.frame(
                        "{isMaster: 1, client: {application: {name: 'job'}, driver: {name: 'd', version: '1'}, os: {type: 'l'}}, $db: 'admin'}")
                .nioBuffer();
        ByteBuffer find = Workload.smallFind().request().nioBuffer();
        Consumer<BlockingClient> visit = client -> {
            client.exchange(hello.duplicate());
            client.logIn();
            client.exchange(find.duplicate());
        };
        Visits.compare(
                "Connect, log in, find, close",
                Stream.of(guarded(), gate(open, ""), gate(open, POOL))
                        .map(target -> new Visits.Kind(target.name(), target, visit))
                        .toList());
    }

    /** Each idle client has run a command. */
    private void crowd() throws IOException, InterruptedException {
        Target guarded = guarded();
        Target open = open();
        Target gate = gate(open, POOL);
        List<Client> idle = new ArrayList<>();
        for (Target target : List.of(guarded, gate)) {
            for (int connected = CROWD / 10; connected < CROWD; connected += 100) {
                List<Client> more = Comparison.connect(target, 100);
                Comparison.drive(more, Workload.smallFind(), 0);
                idle.addAll(more);
            }
        }
        Comparison.throughput(
                "Small find, among %,d clients".formatted(CROWD),
                List.of(guarded, gate),
                0,
                Workload.smallFind(),
                CROWD / 10);
        long together = gate.residentBytes() + open.residentBytes();
        Comparison.print(
                "%nThe gate and its mongod are %d MB resident, %.2fx of mongod --auth%n",
                together >> 20, 1.0 * together / guarded.residentBytes());
        idle.forEach(Client::close);
    }

    private void compressed() throws IOException, InterruptedException {
        Target guarded = guarded();
        Target open = open();
        Target gate = gate(open, "");
        String orders = IntStream.range(0, 5000)
                .mapToObj(i -> "{_id: %d, customer: 'customer %d', status: 'open', total: %d.5, note: '%s'}"
                        .formatted(
                                i,
                                i * 7919 % 500,
                                i % 977,
                                UUID.nameUUIDFromBytes(String.valueOf(i).getBytes(UTF_8))))
                .collect(Collectors.joining(","));
        for (Target server : List.of(guarded, open)) {
            try (Client loader = Client.connect(server)) {
                loader.ask("{insert: 'orders', documents: [" + orders + "], $db: 'shop'}");
            }
        }
        Comparison.print(
                "%nA reply of 5,000 orders%n%n| | mongod's bytes | the gate's | of mongod's |%n|---|--:|--:|--:|%n");
        for (String compressor : Compression.NAMES) {
            int theirs = compressedReplyBytes(guarded, compressor);
            int ours = compressedReplyBytes(gate, compressor);
            Comparison.print("| %s | %,d | %,d | %.2fx |%n", compressor, theirs, ours, 1.0 * ours / theirs);
        }
    }

    private static int compressedReplyBytes(Target target, String compressor) throws IOException {
        try (BlockingClient client = new BlockingClient(target.port())) {
            client.ask("{isMaster: 1, compression: ['" + compressor + "'], $db: 'admin'}");
            client.logIn();
            ByteBuf find = Workload.find("orders", 0).request();
            return client.exchangeCompressed(Compression.pack(
                    Unpooled.directBuffer().writeBytes(find),
                    Compression.NAMES.indexOf(compressor) + 1,
                    UnpooledByteBufAllocator.DEFAULT));
        }
    }

    private void stepDown() throws IOException, InterruptedException {
        List<Integer> ports = new ArrayList<>();
        while (ports.size() < 3) {
            ports.add(mongod("member", false, "--replSet", "rs", "--oplogSize", "100")
                    .port());
        }
        try (BlockingClient first = new BlockingClient(ports.get(0))) {
            first.ask(IntStream.range(0, 3)
                    .mapToObj(i -> "{_id: " + i + ", host: '127.0.0.1:" + ports.get(i) + "'}")
                    .collect(Collectors.joining(",", "{replSetInitiate: {_id: 'rs', members: [", "]}, $db: 'admin'}")));
        }
        String direct = ports.stream()
                .map(port -> "127.0.0.1:" + port)
                .collect(Collectors.joining(",", "mongodb://", "/?replicaSet=rs"));
        StepDowns.awaitPrimary(direct, ports.size());
        Map<String, String> clients = new LinkedHashMap<>(Map.of("direct", direct));
        for (String topology : List.of("router", "members")) {
            Target gate = keep.apply(Target.gate(folder, ports.get(0), policy, "all", "--topology", topology));
            clients.put(
                    "mongogate, " + topology,
                    "mongodb://bench:pw@127.0.0.1:" + gate.port() + "/shop"
                            + (topology.equals("members") ? "?replicaSet=rs" : ""));
        }
        StepDowns.measure(clients);
    }

    private Target gate(Target backend, String flags) throws IOException, InterruptedException {
        Target gate = keep.apply(Target.gate(folder, backend.port(), policy, "all", flags));
        return new Target((gate.name() + " " + flags).strip(), gate.port(), gate.process(), true, false);
    }

    private Target open() throws IOException, InterruptedException {
        return loaded(mongod("mongod", false));
    }

    private Target primary() throws IOException, InterruptedException {
        // From 7.0 a server starts with a few read tickets, and then slow queries hold up all others, gate or no gate.
        String tickets = "--setParameter=wiredTigerConcurrentReadTransactions=128";
        Target member = mongod("member", false, "--replSet", "rs", "--oplogSize", "100", tickets);
        try (BlockingClient first = new BlockingClient(member.port())) {
            first.ask("{replSetInitiate: {}, $db: 'admin'}");
        }
        StepDowns.awaitPrimary("mongodb://127.0.0.1:" + member.port() + "/?replicaSet=rs", 1);
        return loaded(member);
    }

    private Target guarded() throws IOException, InterruptedException {
        Target server = mongod("mongod --auth", true, "--auth");
        try (BlockingClient first = new BlockingClient(server.port())) {
            first.ask("{createUser: 'bench', pwd: 'pw', roles: ['root'], $db: 'admin'}");
            Client.logIn(json -> first.ask(json.replace("$db: 'shop'", "$db: 'admin'")));
            first.ask("{createUser: 'bench', pwd: 'pw', roles: ['readWrite'], $db: 'shop'}");
        }
        return loaded(server);
    }

    private static Target loaded(Target server) throws IOException {
        try (Client loader = Client.connect(server)) {
            loader.ask("{insert: 'small', documents: [{_id: 1, tenant: 'acme', card: '1', text: '" + "x".repeat(100)
                    + "'}], $db: 'shop'}");
        }
        return server;
    }

    private Target mongod(String name, boolean logsIn, String... flags) throws IOException, InterruptedException {
        int port = Target.freePort();
        List<String> command = new ArrayList<>(List.of(
                binary,
                "--dbpath",
                Files.createDirectory(folder.resolve("data" + port)).toString()));
        command.addAll(List.of(("--bind_ip 127.0.0.1 --nounixsocket --slowms 10000 --port " + port).split(" ")));
        command.addAll(List.of(flags));
        return keep.apply(new Target(name, port, Target.start(folder, port, command), logsIn, false));
    }
}
