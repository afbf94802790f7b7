package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.CursorType;
import com.mongodb.ReadPreference;
import com.mongodb.Tag;
import com.mongodb.TagSet;
import com.mongodb.WriteConcern;
import com.mongodb.client.ClientSession;
import com.mongodb.client.FindIterable;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoCursor;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.CreateCollectionOptions;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.Updates;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.Document;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ReplicaSetIT {
    @RegisterExtension
    final Scene scene = new Scene();

    @ParameterizedTest
    @ValueSource(strings = {"router", "members"})
    void noAcknowledgedWriteIsLostOrDoubledThroughFailovers(String topology) throws Exception {
        ReplicaSet set = scene.keep(new ReplicaSet(scene.folder, "rs", 3));
        MongoDatabase shop = client(proxy(set.uri(), topology), topology, "").getDatabase("shop");
        MongoCollection<Document> counters = shop.getCollection("counters");
        counters.insertMany(IntStream.range(0, 3)
                .mapToObj(id -> new Document("_id", id).append("n", 0))
                .toList());
        AtomicIntegerArray acknowledged = new AtomicIntegerArray(3);
        AtomicBoolean writing = new AtomicBoolean(true);
        ExecutorService threads = Executors.newCachedThreadPool();
        List<Future<Integer>> writers = IntStream.range(0, 3)
                .mapToObj(id -> threads.submit(() -> {
                    int count = 0;
                    for (; writing.get() && count < 100_000; count++) {
                        counters.updateOne(Filters.eq("_id", id), Updates.inc("n", 1));
                        acknowledged.incrementAndGet(id);
                    }
                    return count;
                }))
                .toList();
        try {
            awaitWrites(acknowledged, writers);
            scene.keep(new Wire(set.primary().port)).must("admin", "{replSetStepDown: 20}");
            awaitWrites(acknowledged, writers);
            set.primary().kill();
            awaitWrites(acknowledged, writers);
        } finally {
            writing.set(false);
            threads.shutdown();
        }
        for (int id = 0; id < 3; id++) {
            int count = writers.get(id).get();
            assertThat(counters.find(Filters.eq("_id", id)).first().getInteger("n"))
                    .isEqualTo(count);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"router", "members"})
    void readPreferencesAreHonouredAndNoMemberIsNamed(String topology) {
        ReplicaSet set = scene.keep(new ReplicaSet(scene.folder, "rs", 3));
        Proxy proxy = proxy(set.members.get(2).uri(), topology);
        MongoClient client = client(proxy, topology, "");
        exercise(client);
        client.getDatabase("shop")
                .getCollection("wide")
                .withWriteConcern(WriteConcern.W3)
                .insertMany(Stream.generate(Document::new).limit(9).toList());
        for (Mongod member : set.members) {
            ReadPreference tagged =
                    ReadPreference.nearest(new TagSet(new Tag("place", "p" + set.members.indexOf(member))));
            FindIterable<Document> find = client.getDatabase("shop")
                    .withReadPreference(tagged)
                    .getCollection("wide")
                    .find()
                    .batchSize(2);
            assertThat(find.explain().get("serverInfo", Document.class).getInteger("port"))
                    .isEqualTo(member.port);
            assertThat(find.into(new ArrayList<>())).hasSize(9);
        }
        BsonDocument hello = scene.keep(new Wire(proxy.port)).must("admin", "{hello: 1}");
        assertThat(set.members).noneMatch(member -> hello.toJson().contains(member.address()));
        assertThat(hello)
                .containsKeys(
                        topology.equals("router")
                                ? new String[] {"msg"}
                                : new String[] {"hosts", "primary", "me", "setName"});
    }

    @Test
    @OnEachVersion
    void aLoadBalancedClientsTransactionEndsWithItsConnection() {
        Mongod primary = scene.keep(new ReplicaSet(scene.folder, "rs", 1)).primary();
        Proxy proxy = proxy(primary.uri(), "router");
        exercise(client(proxy, "router", "&loadBalanced=true"));
        Wire direct = scene.keep(new Wire(primary.port));
        Callable<Integer> open = () -> direct.must("admin", "{serverStatus: 1}")
                .getDocument("transactions")
                .getNumber("currentOpen")
                .intValue();
        try (Wire boss = new Wire(proxy.port)) {
            assertThat(boss.must("admin", "{hello: 1, loadBalanced: true}")).containsKey("serviceId");
            direct.must("admin", "{setParameter: 1, transactionLifetimeLimitSeconds: 600}");
            boss.loggedIn("boss", "admin")
                    .must(
                            "shop",
                            "{find: 'orders', startTransaction: true, autocommit: false, txnNumber: NumberLong(1), "
                                    + Wire.session(1) + "}");
            Eventually.holds("the transaction is open", () -> open.call() == 1);
        }
        Eventually.holds("the transaction is aborted", () -> open.call() == 0);
    }

    @Test
    @OnEachVersion
    void aShardedClusterWorksBehindTheGate() {
        String binary = Installed.need(Installed.MONGOD.resolveSibling("mongos"));
        ReplicaSet config = scene.keep(new ReplicaSet(scene.folder, "config", 1, "--configsvr"));
        ReplicaSet shard = scene.keep(new ReplicaSet(scene.folder, "shard", 1, "--shardsvr"));
        List<Child> routers = Stream.generate(() -> scene.keep(new Child(scene.folder, Child.freePort())))
                .limit(2)
                .toList();
        routers.forEach(router -> router.start(List.of(
                binary,
                "--configdb",
                "config/" + config.hosts(),
                "--bind_ip",
                "127.0.0.1",
                "--port",
                String.valueOf(router.port),
                "--nounixsocket")));
        Proxy proxy = scene.proxy(
                "mongodb://" + routers.get(0).address() + "," + routers.get(1).address(), "--accounts", "backend");
        Wire boss = scene.keep(proxy.firstAdmin());
        boss.must("admin", "{addShard: 'shard/" + shard.hosts() + "'}");
        boss.must("admin", "{enableSharding: 'shop'}");
        boss.must("admin", "{shardCollection: 'shop.orders', key: {_id: 'hashed'}}");
        exercise(client(proxy, "router", ""));
        Wire ann = scene.keep(proxy.user(boss, "ann", "'read'"));
        assertThat(ann.code("admin", "{split: 'shop.orders', middle: {_id: 0}}"))
                .isEqualTo(13);
        // A 4.2 mongos lists only the shards that it has heard of, and hers may have had no use for this one yet.
        ann.must("shop", "{find: 'orders'}");
        assertThat(ann.must("admin", "{listDatabases: 1}").getArray("databases"))
                .map(db -> db.asDocument().getString("name").getValue())
                .containsExactly("shop");
    }

    /** A change stream, a transaction that commits and one that does not, and a tailable cursor. */
    private static void exercise(MongoClient client) {
        MongoDatabase shop = client.getDatabase("shop");
        MongoCollection<Document> orders = shop.getCollection("orders");
        orders.insertOne(new Document("_id", 0));
        try (var changes = orders.watch().cursor();
                ClientSession session = client.startSession()) {
            session.startTransaction();
            orders.insertOne(session, new Document("_id", 1));
            session.abortTransaction();
            session.withTransaction(
                    () -> orders.insertMany(session, List.of(new Document("_id", 2), new Document("_id", 3))));
            // A stream may begin with the write just before it.
            assertThat(Stream.generate(changes::next)
                            .map(change -> change.getFullDocument().get("_id"))
                            .filter(id -> !id.equals(0))
                            .limit(2))
                    .containsExactly(2, 3);
        }
        shop.createCollection(
                "queue", new CreateCollectionOptions().capped(true).sizeInBytes(4096));
        MongoCollection<Document> queue = shop.getCollection("queue");
        queue.insertOne(new Document("_id", 1));
        try (MongoCursor<Document> tail =
                queue.find().cursorType(CursorType.TailableAwait).cursor()) {
            tail.next();
            queue.insertOne(new Document("_id", 2));
            assertThat(tail.next()).isEqualTo(new Document("_id", 2));
        }
    }

    private Proxy proxy(String backend, String topology) {
        Proxy proxy = scene.proxy(backend, "--topology", topology, "--accounts", "backend");
        proxy.firstAdmin().close();
        return proxy;
    }

    private MongoClient client(Proxy proxy, String topology, String options) {
        return scene.keep(proxy.client(
                "boss:pw",
                "?w=majority&retryWrites=true" + (topology.equals("members") ? "&replicaSet=rs" : "") + options));
    }

    /** Waits for each writer. A driver retries only once, so no write may meet two failovers. */
    private static void awaitWrites(AtomicIntegerArray acknowledged, List<Future<Integer>> writers) {
        IntStream.range(0, writers.size()).forEach(id -> {
            int goal = acknowledged.get(id) + 20;
            Eventually.holds(
                    "writes go on",
                    () -> acknowledged.get(id) >= goal || writers.stream().anyMatch(Future::isDone));
        });
    }
}
