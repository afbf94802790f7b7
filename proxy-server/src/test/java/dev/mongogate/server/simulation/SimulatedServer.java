package dev.mongogate.server.simulation;

import com.mongodb.ServerAddress;
import dev.mongogate.server.Fakes;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.Request;
import dev.mongogate.server.wire.RequestParser;
import io.netty.buffer.Unpooled;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.bson.BsonArray;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonInt64;
import org.bson.BsonString;

/** A member's end of one connection. It answers as mongod would, and checks what the gate sends it. */
final class SimulatedServer implements Scheduler.Actor {
    private static final String NOT_PRIMARY = "{ok: 0, code: 10107, errmsg: 'not master'}";
    private static final int SEND_BUFFER = 48 * 1024;

    final ServerAddress member;
    final SimulatedSocket socket;
    final boolean pooled;

    private final Simulation world;
    private final Scheduler scheduler;
    private final SimulatedCluster cluster;
    private final BsonDocument tag;
    private final int number;
    private final Deque<byte[]> output = new ArrayDeque<>();
    /** For each write of the gate's, by its place in the stream, the user who then had no rights. */
    private final NavigableMap<Long, String> revokedAt = new TreeMap<>();

    private String lastResult = "{n: 0, err: null, ok: 1}";
    private int sentOfFirst;
    private long busyUntil;
    private boolean closed;

    SimulatedServer(Simulation world, ServerAddress member, SimulatedSocket socket, BsonDocument metadata) {
        this.world = world;
        this.scheduler = world.scheduler;
        this.cluster = world.cluster;
        this.member = member;
        this.number = ++cluster.opened;
        this.socket = socket;
        this.tag = metadata.getDocument("mongogate", new BsonDocument());
        this.pooled = new BsonString("pool").equals(tag.get("client"));
        socket.onWrite = offset -> revokedAt.put(offset, world.revokedUser());
        scheduler.add(this);
    }

    @Override
    public long dueAt() {
        boolean hasWork = output.isEmpty() ? socket.hasInput() : socket.unreadByGate() < SEND_BUFFER || !isListenedTo();
        return hasWork ? busyUntil : Scheduler.NEVER;
    }

    @Override
    public boolean isGone() {
        return closed || (!isListenedTo() && !socket.hasInput());
    }

    @Override
    public void step() {
        if (!isListenedTo()) {
            output.clear();
        }
        if (!output.isEmpty()) {
            byte[] reply = output.element();
            int end = sentOfFirst + scheduler.someOf(Math.min(reply.length - sentOfFirst, SEND_BUFFER));
            socket.send(reply, sentOfFirst, end);
            sentOfFirst = end == reply.length ? 0 : end;
            if (sentOfFirst == 0) {
                output.remove();
            }
            return;
        }
        long offset = socket.nextOffset();
        ByteBuffer message = socket.hasInput() ? socket.receive() : null;
        if (message != null) {
            serve(
                    RequestParser.parse(Unpooled.wrappedBuffer(message), 200),
                    revokedAt.floorEntry(offset).getValue());
            busyUntil =
                    scheduler.in(scheduler.chance(12) ? scheduler.random.nextInt(1200) : scheduler.random.nextInt(2));
        }
    }

    private boolean isListenedTo() {
        return socket.isOpen() && !socket.isBroken();
    }

    private void serve(Request request, String revoked) {
        BsonDocument command = request.command().toDocument();
        int id = request.frame().getIntLE(4);
        Simulation.Sent sent = world.sent.get(id);
        if (sent != null) {
            checkOrigin(sent, command, revoked);
        }
        world.trace("%s gets %d on connection %d: %s", member, id, number, command);
        String name = command.getFirstKey();
        String result = lastResult;
        lastResult = name.equals("getLastError") ? lastResult : "{n: 0, err: null, ok: 1}";
        boolean isPrimary = member.equals(cluster.primary);
        switch (name) {
            case "isMaster" -> reply(id, "{ismaster: " + isPrimary + ", ok: 1}");
            case "getLastError" -> reply(id, result);
            case "insert" -> insert(request, id, isPrimary);
            case "find" -> {
                if (sent == null) {
                    reply(id, Fakes.batch(""));
                } else if (!isPrimary && !command.containsKey("$readPreference")) {
                    reply(id, NOT_PRIMARY);
                } else {
                    long cursor = command.containsKey("batchSize") ? ++cluster.lastCursor : 0;
                    cluster.cursors.put(cursor, member);
                    output.add(batch(id, 0, "firstBatch", cursor, sent));
                }
            }
            case "getMore" -> more(request, id, sent);
            case "aggregate" -> reply(id, Fakes.batch(sent != null ? "" : cursorsHere()));
            case "listCollections" ->
                reply(
                        id,
                        Fakes.batch(
                                "{name: 'a', options: {pad: '" + "x".repeat(scheduler.chance(6) ? 70_000 : 0) + "'}}"));
            default -> reply(id, "{ok: 1}");
        }
    }

