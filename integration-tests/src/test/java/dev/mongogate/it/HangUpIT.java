package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.util.stream.IntStream;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Clients come and go while others work. */
class HangUpIT {
    private static final String POLICY =
            "{users: [{user: app, db: shop, roles: [readWrite]}], trust: [{network: 127.0.0.1, user: app, db: shop}]}";
    private static final byte[] UNACKNOWLEDGED =
            Wire.message(2, "shop", BsonDocument.parse("{insert: 'a', documents: [{}], writeConcern: {w: 0}}"));

    @RegisterExtension
    final Scene scene = new Scene();

    /**
     * While the gate is frozen, three events line up for one round of its loop: a reply whose delivery fails and frees a
     * descriptor, a new client who gets that descriptor, and the hang-up of its last owner.
     */
    @Test
    void aNewClientDoesNotGetTheHangUpOfTheLastOwnerOfItsDescriptor() throws Exception {
        FakeBackend backend = scene.keep(new FakeBackend().up());
        Proxy proxy = scene.proxy(backend.uri(), "--policy", scene.file("p.yaml", POLICY), "--threads", "1");
        for (int round = 0; round < 10; round++) {
            backend.received.clear();
            Wire leaving = new Wire(proxy.port);
            leaving.send("shop", "{find: 'slow'}");
            Eventually.holds("the backend has the command", () -> !backend.received.isEmpty());

            proxy.signal("STOP");
            int sent = backend.repliesSent.get();
            backend.slowReplies.release();
            Eventually.holds("the reply is on its way", () -> backend.repliesSent.get() > sent);
            Wire arriving = scene.keep(new Wire(proxy.port));
            leaving.socket.setSoLinger(true, 0);
            leaving.close();
            proxy.signal("CONT");

            arriving.must("admin", "{isMaster: 1}");
            ByteArrayOutputStream together = new ByteArrayOutputStream();
            IntStream.range(0, 3).forEach(i -> together.writeBytes(UNACKNOWLEDGED));
            together.writeBytes(Wire.message(0, "shop", BsonDocument.parse("{find: 'a'}")));
            arriving.send(together.toByteArray());
            assertThat(arriving.read()).containsKey("cursor");
            arriving.must("shop", "{find: 'a'}");
        }
        assertThat(proxy.output()).doesNotContain("epoll_ctl");
    }
}
