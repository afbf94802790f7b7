package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.client.MongoClient;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonObjectId;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What a driver's monitor hears, and when. */
class StreamingHelloIT {
    private static final int EXHAUST_ALLOWED = 1 << 16;
    private static final int FOR_EVER = 3_600_000;

    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void aHeldHelloIsAnsweredAtAStepDownAndStreamsOn() throws Exception {
        ReplicaSet set = scene.keep(new ReplicaSet(scene.folder, "rs", 1));
        Proxy proxy = scene.proxy(set.uri(), "--topology", "members");
        Wire member = scene.keep(new Wire(set.primary().port));
        Wire monitor = scene.keep(new Wire(proxy.port));
        BsonDocument before = monitor.must("admin", "{hello: 1}");
        assertThat(before.get("topologyVersion"))
                .isEqualTo(member.must("admin", "{hello: 1}").get("topologyVersion"));
        monitor.send(Wire.message(EXHAUST_ALLOWED, "admin", held(before, FOR_EVER)));
        proxy.get("/healthz");
        assertThat(monitor.hasInput()).isFalse();

        member.must("admin", "{replSetStepDown: 600, secondaryCatchUpPeriodSecs: 0, force: true}");
        List<ByteBuffer> stream = new ArrayList<>(List.of(monitor.readFrame()));
        assertThat(Wire.document(stream.get(0)).getBoolean("isWritablePrimary").getValue())
                .isFalse();
        member.must("admin", "{replSetFreeze: 0}");
        do {
            stream.add(monitor.readFrame());
        } while (!Wire.document(stream.get(stream.size() - 1))
                .getBoolean("isWritablePrimary")
                .getValue());
        assertThat(stream).allMatch(frame -> frame.getInt(16) == 2, "moreToCome");
        assertThat(stream.get(1).getInt(8)).isEqualTo(stream.get(0).getInt(4));

        set.close();
        assertThat(monitor.isHungUpOn()).isTrue();
    }

    @Test
    void itEndsWithItsTimeOrTheGateAndIsCheckedAsMongodChecksIt() throws Exception {
        Mongod mongod = scene.mongod();
        Proxy proxy = scene.proxy(mongod.uri(), "--shutdown-grace", "10m");
        for (int port : List.of(mongod.port, proxy.port)) {
            Wire wire = scene.keep(new Wire(port));
            BsonDocument hello = wire.must("admin", "{hello: 1}");
            BsonDocument foreign = held(hello, FOR_EVER);
            foreign.getDocument("topologyVersion").put("processId", new BsonObjectId());
            assertThat(Stream.of(
                                    held(hello, 20),
                                    foreign,
                                    held(hello, -1),
                                    BsonDocument.parse("{hello: 1, maxAwaitTimeMS: 1}"))
                            .map(request -> Wire.code(wire.run("admin", request))))
                    .containsExactly(0, 0, 2, 31368);
            for (int flags : List.of(0, EXHAUST_ALLOWED)) {
                scene.keep(new Wire(port)).send(Wire.message(flags, "admin", held(hello, FOR_EVER)));
            }
        }
        assertThat(proxy.stop()).isZero();
    }

    @Test
    void aDriverMeasuresTheMembersDistance() throws Exception {
        ReplicaSet set = scene.keep(new ReplicaSet(scene.folder, "rs", 1, "--setParameter", "enableTestCommands=1"));
        scene.keep(new Wire(set.primary().port))
                .must(
                        "admin",
                        "{configureFailPoint: 'failCommand', mode: 'alwaysOn', data: {failCommands: ['hello', 'isMaster'],"
                                + " blockConnection: true, blockTimeMS: 300, appName: 'mongogate'}}");
        MongoClient client = scene.keep(
                scene.proxy(set.uri(), "--topology", "members").client("", "?replicaSet=rs&heartbeatFrequencyMS=500"));
        Eventually.holds(
                "it looks far away",
                () -> client.getClusterDescription()
                                .getServerDescriptions()
                                .get(0)
                                .getRoundTripTimeNanos()
                        > 250_000_000);
    }

    private static BsonDocument held(BsonDocument seen, int millis) {
        return BsonDocument.parse("{hello: 1, maxAwaitTimeMS: " + millis + "}")
                .append("topologyVersion", seen.getDocument("topologyVersion").clone());
    }
}
