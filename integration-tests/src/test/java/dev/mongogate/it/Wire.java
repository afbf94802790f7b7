package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.mongogate.core.auth.ScramClient;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.model.Documents;
import dev.mongogate.core.model.Mechanism;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.UUID;
import java.util.stream.IntStream;
import org.bson.BsonBinary;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.BsonString;
import org.bson.BsonValue;
import org.bson.io.BasicOutputBuffer;

/** One socket, with none of a driver's retries, sessions or checks. */
final class Wire implements AutoCloseable {
    static final int OP_MSG = 2013;

    final Socket socket;

    Wire(int port) {
        this(connect(port, "127.0.0.1"));
    }

    Wire(Socket socket) {
        this.socket = socket;
    }

    static Socket connect(int port, String from) {
        try {
            Socket socket = new Socket("127.0.0.1", port, InetAddress.getByName(from), 0);
            socket.setTcpNoDelay(true);
            socket.setSoTimeout(90_000);
            return socket;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** A frame of integers, longs, C strings, bytes and documents. */
    static byte[] frame(int opcode, Object... parts) {
        BasicOutputBuffer out = new BasicOutputBuffer();
        IntStream.of(0, 1, 0, opcode).forEach(out::writeInt32);
        for (Object part : parts) {
            if (part instanceof Integer number) {
                out.writeInt32(number);
            } else if (part instanceof Long number) {
                out.writeInt64(number);
            } else if (part instanceof String text) {
                out.writeCString(text);
            } else {
                out.writeBytes(part instanceof BsonDocument document ? BsonView.encode(document) : (byte[]) part);
            }
        }
        out.writeInt32(0, out.getSize());
        return out.toByteArray();
    }

    static byte[] message(int flags, String db, BsonDocument command) {
        return frame(OP_MSG, flags, new byte[1], command.clone().append("$db", new BsonString(db)));
    }

    /** The command's error code, or else that of its first write error, or 0. */
    static int firstError(BsonDocument reply) {
        return code(
                reply.containsKey("writeErrors")
                        ? reply.getArray("writeErrors").get(0).asDocument()
                        : reply);
    }

    static int code(BsonDocument reply) {
        return reply.getNumber("code", new BsonInt32(0)).intValue();
    }

    static List<BsonDocument> batch(BsonDocument reply) {
        BsonDocument cursor = reply.getDocument("cursor");
        return cursor.getArray(cursor.containsKey("firstBatch") ? "firstBatch" : "nextBatch").stream()
                .map(BsonValue::asDocument)
                .toList();
    }

    static long cursorId(BsonDocument reply) {
        return reply.getDocument("cursor").getNumber("id").longValue();
    }

    static String session(int number) {
        return "lsid: {id: UUID('" + new UUID(0x4000, Long.MIN_VALUE + number) + "')}";
    }

    /** The document of an OP_MSG, or the first of an OP_REPLY. */
    static BsonDocument document(ByteBuffer frame) {
        int start = frame.getInt(12) == OP_MSG ? 21 : 36;
        return start == frame.limit()
                ? new BsonDocument()
                : new BsonView(frame, start, frame.limit(), 200).toDocument();
    }

    void send(byte[] bytes) {
        try {
            socket.getOutputStream().write(bytes);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    void send(String db, String command) {
        send(message(0, db, BsonDocument.parse(command)));
    }

    boolean hasInput() {
        try {
            return socket.getInputStream().available() > 0;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    ByteBuffer readFrame() {
        try {
            DataInputStream in = new DataInputStream(socket.getInputStream());
            int length = Integer.reverseBytes(in.readInt());
            ByteBuffer frame =
                    ByteBuffer.allocate(length).order(ByteOrder.LITTLE_ENDIAN).putInt(0, length);
            in.readFully(frame.array(), 4, length - 4);
            return frame;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    BsonDocument read() {
        return document(readFrame());
    }

    BsonDocument run(String db, BsonDocument command) {
        send(message(0, db, command));
        return read();
    }

    BsonDocument run(String db, String command) {
        return run(db, BsonDocument.parse(command));
    }

    int code(String db, String command) {
        return code(run(db, command));
    }

    BsonDocument must(String db, String command) {
        BsonDocument reply = run(db, command);
        assertThat(Documents.isOk(reply) && !reply.containsKey("writeErrors"))
                .as("%s: %s", command, reply)
                .isTrue();
        return reply;
    }

    /** The error code of a login, or 0. */
    int login(String user, String db, String password) {
        ScramClient scram = new ScramClient(Mechanism.SCRAM_SHA_256, user, password);
        BsonDocument start =
                BsonDocument.parse("{saslStart: 1, mechanism: 'SCRAM-SHA-256', options: {skipEmptyExchange: true}}");
        BsonDocument reply =
                run(db, start.append("payload", new BsonBinary(scram.first().getBytes(UTF_8))));
        if (Documents.isOk(reply)) {
            String proof = scram.prove(new String(reply.getBinary("payload").getData(), UTF_8));
            reply = run(
                    db,
                    BsonDocument.parse("{saslContinue: 1, conversationId: 1}")
                            .append("payload", new BsonBinary(proof.getBytes(UTF_8))));
        }
        // 4.2 knows no skipEmptyExchange.
        if (Documents.isOk(reply) && !Documents.flag(reply, "done", true)) {
            reply = run(db, "{saslContinue: 1, conversationId: 1, payload: BinData(0, '')}");
        }
        return code(reply);
    }

    static BsonDocument saslStart(String mechanism, byte[] payload) {
        return new BsonDocument("saslStart", new BsonInt32(1))
                .append("mechanism", new BsonString(mechanism))
                .append("payload", new BsonBinary(payload));
    }

    static BsonDocument tokenLogin(String token) {
        return saslStart("MONGODB-OIDC", BsonView.encode(new BsonDocument("jwt", new BsonString(token))));
    }

    /** The error code of a one-step OIDC login, or 0. */
    int loginByToken(String token) {
        return code(run("$external", tokenLogin(token)));
    }

    /** The error code of a PLAIN login, or 0. */
    int loginByPassword(String user, String password) {
        return code(run("$external", saslStart("PLAIN", ("\0" + user + "\0" + password).getBytes(UTF_8))));
    }

    List<String> roles() {
        return must("admin", "{connectionStatus: 1}")
                .getDocument("authInfo")
                .getArray("authenticatedUserRoles")
                .stream()
                .map(role -> role.asDocument().getString("role").getValue())
                .toList();
    }

    Wire loggedIn(String user, String db) {
        assertThat(login(user, db, "pw")).as("login of %s", user).isZero();
        return this;
    }

    /** Reads until the other side closes, and says whether it did. */
    boolean isHungUpOn() {
        try {
            socket.getInputStream().transferTo(OutputStream.nullOutputStream());
            return true;
        } catch (IOException e) {
            return !(e instanceof SocketTimeoutException);
        }
    }

    @Override
    public void close() {
        try {
            socket.close();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
