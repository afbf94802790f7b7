package dev.mongogate.it;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.mongodb.ReadPreference;
import com.mongodb.WriteConcern;
import com.mongodb.client.ClientSession;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoCursor;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.FindOneAndUpdateOptions;
import com.mongodb.client.model.ReturnDocument;
import com.mongodb.client.model.Updates;
import com.mongodb.client.model.changestream.ChangeStreamDocument;
import dev.mongogate.core.bson.BsonView;
import dev.mongogate.core.model.Release;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.bson.BsonDocument;
import org.bson.BsonInt32;
import org.bson.Document;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The migration guide's own commands, with two applications and a backup job at work. The test sets the variables and functions of its first block anew. */
class MigrationIT {
    private static final int DOCUMENTS = 400;

    @RegisterExtension
    final Scene scene = new Scene();

    @RegisterExtension
    final Manual manual = new Manual(scene);

    private final List<String> databases = new CopyOnWriteArrayList<>();
    private final AtomicReference<String> dumpUri = new AtomicReference<>();
    private final List<Busy> everyone = new ArrayList<>();
    private Path home;
    private Guide guide;
    private MongoClient direct;

    @Test
    @Runs(value = "docs/migration.md", except = "A standalone server")
    void aReplicaSetGetsToAuthWithNoFailedOperationAndEveryDumpWhole() throws Exception {
        ReplicaSet set = scene.keep(new ReplicaSet(scene.folder, "rs0", 3));
        int port = begin(set.uri(), set.members, "--replSet rs0 --oplogSize 50");
        String gate =
                "mongodb://127.0.0.1:%d,127.0.0.1:%d,127.0.0.1:%d/?replicaSet=rs0".formatted(port, port + 1, port + 2);
        List<Busy> onGate = startWork(gate, gate, true);
        dumpUri.set(gate);
        everyone.add(scene.keep(new Busy(1500, round -> dump())));

        learnAndEnforce(gate);
        handOver();
        guide.section("A replica set");
        awaitRounds();

        finish(set.members, onGate, true);
    }

    @Test
    @Runs(value = "docs/migration.md", except = "A replica set")
    void aStandaloneServerGetsThereWithNothingFailingButForItsOneRestart() throws Exception {
        Mongod mongod = scene.mongod();
        String gate = "mongodb://127.0.0.1:" + begin(mongod.uri(), List.of(mongod), "");
        List<Busy> onGate = startWork(gate, gate, false);
        dumpUri.set(gate);
        everyone.add(scene.keep(new Busy(1500, round -> dump())));
        scene.keep(new Wire(mongod.port)).must("shop", "{createUser: 'till', pwd: 'pw', roles: ['dbOwner']}");
        MongoDatabase till = scene.keep(MongoClients.create(gate.replace("//", "//till:pw@") + "/shop"))
                .getDatabase("shop");
        Eventually.holds(
                "the gate knows the user",
                () -> till.getCollection("fixed").find().first() != null);
        everyone.add(scene.keep(
                new Busy(100, round -> till.getCollection("fixed").find().first())));

        learnAndEnforce(gate);
        failToHandOver();
        assertThat(handOver()).contains("replace user till@shop");
        assertThat(Files.readString(home.resolve("before-handover/admin/system.users.bson"), ISO_8859_1))
                .as("the copy has the role that was replaced")
                .contains("till", "dbOwner");
        for (Busy each : everyone) {
            each.close();
        }
        guide.section("A standalone server");
        dump();

        finish(List.of(mongod), onGate, false);
        Wire moved = scene.keep(new Wire(mongod.port)).loggedIn("till", "shop");
        moved.must("shop", "{find: 'fixed'}");
        assertThat(moved.code("shop", "{drop: 'fixed'}")).isEqualTo(13);
    }

