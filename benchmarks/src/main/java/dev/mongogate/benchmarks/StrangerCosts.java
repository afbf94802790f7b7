package dev.mongogate.benchmarks;

import io.netty.buffer.ByteBufUtil;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonValue;

/** What clients that never log in cost the backend, by its own counters. Each crowd meets a new gate, with empty caches. */
record StrangerCosts(Path folder, Path policy, int backend) {
    private static final List<String> SENT = List.of(
            "isMaster: 1",
            "ping: 1",
            "buildInfo: 1",
            "listCommands: 1",
            "_isSelf: 1",
            "isdbgrid: 1",
            "getLastError: 1",
            "waitForFailPoint: 'a'",
            "find: 'small'",
            "saslStart: 1, mechanism: 'SCRAM-SHA-256', payload: BinData(0, 'biwsbj14LHI9eA==')");
    /** The gate's heartbeats go by the clock, and the status is asked for here. */
    private static final Set<String> NOT_COUNTED = Set.of("isMaster", "hello", "serverStatus");

    void measure() throws IOException, InterruptedException {
        Comparison.print(
                "%nClients that send %d commands each and never log in%n%n| clients | backend connections | backend commands |%n|--:|--:|--:|%n",
                SENT.size());
        for (int clients : List.of(50, 5000)) {
            try (Target gate = Target.gate(folder, backend, policy, "all", "--login-backoff 0");
                    BlockingClient server = new BlockingClient(backend)) {
                // The gate reads the backend's views and accounts as it starts.
                Thread.sleep(3000);
                BsonDocument before = status(server);
                visit(gate.port(), clients);
                BsonDocument after = status(server);
                Comparison.print(
                        "| %,d | %d | %s |%n",
                        clients, connections(after) - connections(before), commands(before, after));
            }
        }
    }

    /** All stay connected until the last has its answers. */
    private static void visit(int port, int clients) throws IOException {
        List<Socket> crowd = new ArrayList<>();
        while (crowd.size() < clients) {
            Socket socket = new Socket("127.0.0.1", port);
            crowd.add(socket);
            DataInputStream replies = new DataInputStream(socket.getInputStream());
            for (String command : SENT) {
                socket.getOutputStream().write(ByteBufUtil.getBytes(Workload.frame("{" + command + ", $db: 'admin'}")));
                replies.skipNBytes(Integer.reverseBytes(replies.readInt()) - 4L);
            }
        }
        for (Socket socket : crowd) {
            socket.close();
        }
    }

    private static BsonDocument status(BlockingClient server) {
        return server.ask("{serverStatus: 1, $db: 'admin'}");
    }

    private static long connections(BsonDocument status) {
        return status.getDocument("connections").getNumber("totalCreated").longValue();
    }

    /** How often each has run in between. */
    private static Map<String, Long> commands(BsonDocument before, BsonDocument after) {
        Map<String, Long> counts = new TreeMap<>();
        after.getDocument("metrics")
                .getDocument("commands")
                .keySet()
                .forEach(name -> counts.put(name, total(after, name) - total(before, name)));
        counts.entrySet().removeIf(each -> each.getValue() == 0 || NOT_COUNTED.contains(each.getKey()));
        return counts;
    }

    private static long total(BsonDocument status, String command) {
        BsonValue counts = status.getDocument("metrics").getDocument("commands").get(command, new BsonInt32(0));
        return (counts instanceof BsonDocument each ? each.getNumber("total", new BsonInt32(0)) : counts.asNumber())
                .longValue();
    }
}
