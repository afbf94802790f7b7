package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import com.mongodb.MongoCommandException;
import com.mongodb.WriteConcern;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoCollection;
import dev.mongogate.server.wire.Compression;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.Document;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class DriverIT {
    private static final String POLICY = "users: [{user: ann, db: shop, password: pw, roles: [%s]}]";

    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void theSamplePolicyIsEnforcedLoggedAndCounted() throws IOException {
        String backend = scene.anyBackend();
        Proxy proxy = scene.proxy(backend, "--policy", "../config/policy.yaml", "--audit-args", "shape");
        MongoCollection<Document> checkout = scene.keep(proxy.client("checkout:checkout-secret", "shop?appName=till"))
                .getDatabase("shop")
                .getCollection("orders");
        checkout.insertMany(IntStream.range(0, 30)
                .mapToObj(id -> new Document("_id", id).append("note", "private"))
                .toList());
        assertThat(checkout.find().batchSize(7).into(new ArrayList<>())).hasSize(30);
        MongoCommandException refusal =
                catchThrowableOfType(MongoCommandException.class, () -> checkout.deleteMany(new Document()));
        assertThat(refusal.getErrorCode()).isEqualTo(13);
        assertThat(refusal.getErrorMessage())
                .isEqualTo("not authorized on shop to execute command delete: missing remove on shop.orders");
        assertThat(scene.keep(MongoClients.create(backend))
                        .getDatabase("shop")
                        .getCollection("orders")
                        .countDocuments())
                .isEqualTo(30);
        assertThat(scene.keep(new Wire(proxy.port)).login("analyst", "shop", "wrong"))
                .isEqualTo(18);

        assertThat(proxy.get("/metrics"))
                .contains(
                        "mongogate_commands_total{command=\"delete\",verdict=\"denied\"} 1.0",
                        "mongogate_commands_total{command=\"getMore\",verdict=\"allowed\"} 4.0",
                        "mongogate_logins_total{mechanism=\"SCRAM-SHA-256\",result=\"failure\"} 1.0",
                        "mongogate_cursors 0.0");
        assertThat(proxy.stop()).isZero();
        assertThat(proxy.records())
                .anySatisfy(record -> assertThat(record).containsAllEntriesOf(BsonDocument.parse("""
                {atype: 'authCheck', users: [{user: 'checkout', db: 'shop'}], roles: [{role: 'orderTaker', db: 'shop'}], result: 13,
                 verdict: 'denied', appName: 'till', namespaces: ['shop.orders'],
                 missing: [{resource: {db: 'shop', collection: 'orders'}, actions: ['remove']}]}""")));
        assertThat(proxy.records())
                .anySatisfy(
                        record -> assertThat(record)
                                .containsAllEntriesOf(
                                        BsonDocument.parse(
                                                "{atype: 'authenticate', param: {user: 'analyst', db: 'shop', mechanism: 'SCRAM-SHA-256'}, result: 18}")));
        assertThat(proxy.records())
                .anySatisfy(record -> assertThat(record).containsEntry("documents", new BsonInt32(30)));
        assertThat(proxy.records().toString()).contains("\"logout\"").doesNotContain("private", "-secret");
    }

    @Test
    void everyMechanismAndCompressorCarriesLargeAndUnacknowledgedWrites() throws IOException {
        Proxy proxy = scene.proxy(scene.anyBackend(), "--policy", scene.file("p.yaml", POLICY.formatted("readWrite")));
        for (String option :
                List.of("authMechanism=SCRAM-SHA-1", "compressors=snappy", "compressors=zlib", "compressors=zstd")) {
            MongoCollection<Document> items = scene.keep(proxy.client("ann:pw", "shop?maxPoolSize=1&" + option))
                    .getDatabase("shop")
                    .getCollection(option);
            Document large = new Document("_id", 1).append("text", "abc".repeat(1_000_000));
            items.insertOne(large);
            items.withWriteConcern(WriteConcern.UNACKNOWLEDGED).insertOne(new Document("_id", 2));
            assertThat(items.find().into(new ArrayList<>())).containsExactly(large, new Document("_id", 2));
        }
        Wire wire = scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop");
        byte[] find = Wire.message(0, "shop", BsonDocument.parse("{find: 'compressors=zlib'}"));
        wire.send(ByteBufUtil.getBytes(Compression.pack(
                Unpooled.directBuffer().writeBytes(find), 2, io.netty.buffer.UnpooledByteBufAllocator.DEFAULT)));
        assertThat(wire.readFrame().limit()).as("3 MB, compressed").isLessThan(10_000);
        wire.send(find);
        assertThat(wire.readFrame().limit()).as("as its request was").isGreaterThan(3_000_000);
    }

    @Test
    void thePolicyReloadsHoweverItIsReplaced() throws IOException {
        Path first = scene.file("first.yaml", POLICY.formatted(""));
        Path link = Files.createSymbolicLink(scene.folder.resolve("policy.yaml"), first);
        Proxy proxy = scene.proxy("embedded", "--policy", link);
        Wire ann = scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop");
        Callable<Boolean> reads = () -> ann.code("shop", "{find: 'a'}") == 0;

        Files.writeString(first, POLICY.formatted("read"));
        Eventually.holds("an edit in place", reads);
        Files.move(scene.file("next", POLICY.formatted("dbAdmin")), first, StandardCopyOption.ATOMIC_MOVE);
        Eventually.holds("a rename", () -> !reads.call());
        Path swap = Files.createSymbolicLink(
                scene.folder.resolve("swap"), scene.file("second.yaml", POLICY.formatted("read")));
        Files.move(swap, link, StandardCopyOption.ATOMIC_MOVE);
        Eventually.holds("a swapped link", reads);

        Files.writeString(link, POLICY.formatted("raed"));
        Eventually.holds("the mistake is reported", () -> proxy.output().contains("did you mean \"read\"?"));
        ann.must("shop", "{find: 'a'}");
        Files.writeString(link, "users: []");
        Eventually.holds("the user is logged out", () -> !reads.call());
        assertThat(ann.code("admin", "{createUser: 'first', pwd: 'pw', roles: ['root']}"))
                .isEqualTo(13);
    }

    @Test
    void aPolicyTooLargeForTheHeapDoesNotEndTheReloading() throws IOException {
        Path policy = scene.file("p.yaml", POLICY.formatted("read"));
        Proxy proxy = scene.keep(
                new Proxy(scene.folder, List.of(Child.jdkTool("java"), "-Xmx96m"), "embedded", "--policy", policy));
        Wire ann = scene.keep(new Wire(proxy.port)).loggedIn("ann", "shop");
        String huge = IntStream.range(0, 500_000)
                .mapToObj(i -> "- {user: u" + i + ", db: shop, password: pw, roles: [read]}\n")
                .collect(Collectors.joining("", "users:\n", ""));
        Files.move(scene.file("huge", huge), policy, StandardCopyOption.ATOMIC_MOVE);
        Eventually.holds(
                "it is reported",
                () -> proxy.output().contains("too large for this process")
                        && proxy.get("/metrics").contains("mongogate_policy_stale 1.0"));
        Files.move(scene.file("small", "users: []"), policy, StandardCopyOption.ATOMIC_MOVE);
        Eventually.holds("the user is gone", () -> ann.code("shop", "{find: 'a'}") == 13);
        assertThat(proxy.get("/readyz")).isEqualTo("200 ready\n");
    }

    @Test
    void twoUsersOnOneConnectionAddUpButHaveNoSession() throws IOException {
        Proxy proxy = scene.proxy(scene.keep(new FakeBackend().up()).uri());
        Wire boss = scene.keep(proxy.firstAdmin());
        boss.must("hr", "{createUser: 'bob', pwd: 'pw', roles: ['read']}");
        Wire both = scene.keep(proxy.user(boss, "ann", "'read'")).loggedIn("bob", "hr");
        both.must("shop", "{find: 'a'}");
        both.must("hr", "{find: 'a'}");
        assertThat(both.code("hr", "{find: 'a', " + Wire.session(1) + "}")).isEqualTo(13);
    }

    @Test
    void onlyOneOfManyRacersBecomesTheFirstUser() {
        Proxy proxy = scene.proxy("embedded");
        List<Wire> racers =
                Stream.generate(() -> scene.keep(new Wire(proxy.port))).limit(8).toList();
        racers.forEach(racer ->
                racer.send("admin", "{createUser: 'u" + racers.indexOf(racer) + "', pwd: 'pw', roles: ['root']}"));
        assertThat(racers.stream().map(racer -> Wire.code(racer.read())))
                .containsOnlyOnce(0)
                .containsOnly(0, 13);
    }
}