    /** Returns the gate's first port. */
    private int begin(String backend, List<Mongod> members, String flags) throws IOException {
        assumeTrue(members.get(0).release().isFrom(Release.V4_4), "mongosh needs 4.4");
        direct = scene.keep(MongoClients.create(backend));
        List.of("shop", "hr", "idle").forEach(this::createDatabase);
        guide = manual.open().withProgram("mongodump", Installed.tool("mongodump"));
        home = guide.folder;
        int port = guide.port;
        guide.section("Before you begin");
        guide.run("""
                BACKEND='%s' MEMBERS='%s' LISTEN=127.0.0.1:%d ADMIN=127.0.0.1:%d KEYFILE=$PWD/installed.key
                declare -A FOLDER=(%s)
                copy_key() { cp -p keyfile "$KEYFILE"; }
                restart_mongod() {
                  %s --dbpath "${FOLDER[$1]}" --shutdown &&
                    %6$s --dbpath "${FOLDER[$1]}" --bind_ip 127.0.0.1 --port "${1#*:}" --nounixsocket --wiredTigerCacheSizeGB 0.25 \\
                      --setParameter shutdownTimeoutMillisForSignaledShutdown=1000 --fork --logappend --logpath "${FOLDER[$1]}/log" %s "${@:2}"
                }
                """.formatted(
                        backend,
                        members.stream().map(Child::address).collect(Collectors.joining(" ")),
                        port,
                        port + 4,
                        members.stream()
                                .map(member -> "[" + member.address() + "]=" + member.folder)
                                .collect(Collectors.joining(" ")),
                        Installed.MONGOD,
                        flags));
        guide.section("1. Watch");
        return port;
    }

    private void learnAndEnforce(String gate) throws Exception {
        awaitRounds();
        guide.section("2. Learn");
        assertThat(home.resolve("learned.yaml"))
                .content()
                .contains("# REVIEW", "{role: backup, db: admin}")
                .doesNotContain("anyAction");
        assertThat(home.resolve("report.html")).content().contains("mongodump").doesNotContain("anyAction");
        assertThat(guide.section("3. Try the policy"))
                .contains("Would be refused:\n  nothing\n\nWould be narrowed:\n  nothing\n");
        awaitRounds();
        guide.section("4. Enforce");
        createDatabase("later");
        awaitRounds();
        MongoClient storefront =
                scene.keep(scene.keep(new SourceAddress("127.0.0.2")).client(gate, "storefront"));
        assertThatThrownBy(() -> storefront
                        .getDatabase("hr")
                        .getCollection("fixed")
                        .find()
                        .first())
                .hasMessageContaining("missing find on hr.fixed");
        assertThat(guide.run("mongogate learn mongogate-state")).doesNotContain("storefront-", "payroll-");
    }

    /** A file is in the way of the folder for the logins. */
    private void failToHandOver() throws IOException {
        String settings = Files.readString(home.resolve("gate.yaml"));
        Path obstacle = Files.createFile(home.resolve("mongogate-logins"));
        assertThat(guide.failingSection("5. Hand over")).contains("cannot write");
        assertThat(home.resolve("gate.yaml")).hasContent(settings);
        Files.delete(obstacle);
    }

    private String handOver() throws IOException {
        String printed = guide.section("5. Hand over");
        assertThat(printed).doesNotContain("warning");
        awaitRounds();
        return printed;
    }

    private void finish(List<Mongod> members, List<Busy> onGate, boolean replicated) throws Exception {
        members.forEach(member -> assertThat(scene.keep(new Wire(member.port)).code("admin", "{listDatabases: 1}"))
                .isEqualTo(13));
        assertThat(guide.section("7. Move the applications").lines())
                .containsExactlyInAnyOrder(
                        "mongodump@trusted.uri",
                        "mongogate@admin.uri",
                        "payroll@trusted.uri",
                        "storefront@trusted.uri");
        for (Busy each : onGate) {
            each.close();
        }
        assertThat(everyone).allSatisfy(each -> assertThat(each.failures).isEmpty());
        everyone.removeIf(Busy::isClosed);
        startWork(login("storefront"), login("payroll"), replicated);
        dumpUri.set(login("mongodump"));
        awaitRounds();
        guide.run("kill %1; wait %1");
        awaitRounds();
        dump();

        assertThat(everyone).allSatisfy(each -> assertThat(each.failures).isEmpty());
        MongoClient storefront = scene.keep(MongoClients.create(login("storefront")));
        assertThatThrownBy(() -> storefront
                        .getDatabase("hr")
                        .getCollection("fixed")
                        .find()
                        .first())
                .hasMessageContaining("error 13");
        assertThat(home.resolve("gate.log")).content().doesNotContain("ERROR", "\tat ");
    }

