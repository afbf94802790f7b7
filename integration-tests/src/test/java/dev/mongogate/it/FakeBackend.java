package dev.mongogate.it;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.model.Documents;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import org.bson.BsonBinary;
import org.bson.BsonBoolean;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** A backend that notes what reaches it, and that misbehaves for commands on collections named for the fault. */
final class FakeBackend implements AutoCloseable {
    /** What the gate asks of any backend, for itself. */
    private static final Set<String> CAPABILITY_QUERIES =
            Set.of("listCommands", "getCmdLineOpts", "getParameter", "getClusterParameter");

    final int port = Child.freePort();
    final List<BsonDocument> received = Collections.synchronizedList(new ArrayList<>());
    /** Connections that have carried a client's command and are still open. */
    final Set<Socket> busy = ConcurrentHashMap.newKeySet();

    final Semaphore slowReplies = new Semaphore(0);
    volatile int wireVersion = 9;
    volatile String rolesReply = "{ok: 1}";
    /** To {@code find}. */
    final AtomicInteger repliesSent = new AtomicInteger();

    final AtomicInteger askedForRoles = new AtomicInteger();

    private final Set<Socket> open = ConcurrentHashMap.newKeySet();
    private final byte[] hugeBody =
            BsonView.encode(Documents.ok(new BsonDocument("pad", new BsonBinary(new byte[16_000_000]))));
    private ServerSocket listener;

    FakeBackend up() throws IOException {
        ServerSocket socket = new ServerSocket(port, 500, InetAddress.getLoopbackAddress());
        listener = socket;
        Background.run(() -> {
            while (true) {
                Socket client = socket.accept();
                open.add(client);
                Background.run(() -> serve(client));
            }
        });
        return this;
    }

    String uri() {
        return "mongodb://127.0.0.1:" + port;
    }

    @Override
    public void close() throws IOException {
        if (listener != null) {
            listener.close();
        }
        for (Socket socket : open) {
            socket.close();
        }
    }

    private Void serve(Socket socket) throws IOException, InterruptedException {
        try (Wire wire = new Wire(socket)) {
            while (true) {
                ByteBuffer frame = wire.readFrame();
                boolean legacy = frame.getInt(12) != Wire.OP_MSG;
                BsonDocument command = legacy ? new BsonDocument("isMaster", BsonBoolean.TRUE) : Wire.document(frame);
                String fault = command.getString("find", new BsonString("")).getValue();
                byte[] body = fault.equals("huge") ? hugeBody : BsonView.encode(answer(socket, command));
                ByteBuffer head = ByteBuffer.wrap(
                                legacy ? Wire.frame(1, 0, 0L, 0, 1) : Wire.frame(Wire.OP_MSG, 0, new byte[1]))
                        .order(ByteOrder.LITTLE_ENDIAN);
                if (fault.equals("slow")) {
                    slowReplies.acquire();
                }
                boolean unacknowledged = !legacy && (frame.getInt(16) & 2) != 0;
                if (!fault.equals("silent") && !unacknowledged) {
                    wire.send(head.putInt(0, head.limit() + body.length)
                            .putInt(8, frame.getInt(4))
                            .array());
                    if (fault.equals("dies")) {
                        return null;
                    }
                    wire.send(body);
                    repliesSent.addAndGet(fault.isEmpty() || fault.equals("system.views") ? 0 : 1);
                }
            }
        } finally {
            busy.remove(socket);
            open.remove(socket);
        }
    }

    private BsonDocument answer(Socket socket, BsonDocument command) {
        if (command.getFirstKey().matches("(?i)ismaster|hello")) {
            return BsonDocument.parse(
                    "{ismaster: true, connectionId: 1, maxWireVersion: %d, minWireVersion: 0, logicalSessionTimeoutMinutes: 30, ok: 1}"
                            .formatted(wireVersion));
        }
        if (command.containsKey("rolesInfo")) {
            askedForRoles.incrementAndGet();
            return BsonDocument.parse(rolesReply);
        }
        if (CAPABILITY_QUERIES.contains(command.getFirstKey())) {
            return BsonDocument.parse("{ok: 1}");
        }
        if (command.containsKey("nameOnly") || new BsonString("system.views").equals(command.get("find"))) {
            return BsonDocument.parse("{databases: [], cursor: {id: NumberLong(0), ns: 'a.b', firstBatch: []}, ok: 1}");
        }
        command.remove("documents");
        received.add(command);
        busy.add(socket);
        return BsonDocument.parse("{cursor: {id: NumberLong(0), ns: 'shop.a', firstBatch: []}, n: 1, ok: 1}");
    }
}
