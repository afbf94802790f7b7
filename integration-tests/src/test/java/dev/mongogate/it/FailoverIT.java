package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.MongoException;
import com.mongodb.client.ClientSession;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.UpdateOptions;
import com.mongodb.client.model.Updates;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.bson.BsonDocument;
import org.bson.Document;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Drivers write through the pool, over TLS and a backend login, while the backend and the gate fail in turn. {@code -Dfailovers}
 * says how often the primary is to change.
 */
class FailoverIT {
    private static final int WRITERS = 8;

    @RegisterExtension
    final Scene scene = new Scene();

    private final AtomicInteger lastId = new AtomicInteger();
    private final Set<Integer> acknowledged = ConcurrentHashMap.newKeySet();
    private final AtomicInteger failed = new AtomicInteger();
    private volatile boolean writing = true;

    @Test
    void noAcknowledgedWriteIsLostOrDoubled() throws Exception {
        Certificate tls = Certificate.make(scene.folder, "member", "CN=member", "127.0.0.1", "RSA");
        Path key = Files.setPosixFilePermissions(
                scene.file("key", "sharedByTheMembers"), PosixFilePermissions.fromString("rw-------"));
        // The test's own connections stay plain and anonymous.
        ReplicaSet set = scene.keep(new ReplicaSet(
                scene.folder,
                "rs",
                3,
                "--keyFile",
                key.toString(),
                "--transitionToAuth",
                "--tlsMode",
                "allowTLS",
                "--tlsCertificateKeyFile",
                tls.both().toString(),
                "--tlsCAFile",
                tls.certificate().toString(),
                "--tlsAllowConnectionsWithoutCertificates"));
        onPrimary(set, "admin", "{createUser: 'gate', pwd: 'pw', roles: ['root'], writeConcern: {w: 3}}");
        onPrimary(set, "shop", "{create: 'writes', writeConcern: {w: 3}}");
        Proxy gate = scene.proxy(
                set.uri().replace("//", "//gate:pw@") + "&tlsCAFile=" + tls.certificate(),
                "--backend-pool",
                4,
                "--policy",
                scene.file(
                        "p.yaml",
                        "users: [{user: u0, db: shop, password: pw, roles: [readWrite]}, {user: u1, db: shop, password: pw, roles: [readWrite]}]"));
        scene.<AutoCloseable>keep(() -> writing = false);
        List<CompletableFuture<Void>> writers = IntStream.range(0, WRITERS)
                .mapToObj(i -> CompletableFuture.runAsync(() -> write(gate, i), work -> new Thread(work).start()))
                .toList();

        int wanted = Integer.getInteger("failovers", 3);
        for (int i = 0; i < wanted; i++) {
            awaitWrites();
            failOver(set, i % 3);
            if (i % 5 == 0) {
                awaitWrites();
                gate.kill();
                gate.restart();
            }
        }
        awaitWrites();
        writing = false;
        writers.forEach(CompletableFuture::join);

        Map<Integer, Integer> stored = new HashMap<>();
        Wire.batch(onPrimary(set, "shop", "{find: 'writes', batchSize: 10000000}"))
                .forEach(each -> stored.put(
                        each.getInt32("_id").getValue(), each.getInt32("times").getValue()));
        System.out.printf(
                "%d failovers: %,d writes acknowledged, %,d failed, %,d stored%n",
                wanted, acknowledged.size(), failed.get(), stored.size());
        assertThat(acknowledged.stream().filter(id -> !stored.containsKey(id)))
                .as("lost")
                .isEmpty();
        assertThat(stored.entrySet().stream().filter(each -> each.getValue() != 1))
                .as("doubled")
                .isEmpty();
    }

    private void failOver(ReplicaSet set, int kind) throws Exception {
        Mongod old = set.primary();
        if (kind == 0) {
            try (Wire wire = new Wire(old.port)) {
                wire.must("admin", "{replSetStepDown: 11}");
            }
        } else if (kind == 1) {
            old.kill();
            awaitOtherThan(old, set);
            old.restart();
        } else {
            old.signal("STOP");
            awaitOtherThan(old, set);
            old.signal("CONT");
        }
        Eventually.holds("the old primary has caught up", () -> ReplicaSet.is(old, "secondary"));
    }

    private static void awaitOtherThan(Mongod old, ReplicaSet set) {
        Eventually.holds(
                "another member is elected",
                () -> set.members.stream().anyMatch(each -> !each.equals(old) && ReplicaSet.is(each, "ismaster")));
    }

    private void awaitWrites() {
        int before = acknowledged.size();
        Eventually.holds("writes are acknowledged again", () -> acknowledged.size() > before + 20 * WRITERS);
    }

    /** Each write counts itself. The application never repeats one; only the driver does. */
    private void write(Proxy gate, int writer) {
        try (MongoClient client = gate.client("u" + writer % 2 + ":pw", "shop?w=majority")) {
            MongoCollection<Document> writes = client.getDatabase("shop").getCollection("writes");
            while (writing) {
                int id = lastId.incrementAndGet();
                try (ClientSession session = client.startSession()) {
                    Runnable write = () -> writes.updateOne(
                            session, Filters.eq(id), Updates.inc("times", 1), new UpdateOptions().upsert(true));
                    if (writer < 2) {
                        session.withTransaction(() -> {
                            write.run();
                            return id;
                        });
                    } else {
                        write.run();
                    }
                    acknowledged.add(id);
                } catch (MongoException unknownOutcome) {
                    failed.incrementAndGet();
                }
            }
        }
    }

    private static BsonDocument onPrimary(ReplicaSet set, String db, String command) {
        try (Wire wire = new Wire(set.primary().port)) {
            return wire.must(db, command);
        }
    }
}
