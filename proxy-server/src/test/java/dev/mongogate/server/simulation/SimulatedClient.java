package dev.mongogate.server.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.model.Documents;
import dev.mongogate.server.transport.OwnCommands;
import dev.mongogate.server.wire.Frames;
import dev.mongogate.server.wire.TestFrames;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.UUID;
import org.bson.BsonDocument;
import org.bson.BsonString;

/** An application's connection. It sends what drivers send, reads as slowly as the seed says, and checks every reply. */
final class SimulatedClient implements Scheduler.Actor {
    private static final String WRITE = "insert: 'a', documents: [{tenant: 'acme', pad: '%s'}]";

    final SimulatedSocket socket;
    final int host;
    /** Those that it has opened and not asked for more of. */
    final Deque<Long> cursors = new ArrayDeque<>();

    private final int number;

    private final Simulation world;
    private final Scheduler scheduler;
    private final String session;
    private int requestsLeft;
    private byte[] sending = new byte[0];
    private int sent;
    private long pausedUntil;
    private Simulation.Sent awaited;
    private int awaitedResponseTo;
    private Simulation.Sent lastWrite;
    private Simulation.Sent askedAbout;
    private int unacknowledged;
    private boolean left;

    SimulatedClient(Simulation world, SimulatedSocket socket, int host, int number) {
        this.number = number;
        this.world = world;
        this.scheduler = world.scheduler;
        this.socket = socket;
        this.host = host;
        this.requestsLeft = 1 + scheduler.random.nextInt(12);
        this.session = "lsid: {id: UUID('" + new UUID(0x4000, Long.MIN_VALUE + scheduler.random.nextInt(3)) + "')}";
        scheduler.add(this);
    }

    /** Leaves at once, wherever it is in a message. */
    void crash() {
        left = true;
        socket.breakOff();
    }

    /** The request that has had neither its reply nor a close, or null. */
    Simulation.Sent unanswered() {
        return isGone() ? null : awaited;
    }

    @Override
    public boolean isGone() {
        return left || (!socket.isOpen() && !socket.hasInput());
    }

    @Override
    public long dueAt() {
        return awaited == null || sent < sending.length || socket.hasInput() ? pausedUntil : Scheduler.NEVER;
    }

    @Override
    public void step() {
        if (socket.hasInput()) {
            ByteBuffer reply = socket.receive();
            if (reply != null) {
                check(reply);
            }
        } else if (sent < sending.length) {
            int end = sent + scheduler.someOf(sending.length - sent);
            socket.send(sending, sent, end);
            sent = end;
        } else if (requestsLeft-- > 0) {
            next();
        } else {
            left = true;
            world.trace("client %d leaves", number);
            socket.closeByPeer();
        }
        pausedUntil = scheduler.in(
                world.hasFaults && scheduler.chance(60)
                        ? scheduler.random.nextInt(7000)
                        : scheduler.chance(4) ? scheduler.random.nextInt(150) : 0);
    }

    private void next() {
        Simulation.Sent before = lastWrite;
        lastWrite = null;
        askedAbout = null;
        if (world.hasGetLastError && (before != null ? scheduler.chance(2) : scheduler.chance(15))) {
            askedAbout = before;
            lastWrite = before;
            send("getLastError: 1", 0, false);
            return;
        }
        String write = WRITE.formatted("x".repeat(scheduler.chance(8) ? 70_000 : 0));
        switch (scheduler.random.nextInt(12)) {
            case 0, 1 ->
                lastWrite = send(
                        write + scheduler.pick(List.of("", ", " + session, ", txnNumber: NumberLong(1), " + session)),
                        0,
                        true);
            case 2, 3, 4 -> lastWrite = send(write + ", writeConcern: {w: 0}", Frames.MORE_TO_COME, true);
            case 5 -> send("find: 'a', $readPreference: {mode: 'secondaryPreferred'}, batchSize: 1", 0, true);
            case 6 ->
                send(
                        "find: 'a', batchSize: 1" + (scheduler.chance(3) ? ", tailable: true, awaitData: true" : ""),
                        0,
                        true);
            case 7 -> send("find: 'a', txnNumber: NumberLong(2), autocommit: false, " + session, 0, true);
            case 8 ->
                send("aggregate: 1, pipeline: [{$currentOp: {allUsers: true}}], cursor: {}, $db: 'admin'", 0, true);
            default ->
                send(
                        cursors.isEmpty()
                                ? "find: 'a'"
                                : "getMore: NumberLong(" + cursors.remove() + "), collection: 'a'",
                        cursors.size() % 2 == 0 ? Frames.EXHAUST_ALLOWED : 0,
                        true);
        }
    }