    private void checkOrigin(Simulation.Sent sent, BsonDocument command, String revoked) {
        String user = tag.getArray("effectiveUsers")
                .get(0)
                .asDocument()
                .getString("user")
                .getValue();
        Simulation.require(
                sent.users().contains(user),
                "request %d of %s came over a connection of %s",
                sent.id(),
                sent.users(),
                user);
        if (command.get("lsid") instanceof BsonDocument session) {
            Simulation.require(
                    tag.getArray("users").contains(session.get("uid")),
                    "request %d is in the session of another user than its connection's",
                    sent.id());
        }
        Simulation.require(
                !user.equals(revoked) || !sent.needsRights(),
                "request %d was sent after %s had lost its rights",
                sent.id(),
                user);
        // Only where nothing breaks can the gate know that the earlier one has run.
        Simulation.Sent before = world.sent.get(sent.unacknowledgedBefore());
        Simulation.require(
                world.hasFaults || before == null || !member.equals(Fakes.ONE) || cluster.arrived.contains(before.id()),
                "request %d overtook write %d",
                sent.id(),
                sent.unacknowledgedBefore());
    }

    private void insert(Request request, int id, boolean isPrimary) {
        Simulation.require(cluster.arrived.add(id), "write %d was sent twice", id);
        if (isPrimary) {
            cluster.stored.add(id);
        }
        // The id stands in for the count, so that a client can tell whose result it has got.
        lastResult = isPrimary ? "{n: " + id + ", err: null, ok: 1}" : "{n: 0, err: 'not master', code: 10107, ok: 1}";
        if (request.expectsReply()) {
            reply(id, isPrimary ? "{n: " + id + ", ok: 1}" : NOT_PRIMARY);
        } else if (!isPrimary) {
            closed = true;
            socket.closeByPeer();
        }
    }

    private void more(Request request, int id, Simulation.Sent sent) {
        long cursor = request.command().first().longValue();
        if (!member.equals(cluster.cursors.get(cursor))) {
            reply(id, "{ok: 0, code: 43, errmsg: 'cursor not found'}");
            return;
        }
        int answered = id;
        for (int left = request.allowsStream() ? scheduler.random.nextInt(5) : 0; left > 0; left--) {
            byte[] batch = batch(answered, Frames.MORE_TO_COME, "nextBatch", cursor, sent);
            answered = ByteBuffer.wrap(batch).order(ByteOrder.LITTLE_ENDIAN).getInt(4);
            output.add(batch);
        }
        output.add(batch(answered, 0, "nextBatch", 0, sent));
        cluster.cursors.remove(cursor);
    }

    private String cursorsHere() {
        return cluster.cursors.keySet().stream()
                .filter(cursor -> cursor != 0 && cluster.cursors.get(cursor).equals(member))
                .map(cursor -> "{id: NumberLong(" + cursor + ")}")
                .collect(Collectors.joining(" ", "{} ", ""));
    }

    private byte[] batch(int responseTo, int flags, String name, long cursor, Simulation.Sent sent) {
        BsonDocument document = new BsonDocument("for", new BsonInt32(sent.id()))
                .append("pad", new BsonBinary(new byte[scheduler.chance(5) ? 130_000 : 10]));
        BsonDocument body = new BsonDocument(name, new BsonArray(List.of(document)))
                .append("id", new BsonInt64(cursor))
                .append("ns", new BsonString("shop.a"));
        return world.message(responseTo, flags, new BsonDocument("cursor", body).append("ok", new BsonInt32(1)));
    }

    private void reply(int responseTo, String json) {
        output.add(world.message(responseTo, 0, BsonDocument.parse(json)));
    }
}
