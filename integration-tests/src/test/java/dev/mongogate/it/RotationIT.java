package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.client.MongoClient;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.bson.BsonDocument;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A password changes while drivers keep opening connections and writing. */
class RotationIT {
    private static final String POLICY = "- {user: app, db: shop, roles: [readWrite], %s}";

    @RegisterExtension
    final Scene scene = new Scene();

    private final AtomicReference<String> password = new AtomicReference<>("old");
    private final Queue<Exception> failures = new ConcurrentLinkedQueue<>();
    private final List<AtomicInteger> rounds = new ArrayList<>();
    private Proxy gate;

    @Test
    void noOperationFails() throws Exception {
        gate = scene.proxy(
                scene.anyBackend(),
                "--policy",
                scene.file("p.yaml", POLICY.formatted("password: old")),
                "--backend-pool",
                8);
        MongoClient early = scene.keep(gate.client("app:old", "shop?maxPoolSize=1"));
        write(early);
        ExecutorService load = Executors.newCachedThreadPool();
        scene.keep(load::shutdownNow);
        for (String mechanism : List.of("SCRAM-SHA-1", "SCRAM-SHA-256", "PLAIN")) {
            AtomicInteger done = new AtomicInteger();
            rounds.add(done);
            load.execute(() -> visitAgainAndAgain(mechanism, done));
        }
        awaitVisits();
        reload("password: new, previousPassword: old", 1);
        assertThat(gate.get("/metrics"))
                .containsPattern("mongogate_previous_password_logins_total\\{user=\"app@shop\"} [1-9]");
        otherDrivers("old", "new");
        password.set("new");
        awaitVisits();
        reload("password: new", 2);
        write(early);
        password.set(null);
        load.shutdown();
        assertThat(load.awaitTermination(1, TimeUnit.MINUTES)).isTrue();

        assertThat(failures).isEmpty();
        assertThat(scene.keep(new Wire(gate.port)).login("app", "shop", "old")).isEqualTo(18);
        gate.stop();
        assertThat(gate.records().stream()
                        .map(record -> record.getDocument("param", new BsonDocument()))
                        .filter(param -> param.containsKey("previousPassword")))
                .extracting(param -> param.getString("mechanism").getValue())
                .contains("SCRAM-SHA-1", "SCRAM-SHA-256", "PLAIN");
    }

    private void otherDrivers(String... passwords) throws Exception {
        if (Files.exists(Installed.MONGOD)) {
            assertThat(Child.run(
                                    scene.folder,
                                    Installed.pythonWith("pymongo"),
                                    "-c",
                                    """
                    import pymongo, sys
                    for password in sys.argv[2:]:
                        for mechanism in 'SCRAM-SHA-1', 'SCRAM-SHA-256':
                            with pymongo.MongoClient(sys.argv[1], username='app', password=password, authSource='shop', authMechanism=mechanism) as client:
                                print(client.shop.visits.insert_one({}).acknowledged)
                    """,
                                    gate.address(),
                                    passwords[0],
                                    passwords[1])
                            .lines())
                    .containsExactly("True", "True", "True", "True");
        }
    }

    private void visitAgainAndAgain(String mechanism, AtomicInteger done) {
        for (String secret = password.get(); secret != null && !Thread.interrupted(); secret = password.get()) {
            try (MongoClient client =
                    gate.client("app:" + secret, "shop?retryWrites=false&authSource=shop&authMechanism=" + mechanism)) {
                write(client);
            } catch (RuntimeException e) {
                failures.add(e);
            }
            done.incrementAndGet();
        }
    }

    private static void write(MongoClient client) {
        client.getDatabase("shop").getCollection("visits", BsonDocument.class).insertOne(new BsonDocument());
    }

    private void reload(String secrets, int number) throws IOException {
        scene.file("p.yaml", POLICY.formatted(secrets));
        Eventually.holds("the reload", () -> gate.output().split("Reloaded the policy").length > number);
        awaitVisits();
    }

    private void awaitVisits() {
        for (AtomicInteger done : rounds) {
            int wanted = done.get() + 3;
            Eventually.holds("more visits", () -> done.get() >= wanted);
        }
    }
}