    private Simulation.Sent send(String fields, int flags, boolean needsRights) {
        BsonDocument command = BsonDocument.parse("{" + fields + "}");
        command.putIfAbsent("$db", new BsonString("shop"));
        sending = world.message(0, flags, command);
        int id = ByteBuffer.wrap(sending).order(ByteOrder.LITTLE_ENDIAN).getInt(4);
        boolean acknowledged = flags != Frames.MORE_TO_COME;
        if (!acknowledged && world.hasGetLastError && !world.isRestricted(host) && scheduler.chance(2)) {
            sending =
                    TestFrames.frame(2002, TestFrames.int32(0), "shop.a\0".getBytes(UTF_8), TestFrames.document("{}"));
            System.arraycopy(TestFrames.int32(id), 0, sending, 4, 4);
        }
        sent = 0;
        world.trace("client %d sends %d: %s", number, id, command);
        Simulation.Sent request = world.noteSent(id, this, needsRights, unacknowledged, acknowledged);
        unacknowledged = acknowledged ? unacknowledged : id;
        awaited = acknowledged ? request : null;
        awaitedResponseTo = id;
        return request;
    }

    private void check(ByteBuffer message) {
        Simulation.require(
                awaited != null && message.getInt(8) == awaitedResponseTo,
                "a client got a reply to %d, which it does not await",
                message.getInt(8));
        BsonDocument reply = new BsonView(message, 21, message.limit(), 200).toDocument();
        world.trace("client %d gets %s", number, reply);
        if (reply.get("cursor") instanceof BsonDocument cursor) {
            for (BsonDocument document : OwnCommands.batch(reply)) {
                Simulation.require(
                        document.getInt32("for").getValue() == awaited.id(),
                        "request %d got the documents of another",
                        awaited.id());
            }
            if (cursor.containsKey("firstBatch") && cursor.getNumber("id").longValue() != 0) {
                cursors.add(cursor.getNumber("id").longValue());
            }
        }
        if (reply.containsKey("n") && Documents.isOk(reply) && !reply.isString("err")) {
            checkResult(reply.getNumber("n").intValue(), reply.containsKey("err") ? askedAbout : awaited);
        }
        Simulation.require(
                world.hasFaults
                        || Documents.isOk(reply)
                        || List.of(13, 96, 462).contains(reply.getNumber("code").intValue()),
                "request %d failed for no reason: %s",
                awaited.id(),
                reply);
        world.replies++;
        awaitedResponseTo = message.getInt(4);
        awaited = (message.getInt(16) & Frames.MORE_TO_COME) != 0 ? awaited : null;
    }

    /** A client that has become another user has no claim to the result of the earlier one's write. */
    private void checkResult(int result, Simulation.Sent write) {
        if (write == null || write.users().size() > 1) {
            Simulation.require(
                    result == 0 || world.sent.get(result).client() == this,
                    "request %d got the result of another client's write",
                    awaited.id());
        } else {
            Simulation.require(
                    world.cluster.stored.contains(write.id()),
                    "write %d was acknowledged and is not stored",
                    write.id());
            Simulation.require(result == write.id(), "write %d got the result %d", write.id(), result);
        }
    }
}