    /** One application counts what it writes, so that a write that was lost or repeated shows. The other keeps a stream open. */
    private List<Busy> startWork(String storefrontUri, String payrollUri, boolean replicated) throws IOException {
        MongoDatabase shop = scene.keep(
                        scene.keep(new SourceAddress("127.0.0.2")).client(storefrontUri, "storefront"))
                .getDatabase("shop");
        MongoClient payroll =
                scene.keep(scene.keep(new SourceAddress("127.0.0.3")).client(payrollUri, "payroll"));
        MongoCollection<Document> staff = payroll.getDatabase("hr").getCollection("staff");
        MongoCursor<ChangeStreamDocument<Document>> changes =
                replicated ? staff.watch().iterator() : null;
        UUID counter = UUID.randomUUID();
        List<Busy> started = List.of(
                scene.keep(new Busy(30, round -> {
                    MongoCollection<Document> orders = shop.getCollection("orders");
                    orders.insertOne(new Document("_id", counter + "/" + round));
                    Document counted = orders.findOneAndUpdate(
                            Filters.eq("_id", counter.toString()),
                            Updates.inc("n", 1),
                            new FindOneAndUpdateOptions().upsert(true).returnDocument(ReturnDocument.AFTER));
                    assertThat(counted.getInteger("n")).isEqualTo(round + 1);
                    assertThat(shop.getCollection("fixed")
                                    .withReadPreference(ReadPreference.secondaryPreferred())
                                    .countDocuments())
                            .isEqualTo(DOCUMENTS);
                })),
                scene.keep(new Busy(30, round -> {
                    if (changes == null) {
                        staff.insertOne(new Document("round", round));
                    } else {
                        try (ClientSession session = payroll.startSession()) {
                            session.withTransaction(() -> {
                                staff.insertOne(session, new Document("round", round));
                                return staff.find(session).first();
                            });
                        }
                        assertThat(changes.next().getFullDocument().getInteger("round"))
                                .isEqualTo(round);
                    }
                    assertThat(payroll.getDatabase("hr")
                                    .getCollection("fixed")
                                    .find()
                                    .batchSize(150)
                                    .into(new ArrayList<>()))
                            .hasSize(DOCUMENTS);
                })));
        everyone.addAll(started);
        return started;
    }

    private void dump() throws IOException, InterruptedException {
        List<String> expected = List.copyOf(databases);
        Path out = Files.createTempDirectory(scene.folder, "dump");
        Child.run(scene.folder, Installed.tool("mongodump"), "--uri", dumpUri.get(), "--out", out.toString());
        for (String db : expected) {
            assertThat(out.resolve(db + "/fixed.bson")).hasSize(DOCUMENTS * (long) BsonView.encode(numbered(0)).length);
        }
    }

    private void createDatabase(String name) {
        direct.getDatabase(name)
                .getCollection("fixed", BsonDocument.class)
                .withWriteConcern(new WriteConcern(
                        direct.getClusterDescription().getServerDescriptions().size()))
                .insertMany(IntStream.range(0, DOCUMENTS)
                        .mapToObj(MigrationIT::numbered)
                        .toList());
        databases.add(name);
    }

    private static BsonDocument numbered(int id) {
        return new BsonDocument("_id", new BsonInt32(id));
    }

    private void awaitRounds() {
        everyone.forEach(Busy::awaitRound);
        assertThat(everyone).allSatisfy(each -> assertThat(each.failures).isEmpty());
    }

    private String login(String application) throws IOException {
        Path file = home.resolve("mongogate-logins/" + application + "@trusted.uri");
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(file)))
                .isEqualTo("rw-------");
        return Files.readString(file).strip();
    }
}
