package dev.mongogate.it;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.MongoDatabase;
import com.mongodb.client.model.Aggregates;
import com.mongodb.client.model.Filters;
import com.mongodb.client.model.Indexes;
import com.mongodb.client.model.UpdateOptions;
import com.mongodb.client.model.Updates;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.bson.BsonDocument;
import org.bson.Document;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class JourneyIT {
    private static final String MARKUP =
            "<img src=x onerror=document.title='broken'></td><script>document.title='broken'</script>";

    @RegisterExtension
    final Scene scene = new Scene();

    @Test
    void fromAnOpenDatabaseToLeastPrivilegeWithoutARefusal() throws Exception {
        String backend = scene.anyBackend();
        Proxy observing = scene.proxy(backend, "--mode", "observe");
        work(application(observing, "127.0.0.2", "till").getDatabase("shop"), "orders");
        MongoClient payroll = application(observing, "127.0.0.3", "payroll");
        work(payroll.getDatabase("hr"), "staff");
        assertThatThrownBy(() -> payroll.getDatabase("hr")
                        .runCommand(BsonDocument.parse("{createUser: 'a', pwd: 'b', roles: []}")))
                .hasMessageContaining("error 13");
        assertThatThrownBy(() -> payroll.getDatabase("admin")
                        .getCollection("system.users")
                        .insertOne(new Document()))
                .hasMessageContaining("error 13");
        assertThat(observing.output()).contains("OBSERVE");
        assertThat(observing.get("/metrics"))
                .contains("mongogate_observe_mode 1.0", "command=\"insert\",verdict=\"would_be_denied\"} 2.0");
        observing.stop();

        Proxy enforcing = scene.proxy(
                backend,
                "--policy",
                scene.file(
                        "learned.yaml",
                        cli("learn", observing.folder.resolve("state").toString())),
                "--audit",
                "denied");
        MongoClient till = application(enforcing, "127.0.0.2", "till");
        MongoClient confined = application(enforcing, "127.0.0.3", "payroll");
        work(till.getDatabase("shop"), "orders");
        work(confined.getDatabase("hr"), "staff");
        assertThatThrownBy(() ->
                        till.getDatabase("hr").getCollection("staff").find().first())
                .hasMessageContaining("missing find on hr.staff");
        assertThatThrownBy(() -> confined.getDatabase("shop")
                        .getCollection("orders")
                        .find()
                        .first())
                .hasMessageContaining("missing find on shop.orders");
        enforcing.stop();
        assertThat(enforcing.recordsOfClients()).hasSize(2);
    }

    @Test
    void underLoadAndRotationEachCommandIsLoggedExactlyOnce() throws Exception {
        Proxy proxy = scene.proxy(
                scene.keep(new FakeBackend().up()).uri(),
                "--mode",
                "observe",
                "--audit-max-size",
                "50KB",
                "--audit-keep",
                1000);
        List<String> sent = Collections.synchronizedList(new ArrayList<>());
        List<Thread> clients = IntStream.range(0, 8)
                .mapToObj(client -> new Thread(() -> {
                    try (Wire wire = new Wire(proxy.port)) {
                        for (int i = 0; i < 400; i++) {
                            wire.must("shop", "{find: 'c" + client + "_" + i + "'}");
                            sent.add("shop.c" + client + "_" + i);
                        }
                    }
                }))
                .toList();
        clients.forEach(Thread::start);
        while (clients.stream().anyMatch(Thread::isAlive)) {
            proxy.signal("HUP");
            Thread.sleep(100);
        }
        proxy.stop();
        assertThat(proxy.logFiles())
                .hasSizeGreaterThan(10)
                .allMatch(file -> file.toFile().length() <= 50_000);
        assertThat(proxy.recordsOfClients().stream()
                        .map(record ->
                                record.getDocument("param").getString("ns").getValue())
                        .sorted()
                        .toList())
                .hasSize(3200)
                .isEqualTo(sent.stream().sorted().toList());
    }

    @Test
    void theReportKeepsMarkupAsTextAndFiltersInABrowser() throws Exception {
        Optional<Path> chromium = Arrays.stream(System.getenv("PATH").split(File.pathSeparator))
                .map(folder -> Path.of(folder, "chromium"))
                .filter(Files::isExecutable)
                .findFirst();
        assumeTrue(chromium.isPresent(), "there is no chromium on the PATH");
        Proxy proxy = scene.proxy("embedded", "--mode", "observe");
        application(proxy, "127.0.0.2", MARKUP)
                .getDatabase("shop")
                .getCollection(MARKUP)
                .find()
                .first();
        application(proxy, "127.0.0.3", "payroll")
                .getDatabase("hr")
                .getCollection("staff")
                .find()
                .first();
        proxy.stop();
        Path page = scene.folder.resolve("report.html");
        cli("report", proxy.folder.resolve("state").toString(), "--out", page.toString());

        List<String> browser = new ArrayList<>(List.of(
                chromium.get().toString(),
                "--headless",
                "--disable-gpu",
                "--disable-quic",
                "--no-first-run",
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-sync",
                "--user-data-dir=" + scene.folder.resolve("profile"),
                "--dump-dom",
                page.toUri() + "#payroll"));
        if (System.getProperty("user.name").equals("root")) {
            browser.add(1, "--no-sandbox");
        }
        String dom = Child.run(scene.folder, browser.toArray(String[]::new));
        assertThat(dom)
                .contains("<title>MongoDB access report</title>", "shop.&lt;img src=x")
                .doesNotContain("<img")
                .containsOnlyOnce("<script");
        List<String> rows = Arrays.stream(dom.split("<tr"))
                .filter(row -> row.contains("<td"))
                .toList();
        assertThat(rows).anyMatch(row -> row.contains("payroll")).anyMatch(row -> row.contains("&lt;img"));
        assertThat(rows).allMatch(row -> row.startsWith(" hidden") != row.contains("payroll"));
    }

    private static void work(MongoDatabase db, String name) {
        MongoCollection<Document> collection = db.getCollection(name);
        collection.insertMany(
                Stream.generate(() -> new Document("n", 1)).limit(5).toList());
        collection.createIndex(Indexes.ascending("n"));
        collection.updateOne(Filters.eq("n", 2), Updates.set("n", 3), new UpdateOptions().upsert(true));
        assertThat(collection.find().batchSize(2).into(new ArrayList<>())).hasSize(6);
        collection
                .aggregate(List.of(Aggregates.lookup(name + "Notes", "n", "n", "notes")))
                .first();
        assertThat(db.listCollectionNames()).contains(name);
        assertThat(collection.deleteMany(new Document()).getDeletedCount()).isEqualTo(6);
    }

    private String cli(String... arguments) throws IOException, InterruptedException {
        return Child.run(
                scene.folder,
                Stream.concat(Stream.of(Child.jdkTool("java"), "-jar", Proxy.JAR.toString()), Stream.of(arguments))
                        .toArray(String[]::new));
    }

    private MongoClient application(Proxy proxy, String address, String name) throws IOException {
        return scene.keep(scene.keep(new SourceAddress(address)).client("mongodb://" + proxy.address(), name));
    }
}
